cimport numpy as cnp

from gcrd._kernels.workspace cimport BOUNDSCHECK, Arena, Workspace, blas_int

ctypedef double complex scalar

cdef enum:
    REAL = 1
    COMPLEX = 2

cdef struct MatrixData:
    double* data
    blas_int rows
    blas_int cols
    blas_int stride  # LAPACK's leading dimension
    int width  # doubles to an entry: REAL or COMPLEX
    Arena* arena

ctypedef MatrixData* Matrix

cdef Matrix borrow(Workspace space, cnp.ndarray array) except NULL
cdef Py_ssize_t extent(cnp.ndarray array, int axis) except -1
cdef cnp.ndarray export(Matrix A)

cdef Matrix new_matrix(Arena* arena, int width, Py_ssize_t rows, Py_ssize_t cols) except NULL nogil
cdef Matrix empty(Matrix like, Py_ssize_t rows, Py_ssize_t cols) except NULL nogil
cdef Matrix zeros(Matrix like, Py_ssize_t rows, Py_ssize_t cols) except NULL nogil
cdef Matrix real_zeros(Arena* arena, Py_ssize_t rows, Py_ssize_t cols) except NULL nogil
cdef Matrix identity(Matrix like, Py_ssize_t order) except NULL nogil
cdef Matrix gaussian(Matrix like, Py_ssize_t rows, Py_ssize_t cols) except NULL nogil
cdef int* integers(Arena* arena, Py_ssize_t count) except NULL nogil

cdef Matrix block(Matrix A, int row, int col, int rows, int cols) except NULL nogil
cdef Matrix row_range(Matrix A, int start, int stop) except NULL nogil
cdef Matrix columns(Matrix A, int start, int stop) except NULL nogil
cdef Matrix reshaped(Matrix A, int rows, Py_ssize_t cols) except NULL nogil

cdef Matrix copy(Matrix A) except NULL nogil
cdef Matrix as_complex(Matrix A) except NULL nogil
cdef Matrix adjoint(Matrix A) except NULL nogil
cdef Matrix upper_triangle(Matrix A) except NULL nogil
cdef Matrix side_by_side(Matrix A, Matrix B) except NULL nogil
cdef int assign(Matrix target, Matrix source) except -1 nogil
cdef void swap_columns(Matrix A, int p, int q) noexcept nogil
cdef int add_multiple(Matrix target, scalar factor, Matrix source) except -1 nogil
cdef void clear(Matrix A) noexcept nogil
cdef void scale(Matrix A, double factor) noexcept nogil
cdef double sum_of_squares(const double* x, int count) noexcept nogil
cdef double norm(Matrix A) noexcept nogil
cdef double column_norm(Matrix A, int col) noexcept nogil
cdef void normalise_columns(Matrix A) noexcept nogil
cdef int require(bint sizes_agree) except -1 nogil


cdef inline double* at(Matrix A, Py_ssize_t row, Py_ssize_t col) noexcept nogil:
    if BOUNDSCHECK and not (0 <= row < A.rows and 0 <= col < A.cols):
        A.arena.out_of_bounds = True
        return A.arena.scrap
    return A.data + (row + col * A.stride) * A.width


cdef inline double* column(Matrix A, Py_ssize_t col) noexcept nogil:
    """The rows * width doubles of a column, for loops that treat both parts alike."""
    if BOUNDSCHECK and not 0 <= col < A.cols:
        A.arena.out_of_bounds = True
        return A.data
    return A.data + col * A.stride * A.width


cdef inline scalar* z(Matrix A) noexcept nogil:
    """The data, for a complex routine of BLAS or LAPACK."""
    return <scalar*>A.data


cdef inline scalar make_complex(double real, double imag) noexcept nogil:
    cdef scalar value
    value.real, value.imag = real, imag
    return value


cdef inline double squared(scalar value) noexcept nogil:
    return value.real * value.real + value.imag * value.imag


cdef inline scalar get(Matrix A, Py_ssize_t row, Py_ssize_t col) noexcept nogil:
    cdef double* entry = at(A, row, col)
    return make_complex(entry[0], entry[1] if A.width == COMPLEX else 0)


cdef inline void put(Matrix A, Py_ssize_t row, Py_ssize_t col, scalar value) noexcept nogil:
    cdef double* entry = at(A, row, col)
    entry[0] = value.real
    if A.width == COMPLEX:
        entry[1] = value.imag
