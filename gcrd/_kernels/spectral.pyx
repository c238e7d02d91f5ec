"""Thin shims over LAPACK's iterations, for singular values and eigenvalues."""

cimport scipy.linalg.cython_lapack as lapack
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, isfinite

from gcrd._kernels.lapack cimport BLOCK, check
from gcrd._kernels.matrix cimport (
    COMPLEX, REAL, Matrix, at, copy, empty, get, integers, make_complex, new_matrix, norm, put,
    require, z,
)
from gcrd._kernels.workspace cimport Mark, blas_int, break_down, mark, release


cdef int require_finite(Matrix A) except -1 nogil:
    """LAPACK's iterations may not end on NaN or infinity."""
    if not isfinite(norm(A)):
        break_down("an intermediate result overflowed")
    return 0


cdef Matrix queried(Matrix answer) except NULL nogil:
    """The workspace that a call with lwork = -1 asked for."""
    return empty(answer, <Py_ssize_t>answer.data[0] + 1, 1)


cdef blas_int call_svd(
    bint safe, char job, Matrix A, Matrix values, Matrix U, Matrix Vh, Matrix work, blas_int lwork
) except? -1 nogil:
    cdef Py_ssize_t short_side = values.rows, long_side = max(A.rows, A.cols)
    cdef int* iwork = integers(A.arena, 8 * short_side)
    cdef double* rwork = NULL
    cdef blas_int info
    if A.width == COMPLEX and lwork > 0:
        rwork = new_matrix(A.arena, REAL, short_side,
                           7 if job == c'N' else 3 * short_side + 2 * long_side + 7).data
    if A.width == REAL and safe:
        lapack.dgesvd(&job, &job, &A.rows, &A.cols, A.data, &A.stride, values.data, U.data,
                      &U.stride, Vh.data, &Vh.stride, work.data, &lwork, &info)
    elif A.width == REAL:
        lapack.dgesdd(&job, &A.rows, &A.cols, A.data, &A.stride, values.data, U.data,
                      &U.stride, Vh.data, &Vh.stride, work.data, &lwork, iwork, &info)
    elif safe:
        lapack.zgesvd(&job, &job, &A.rows, &A.cols, z(A), &A.stride, values.data, z(U),
                      &U.stride, z(Vh), &Vh.stride, z(work), &lwork, rwork, &info)
    else:
        lapack.zgesdd(&job, &A.rows, &A.cols, z(A), &A.stride, values.data, z(U),
                      &U.stride, z(Vh), &Vh.stride, z(work), &lwork, rwork, iwork, &info)
    check(info)
    return info


cdef Matrix svd(Matrix A, Matrix U, Matrix Vh) except NULL nogil:
    """The singular values of A, which is kept, and its vectors unless U and Vh are NULL.

    U is thin; Vh is thin or square. Where gesdd does not converge, gesvd takes over.
    """
    require_finite(A)
    cdef int k = min(A.rows, A.cols), safe
    cdef Matrix values = new_matrix(A.arena, REAL, k, 1)
    cdef Mark start = mark(A.arena)
    cdef char job = c'N' if U == NULL else c'A' if Vh.rows > k else c'S'
    if U == NULL:
        U = Vh = empty(A, 1, 1)
    else:
        require(U.rows == A.rows and U.cols == k and Vh.cols == A.cols and Vh.rows in (k, A.cols))
    cdef Matrix work, B
    # gesdd asks for about 4 k² of workspace, a count that must fit its integers.
    for safe in range(5.0 * k * k > INT_MAX, 2):
        B, work = copy(A), empty(A, 1, 1)
        call_svd(safe, job, B, values, U, Vh, work, -1)
        work = queried(work)
        if call_svd(safe, job, B, values, U, Vh, work, work.rows) == 0:
            release(A.arena, start)
            return values
    break_down("LAPACK's singular value decompositions did not converge")


