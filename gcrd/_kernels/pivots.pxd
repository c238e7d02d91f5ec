from gcrd._kernels.matrix cimport Matrix

cdef struct Pivots:
    int n
    int rank
    bint is_factored
    # At full rank U is the identity, and L stays in the basis. The rest is for a lower one.
    Matrix frame  # U
    Matrix triangle  # L, with room for a stair beside it
    double leak  # the most that a free row may keep of a leading coefficient

cdef int start_pivots(Pivots* pivots, Matrix V, int n, int rank) except -1 nogil
cdef int split_off_free_rows(Pivots* pivots, Matrix active, int count) except -1 nogil
