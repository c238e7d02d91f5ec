"""Thin shims over LAPACK's factorisations: real or complex, workspace, and `info`."""

cimport scipy.linalg.cython_lapack as lapack

from gcrd._kernels.matrix cimport (
    REAL, Matrix, block, clear, columns, copy, empty, integers, new_matrix, put, require, z,
)
from gcrd._kernels.workspace cimport Mark, blas_int, mark, release

cdef enum:
    BLOCKED_FROM = 6000  # doubles; geqrf itself uses no matrix products below 128 columns


cdef int check(blas_int info) except -1 nogil:
    if info < 0:
        with gil:
            raise RuntimeError(f"LAPACK refused its argument number {-info}")
    return 0


cdef bint cholesky(Matrix A) except -1 nogil:
    """Overwrite the upper triangle of A = R* R with R, and say whether A is positive definite."""
    require(A.rows == A.cols)
    cdef blas_int info
    if A.width == REAL:
        lapack.dpotrf("U", &A.rows, A.data, &A.stride, &info)
    else:
        lapack.zpotrf("U", &A.rows, z(A), &A.stride, &info)
    check(info)
    return info == 0


cdef bint invert_upper(Matrix R) except -1 nogil:
    """Invert the upper triangle in place, unless it is singular."""
    require(R.rows == R.cols)
    cdef blas_int info
    if R.width == REAL:
        lapack.dtrtri("U", "N", &R.rows, R.data, &R.stride, &info)
    else:
        lapack.ztrtri("U", "N", &R.rows, z(R), &R.stride, &info)
    check(info)
    return info == 0


cdef double reciprocal_condition(Matrix R) except -1 nogil:
    """An estimate for the upper triangle of the square R."""
    cdef Matrix work = empty(R, 4 * R.cols, 1)
    cdef double estimate
    cdef blas_int info
    if R.width == REAL:
        lapack.dtrcon("1", "U", "N", &R.cols, R.data, &R.stride, &estimate, work.data,
                      integers(R.arena, R.cols), &info)
    else:
        lapack.ztrcon("1", "U", "N", &R.cols, z(R), &R.stride, &estimate, z(work),
                      new_matrix(R.arena, REAL, R.cols, 1).data, &info)
    check(info)
    return estimate


cdef Matrix new_tau(Matrix A) except NULL nogil:
    """Room for what describes Q besides the reflectors.

    That is a column of scalars or, for a large A, a row of triangular factors, one to a block.
    """
    cdef int count = min(A.rows, A.cols)
    if count > BLOCK // 2 and <double>A.rows * A.cols * A.width > BLOCKED_FROM:
        return empty(A, min(<int>BLOCK, count), count)
    return empty(A, count, 1)


cdef Matrix geqrf(Matrix A, Matrix tau=NULL) except NULL nogil:
    """Householder QR in place. Returns tau, which may be given as `new_tau(A)`."""
    if tau == NULL:
        tau = new_tau(A)
    require((tau.cols if tau.cols > 1 else tau.rows) == min(A.rows, A.cols))
    cdef Mark start = mark(A.arena)
    cdef Matrix work = empty(A, <Py_ssize_t>BLOCK * A.cols + 1, 1)
    cdef blas_int info
    if tau.cols > 1 and A.width == REAL:
        lapack.dgeqrt(&A.rows, &A.cols, &tau.rows, A.data, &A.stride, tau.data, &tau.stride,
                      work.data, &info)
    elif tau.cols > 1:
        lapack.zgeqrt(&A.rows, &A.cols, &tau.rows, z(A), &A.stride, z(tau), &tau.stride,
                      z(work), &info)
    elif A.width == REAL:
        lapack.dgeqrf(&A.rows, &A.cols, A.data, &A.stride, tau.data, work.data, &work.rows, &info)
    else:
        lapack.zgeqrf(&A.rows, &A.cols, z(A), &A.stride, z(tau), z(work), &work.rows, &info)
    check(info)
    release(A.arena, start)
    return tau


