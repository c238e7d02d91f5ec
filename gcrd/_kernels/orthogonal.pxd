from gcrd._kernels.matrix cimport Matrix

cdef Matrix orthonormalise(Matrix A) except NULL nogil
cdef int project_out(Matrix Q, Matrix A) except -1 nogil
cdef Matrix complement(Matrix A) except NULL nogil
cdef Matrix last_columns(Matrix reflectors, Matrix tau) except NULL nogil
cdef Matrix thin_complement(Matrix Q) except NULL nogil
