cimport numpy as cnp

from gcrd._kernels.matrix cimport Matrix, scalar
from gcrd._kernels.workspace cimport Workspace

cdef Matrix load(Workspace space, cnp.ndarray coefficients) except NULL
cdef cnp.ndarray store(Matrix V, int n)
cdef int* load_degrees(Workspace space, tuple degrees, int count, int most) except NULL
cdef tuple store_degrees(const int* degrees, int count)

cdef Matrix coefficient(Matrix V, int n, int power) except NULL nogil
cdef Matrix leading(Matrix V, int n) except NULL nogil
cdef Matrix padded(Matrix V, int rows) except NULL nogil
cdef Matrix transposed(Matrix V, int n) except NULL nogil
cdef int shift_up(Matrix V, int n) except -1 nogil
cdef Matrix shifts(Matrix V, int n, const int* degrees, int grade) except NULL nogil
cdef Matrix unshift(Matrix C, const int* degrees, int count, int grade) except NULL nogil
cdef Matrix evaluate(Matrix V, int n, scalar point, bint reverse) except NULL nogil
