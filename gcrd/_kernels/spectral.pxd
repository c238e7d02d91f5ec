from gcrd._kernels.matrix cimport Matrix

cdef Matrix svd(Matrix A, Matrix U, Matrix Vh) except NULL nogil
cdef bint geev(Matrix A, Matrix values, Matrix vectors) except -1 nogil
cdef int ggev(Matrix A, Matrix E, Matrix values, Matrix vectors) except -1 nogil
