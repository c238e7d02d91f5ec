from gcrd._kernels.matrix cimport Matrix

cdef int gemm(
    double alpha, Matrix A, char op_A, Matrix B, char op_B, double beta, Matrix C
) except -1 nogil
cdef Matrix product(Matrix A, Matrix B) except NULL nogil
cdef Matrix inner(Matrix A, Matrix B) except NULL nogil
cdef int solve_upper(Matrix R, Matrix B) except -1 nogil
cdef double reciprocal_condition(Matrix R) except -1 nogil

cdef Matrix geqrf(Matrix A) except NULL nogil
cdef Matrix geqp3(Matrix A, int* pivots) except NULL nogil
cdef int ungqr(Matrix A, Matrix tau) except -1 nogil
cdef int unmqr(Matrix A, Matrix tau, char side, char op, Matrix C) except -1 nogil

cdef Matrix svd(Matrix A, Matrix U, Matrix Vh) except NULL nogil
cdef bint geev(Matrix A, Matrix values, Matrix vectors) except -1 nogil
cdef int ggev(Matrix A, Matrix E, Matrix values, Matrix vectors) except -1 nogil
