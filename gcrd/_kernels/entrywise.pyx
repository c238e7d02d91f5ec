"""Arithmetic that keeps each coefficient accurate on its own scale."""

cimport numpy as cnp
from libc.math cimport exp2, fma, log2

from gcrd._kernels.matrix cimport (
    REAL, Matrix, at, borrow, column, integers, real_zeros, require,
)
from gcrd._kernels.workspace cimport Workspace, account

cnp.import_array()


def newton_polygon(sizes):
    """For each entry, the least log-concave sequence over its sizes; zero beyond their ends."""
    cdef Workspace space = Workspace()
    cdef cnp.ndarray result = sizes.copy()
    cdef Matrix A = borrow(space, result.reshape(len(sizes), -1))
    cdef int* corners = integers(A.arena, A.cols)
    cdef double* logs = real_zeros(A.arena, A.cols, 1).data
    cdef int entry
    require(A.width == REAL)
    with space, nogil:
        for entry in range(A.rows if A.cols > 2 else 0):
            fill_dips(A, entry, corners, logs)
    return result


cdef void fill_dips(Matrix A, int entry, int* corners, double* logs) noexcept nogil:
    cdef int count = 0, k, i, a, b
    for k in range(A.cols):
        if at(A, entry, k)[0] > 0:
            logs[k] = log2(at(A, entry, k)[0])
            while count > 1:
                a, b = corners[count - 2], corners[count - 1]
                if (logs[b] - logs[a]) * (k - a) > (logs[k] - logs[a]) * (b - a):
                    break
                count -= 1
            corners[count] = k
            count += 1
    for i in range(1, count):
        a, b = corners[i - 1], corners[i]
        for k in range(a + 1, b):
            at(A, entry, k)[0] = exp2(logs[a] + (logs[b] - logs[a]) * (k - a) / (b - a))


def accurate_residual(P, N, G):
    """P − N G to the grade of P, as if computed in twice the precision and then rounded."""
    cdef Workspace space = Workspace()
    cdef cnp.ndarray result = P.copy()
    cdef Matrix R = borrow(space, result), left = borrow(space, N), right = borrow(space, G)
    cdef Matrix errors = real_zeros(R.arena, R.rows * R.width, R.cols)
    cdef int terms = P.shape[0], m = P.shape[1], r = G.shape[1], row, k, i, j
    require(N.shape[1] == m and left.rows == r and right.rows == R.rows)
    require(left.width == right.width == R.width)
    with space, nogil:
        for row in range(left.cols):
            account(R.arena, <double>right.rows * right.cols)
            for k in range(min(right.cols // r, terms - row // m) if r else 0):
                for i in range(r):
                    subtract_multiple(R, errors, row + k * m, at(left, i, row),
                                      column(right, k * r + i))
        for row in range(R.cols):
            for j in range(errors.rows):
                column(R, row)[j] += column(errors, row)[j]
    return result


cdef inline void subtract_multiple(
    Matrix R, Matrix errors, int row, const double* factor, const double* x
) noexcept nogil:
    cdef double* sums = column(R, row)
    cdef double* lost = column(errors, row)
    cdef int j
    if factor[0]:
        for j in range(errors.rows):
            accumulate(sums + j, lost + j, -factor[0], x[j])
    if R.width != REAL and factor[1]:
        for j in range(0, errors.rows, 2):
            accumulate(sums + j, lost + j, factor[1], x[j + 1])
            accumulate(sums + j + 1, lost + j + 1, -factor[1], x[j])


cdef inline void accumulate(double* total, double* lost, double a, double b) noexcept nogil:
    """Add a b to the total, and the rounding errors of both operations to `lost`."""
    cdef double term = a * b, before = total[0]
    total[0] = before + term
    cdef double added = total[0] - before
    lost[0] += fma(a, b, -term) + ((before - (total[0] - added)) + (term - added))