cdef void unpack_eigenvectors(Matrix imaginary, Matrix packed, Matrix vectors) noexcept nogil:
    """LAPACK stores the vectors of a conjugate pair as a real and an imaginary column."""
    cdef int i, j
    cdef double sign
    for j in range(vectors.cols):
        sign = at(imaginary, j, 0)[0]
        for i in range(vectors.rows):
            if sign > 0:
                put(vectors, i, j, make_complex(at(packed, i, j)[0], at(packed, i, j + 1)[0]))
            elif sign < 0:
                put(vectors, i, j, get(vectors, i, j - 1).conjugate())
            else:
                put(vectors, i, j, get(packed, i, j))


cdef bint geev(Matrix A, Matrix values, Matrix vectors) except -1 nogil:
    """Eigenvalues and, unless NULL, right vectors, both complex. Says whether it converged."""
    require_finite(A)
    cdef blas_int n = A.rows, one = 1, lwork = -1, info, i
    cdef char job = c'N' if vectors == NULL else c'V'
    cdef Matrix X = empty(A, n, 1 if vectors == NULL else n), work = empty(A, 1, 1)
    cdef Matrix real = new_matrix(A.arena, REAL, n, 2), imag = new_matrix(A.arena, REAL, n, 1)
    A = copy(A)
    if n <= BLOCK:  # nothing is blocked, and a query would cost as much as the call
        work = empty(A, 4 * n + 1, 1)
        lwork = work.rows
    for _ in range(2 if lwork < 0 else 1):  # a query for the workspace, and the call
        if A.width == REAL:
            lapack.dgeev("N", &job, &n, A.data, &A.stride, real.data, imag.data, X.data, &one,
                         X.data, &X.stride, work.data, &lwork, &info)
        else:
            lapack.zgeev("N", &job, &n, z(A), &A.stride, z(values), z(X), &one,
                         z(X if vectors == NULL else vectors), &X.stride, z(work), &lwork,
                         real.data, &info)
        check(info)
        if lwork < 0:
            work = queried(work)
            lwork = work.rows
    if info == 0 and A.width == REAL:
        for i in range(n):
            put(values, i, 0, make_complex(at(real, i, 0)[0], at(imag, i, 0)[0]))
        if vectors != NULL:
            unpack_eigenvectors(imag, X, vectors)
    return info == 0


cdef int ggev(Matrix A, Matrix E, Matrix values, Matrix vectors) except -1 nogil:
    """As `geev` for the pencil λE − A, by the QZ algorithm. A value may be infinite."""
    require_finite(A)
    require_finite(E)
    cdef blas_int n = A.rows, one = 1, info, i
    cdef char job = c'N' if vectors == NULL else c'V'
    cdef Matrix X = empty(A, n, 1 if vectors == NULL else n), beta = empty(A, n, 1)
    cdef Matrix real = new_matrix(A.arena, REAL, n, 8), imag = new_matrix(A.arena, REAL, n, 1)
    cdef Matrix work = empty(A, <Py_ssize_t>(BLOCK + 8) * n + 1, 1)
    A, E = copy(A), copy(E)
    if A.width == REAL:
        lapack.dggev("N", &job, &n, A.data, &A.stride, E.data, &E.stride, real.data, imag.data,
                     beta.data, X.data, &one, X.data, &X.stride, work.data, &work.rows, &info)
    else:
        lapack.zggev("N", &job, &n, z(A), &A.stride, z(E), &E.stride, z(values), z(beta), z(X),
                     &one, z(X if vectors == NULL else vectors), &X.stride, z(work), &work.rows,
                     real.data, &info)
    check(info)
    if info:
        break_down("LAPACK's QZ algorithm did not converge")
    for i in range(n):
        if A.width == REAL:
            put(values, i, 0, make_complex(at(real, i, 0)[0], at(imag, i, 0)[0]))
        if A.width == REAL and at(imag, i, 0)[0] < 0:
            put(values, i, 0, get(values, i - 1, 0).conjugate())
        elif get(beta, i, 0) == 0:
            put(values, i, 0, INFINITY)
        else:
            put(values, i, 0, get(values, i, 0) / get(beta, i, 0))
    if A.width == REAL and vectors != NULL:
        unpack_eigenvectors(imag, X, vectors)
    return 0
