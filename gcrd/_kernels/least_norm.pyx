"""Least squares at any rank, as in LAPACK's xGELSY, but in steps that Ctrl-C can come between."""

cimport scipy.linalg.cython_lapack as lapack
from libc.math cimport sqrt

from gcrd._kernels.blas cimport solve_upper
from gcrd._kernels.matrix cimport (
    COMPLEX, Matrix, adjoint, assign, block, borrow, clear, copy, empty, export, get, integers,
    new_matrix, put, require, row_range, scalar, squared, z, zeros,
)
from gcrd._kernels.qr cimport geqp3, geqrf, unmqr
from gcrd._kernels.workspace cimport Workspace, blas_int

cdef enum Extreme:  # as xLAIC1 numbers them
    LARGEST = 1
    SMALLEST = 2


def least_norm(A, B, double cutoff):
    """The X of least norm that brings X A nearest to B, for nonempty matrices of one type.

    A is taken at the highest rank whose condition number is estimated below 1 / `cutoff`.
    """
    cdef Workspace space = Workspace()
    cdef Matrix M = borrow(space, A), C = borrow(space, B), X, Y, L, tau
    cdef int* pivots = integers(M.arena, M.cols)
    cdef int rank, i, j
    require(M.rows == C.rows and M.width == C.width and min(M.rows, M.cols, C.cols) > 0)
    with space, nogil:
        M, C, X = copy(M), copy(C), empty(M, M.cols, C.cols)
        unmqr(M, geqp3(M, pivots), c'L', c'C', C)
        rank = well_conditioned_order(M, cutoff)
        Y = zeros(X, X.rows, X.cols)
        assign(row_range(Y, 0, rank), row_range(C, 0, rank))
        if rank == M.cols:
            solve_upper(row_range(M, 0, rank), Y)
        elif rank:
            for j in range(rank):
                clear(block(M, j + 1, j, rank - j - 1, 1))
            L = adjoint(row_range(M, 0, rank))
            tau = geqrf(L)
            solve_upper(row_range(L, 0, rank), row_range(Y, 0, rank), c'C')
            unmqr(L, tau, c'L', c'N', Y)
        for j in range(X.cols):
            for i in range(X.rows):
                put(X, pivots[i], j, get(Y, i, j))
    return export(X)


cdef int well_conditioned_order(Matrix R, double cutoff) except -1 nogil:
    """Of the largest leading triangle that is, by incremental condition estimation."""
    cdef int most = min(R.rows, R.cols), order, i
    cdef Matrix added = new_matrix(R.arena, COMPLEX, most, 1)
    cdef Matrix high = zeros(added, most, 1), low = zeros(added, most, 1)
    cdef double largest = sqrt(squared(get(R, 0, 0))), smallest = largest
    if largest == 0:
        return 0
    put(high, 0, 0, 1)
    put(low, 0, 0, 1)
    for order in range(1, most):
        for i in range(order + 1):
            put(added, i, 0, get(R, i, order))
        largest = extended(LARGEST, high, largest, added, order)
        smallest = extended(SMALLEST, low, smallest, added, order)
        if not smallest >= cutoff * largest:
            return order
    return most


cdef double extended(
    Extreme which, Matrix vector, double value, Matrix added, blas_int order
) noexcept nogil:
    """The singular value after a column is added to the triangle. Its vector is updated."""
    cdef blas_int job = which, i
    cdef scalar corner = get(added, order, 0), sine, cosine
    cdef double result
    lapack.zlaic1(&job, &order, z(vector), &value, z(added), &corner, &result, &sine, &cosine)
    for i in range(order):
        put(vector, i, 0, sine * get(vector, i, 0))
    put(vector, order, 0, cosine)
    return result
