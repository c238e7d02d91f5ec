from gcrd._kernels.matrix cimport Matrix

cdef struct Pivots:
    int n
    Matrix frame  # U, of n x r; NULL for the identity
    Matrix triangle  # L, of r x r, with room for a stair beside it; NULL if the pivots are few
    bint is_factored
    double leak  # the most that a free row may keep of a leading coefficient

cdef int start_pivots(Pivots* pivots, Matrix V, int n, int rank) except -1 nogil
cdef int split_off_free_rows(Pivots* pivots, Matrix active, int count) except -1 nogil
