from gcrd._kernels.matrix cimport Matrix
from gcrd._kernels.workspace cimport blas_int

cdef enum:
    BLOCK = 32  # LAPACK's block size; more or less workspace than it wants changes only speed

cdef int check(blas_int info) except -1 nogil

cdef bint cholesky(Matrix A) except -1 nogil
cdef bint invert_upper(Matrix R) except -1 nogil
cdef double reciprocal_condition(Matrix R) except -1 nogil

cdef Matrix new_tau(Matrix A) except NULL nogil
cdef Matrix geqrf(Matrix A, Matrix tau=*) except NULL nogil
cdef Matrix geqp3(Matrix A, int* pivots) except NULL nogil
cdef int ungqr(Matrix A, Matrix tau) except -1 nogil
cdef int unmqr(Matrix A, Matrix tau, char side, char op, Matrix C) except -1 nogil
