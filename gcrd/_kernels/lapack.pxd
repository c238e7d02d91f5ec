from gcrd._kernels.matrix cimport Matrix
from gcrd._kernels.workspace cimport blas_int

cdef enum:
    BLOCK = 32  # LAPACK's block size; more or less workspace than it wants changes only speed

cdef int check(blas_int info) except -1 nogil

cdef bint cholesky(Matrix A) except -1 nogil
cdef bint invert_upper(Matrix R) except -1 nogil
cdef double reciprocal_condition(Matrix R) except -1 nogil