cdef int gemqrt(Matrix A, Matrix T, char side, char op, Matrix C) except -1 nogil:
    cdef Mark start = mark(A.arena)
    cdef blas_int size = min(T.rows, T.cols), info
    cdef Matrix work = empty(A, size, max(C.rows, C.cols))
    cdef char real_op = c'N' if op == c'N' else c'T'
    if A.width == REAL:
        lapack.dgemqrt(&side, &real_op, &C.rows, &C.cols, &T.cols, &size, A.data, &A.stride,
                       T.data, &T.stride, C.data, &C.stride, work.data, &info)
    else:
        lapack.zgemqrt(&side, &op, &C.rows, &C.cols, &T.cols, &size, z(A), &A.stride,
                       z(T), &T.stride, z(C), &C.stride, z(work), &info)
    check(info)
    release(A.arena, start)
    return 0


cdef int ungqrt(Matrix A, Matrix T) except -1 nogil:
    """From the last block to the first, each of which touches only its own corner."""
    require(A.cols == T.cols)
    cdef Mark start = mark(A.arena)
    cdef int first = A.cols, stop, j
    cdef Matrix reflectors
    while first:
        first, stop = (first - 1) // T.rows * T.rows, first
        reflectors = copy(block(A, first, first, A.rows - first, stop - first))
        clear(columns(A, first, stop))
        for j in range(first, stop):
            put(A, j, j, 1)
        gemqrt(reflectors, columns(T, first, stop), c'L', c'N',
               block(A, first, first, reflectors.rows, A.cols - first))
        release(A.arena, start)
    return 0


cdef Matrix geqp3(Matrix A, int* pivots) except NULL nogil:
    """As `geqrf`, with column pivoting: column j of R is column pivots[j] of A."""
    cdef Matrix tau = empty(A, min(A.rows, A.cols), 1)
    cdef Mark start = mark(A.arena)
    cdef Matrix work = empty(A, <Py_ssize_t>(BLOCK + 2) * (A.cols + 1), 1)
    cdef blas_int info = 0, j
    require(A.rows > 0)
    for j in range(A.cols):
        pivots[j] = 0
    if A.width == REAL:
        lapack.dgeqp3(&A.rows, &A.cols, A.data, &A.stride, pivots, tau.data,
                      work.data, &work.rows, &info)
    else:
        lapack.zgeqp3(&A.rows, &A.cols, z(A), &A.stride, pivots, z(tau), z(work), &work.rows,
                      new_matrix(A.arena, REAL, A.cols, 2).data, &info)
    check(info)
    for j in range(A.cols):
        pivots[j] -= 1
    release(A.arena, start)
    return tau


cdef int ungqr(Matrix A, Matrix tau) except -1 nogil:
    """Overwrite the reflectors in A with as many leading columns of Q."""
    if tau.cols > 1:
        return ungqrt(A, tau)
    require(A.cols <= min(A.rows, tau.rows))
    cdef Mark start = mark(A.arena)
    cdef Matrix work = empty(A, <Py_ssize_t>BLOCK * A.cols + 1, 1)
    cdef blas_int info
    if A.width == REAL:
        lapack.dorgqr(&A.rows, &A.cols, &A.cols, A.data, &A.stride, tau.data,
                      work.data, &work.rows, &info)
    else:
        lapack.zungqr(&A.rows, &A.cols, &A.cols, z(A), &A.stride, z(tau),
                      z(work), &work.rows, &info)
    check(info)
    release(A.arena, start)
    return 0


cdef int unmqr(Matrix A, Matrix tau, char side, char op, Matrix C) except -1 nogil:
    """Multiply C by op(Q), from side L or R. The op is N, or C for the adjoint."""
    require(A.rows == (C.rows if side == c'L' else C.cols) and A.width == C.width)
    if tau.cols > 1:
        return gemqrt(A, tau, side, op, C)
    cdef Mark start = mark(A.arena)
    # The blocked code keeps its 65 x 64 triangular factor in the workspace too.
    cdef Matrix work = empty(A, <Py_ssize_t>BLOCK * max(C.rows, C.cols) + 1
                             + (65 * 64 if tau.rows > BLOCK else 0), 1)
    cdef char real_op = c'N' if op == c'N' else c'T'
    cdef blas_int info
    if A.width == REAL:
        lapack.dormqr(&side, &real_op, &C.rows, &C.cols, &tau.rows, A.data, &A.stride, tau.data,
                      C.data, &C.stride, work.data, &work.rows, &info)
    else:
        lapack.zunmqr(&side, &op, &C.rows, &C.cols, &tau.rows, z(A), &A.stride, z(tau),
                      z(C), &C.stride, z(work), &work.rows, &info)
    check(info)
    release(A.arena, start)
    return 0
