"""Polynomial matrices as the kernels hold them.

Each row v(λ) = v_0 + v_1 λ + ... of length n is one column, so row operations multiply from the
right, and multiplying by λ moves the entries down by n:

          row 0   row 1
        ┌───────┬───────┐
        │  v_0  │  w_0  │  n entries each
        │  v_1  │  w_1  │
        │  ...  │  ...  │
        └───────┴───────┘

The grade is the highest power there is room for.
"""

cimport numpy as cnp
from libc.string cimport memcpy

from gcrd._kernels.matrix cimport (
    COMPLEX, REAL, Matrix, assign, at, block, borrow, clear, column, empty, get, integers,
    new_matrix, put, require, row_range, scalar, zeros,
)
from gcrd._kernels.workspace cimport Mark, Workspace, mark, release

cnp.import_array()


cdef Matrix load(Workspace space, cnp.ndarray coefficients) except NULL:
    """A copy of an array of shape (d + 1, m, n)."""
    cdef Matrix A = borrow(space, coefficients)
    require(coefficients.ndim == 3 and coefficients.shape[0] > 0 and A.rows > 0)
    cdef int terms = coefficients.shape[0], m = coefficients.shape[1], n = A.rows, k, i
    cdef Matrix V = empty(A, <Py_ssize_t>terms * n, m)
    for k in range(terms):
        for i in range(m):
            memcpy(at(V, k * n, i), column(A, k * m + i), <size_t>8 * n * A.width)
    return V


cdef cnp.ndarray store(Matrix V, int n):
    """The inverse of `load`."""
    cdef cnp.npy_intp[3] shape = [V.rows // n, V.cols, n]
    cdef int kind = cnp.NPY_DOUBLE if V.width == REAL else cnp.NPY_CDOUBLE, k, i
    cdef cnp.ndarray coefficients = cnp.PyArray_EMPTY(3, shape, kind, 0)
    for k in range(shape[0]):
        for i in range(V.cols):
            memcpy(cnp.PyArray_GETPTR3(coefficients, k, i, 0), at(V, k * n, i),
                   <size_t>8 * n * V.width)
    return coefficients


cdef int* load_degrees(Workspace space, tuple degrees, int count, int most) except NULL:
    require(len(degrees) == count)
    cdef int* loaded = integers(&space.arena, count)
    cdef int i
    for i in range(count):
        loaded[i] = degrees[i]
        require(0 <= loaded[i] <= most)
    return loaded


cdef tuple store_degrees(const int* degrees, int count):
    return tuple([degrees[i] for i in range(count)])


cdef Matrix coefficient(Matrix V, int n, int power) except NULL nogil:
    return row_range(V, power * n, (power + 1) * n)


cdef Matrix leading(Matrix V, int n) except NULL nogil:
    return row_range(V, V.rows - n, V.rows)


cdef Matrix padded(Matrix V, int rows) except NULL nogil:
    """A copy at another grade, cut off or filled with zeros."""
    cdef Matrix W = zeros(V, rows, V.cols)
    rows = min(rows, V.rows)
    assign(row_range(W, 0, rows), row_range(V, 0, rows))
    return W


cdef Matrix transposed(Matrix V, int n) except NULL nogil:
    """The transpose of the polynomial matrix, without conjugation."""
    cdef int terms = V.rows // n, m = V.cols, k, i, j
    cdef Matrix W = empty(V, <Py_ssize_t>terms * m, n)
    cdef int width = V.width, first, part
    cdef Py_ssize_t step = <Py_ssize_t>V.stride * width
    cdef double *source
    cdef double *target
    for k in range(terms):
        for first in range(0, m, 16):  # in strips, to stay in cache
            for j in range(n):
                source, target = at(V, k * n + j, first), at(W, k * m + first, j)
                for part in range(width):
                    for i in range(min(16, m - first)):
                        target[i * width + part] = source[i * step + part]
    return W


cdef int shift_up(Matrix V, int n) except -1 nogil:
    """Multiply by λ in place. The leading coefficient is lost."""
    assign(row_range(V, n, V.rows), row_range(V, 0, V.rows - n))
    clear(row_range(V, 0, n))
    return 0


cdef Matrix shifts(Matrix V, int n, const int* degrees, int grade) except NULL nogil:
    """The block Toeplitz matrix of v, λ v, λ² v, ... up to `grade`, for each row v in turn."""
    cdef Py_ssize_t count = 0
    cdef int i, k, length
    for i in range(V.cols):
        require(degrees[i] <= grade)
        count += grade - degrees[i] + 1
    cdef Matrix T = zeros(V, <Py_ssize_t>(grade + 1) * n, count)
    cdef Mark start = mark(V.arena)
    count = 0
    for i in range(V.cols):
        length = (degrees[i] + 1) * n
        for k in range(grade - degrees[i] + 1):
            assign(block(T, k * n, count, length, 1), block(V, 0, i, length, 1))
            count += 1
        release(V.arena, start)
    return T


cdef Matrix unshift(Matrix C, const int* degrees, int count, int grade) except NULL nogil:
    """The Qᵀ, of that grade, for which Q V is `shifts(V, n, degrees, grade)` times C."""
    cdef int m = C.cols, row = 0, i, k, j
    cdef Matrix Q = zeros(C, <Py_ssize_t>(grade + 1) * m, count)
    for i in range(count):
        for k in range(grade - degrees[i] + 1):
            for j in range(m):
                put(Q, k * m + j, i, get(C, row, j))
            row += 1
    return Q


cdef Matrix evaluate(Matrix V, int n, scalar point, bint reverse) except NULL nogil:
    """The rows' values at a point, or those of their reversals. Real where both are."""
    cdef Matrix values = new_matrix(V.arena, COMPLEX if point.imag else V.width, n, V.cols)
    cdef int terms = V.rows // n, i, j, k, first
    cdef double *x
    cdef double *y
    clear(values)
    for i in range(V.cols):
        for k in range(terms):
            first = n * (k if reverse else terms - 1 - k)
            if point.imag:
                for j in range(n):
                    put(values, j, i, get(values, j, i) * point + get(V, first + j, i))
            else:
                x, y = at(V, first, i), column(values, i)
                for j in range(n * V.width):
                    y[j] = y[j] * point.real + x[j]
    return values
