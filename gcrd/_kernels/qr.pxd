from gcrd._kernels.matrix cimport Matrix

cdef Matrix new_tau(Matrix A) except NULL nogil
cdef Matrix geqrf(Matrix A, Matrix tau=*) except NULL nogil
cdef Matrix geqp3(Matrix A, int* pivots) except NULL nogil
cdef int ungqr(Matrix A, Matrix tau) except -1 nogil
cdef int unmqr(Matrix A, Matrix tau, char side, char op, Matrix C) except -1 nogil
