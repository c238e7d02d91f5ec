from gcrd._kernels.matrix cimport Matrix

cdef struct Goal:
    double enough  # the residual at which to stop
    double acceptable  # the one below which to go on only while it falls quickly
    int iterations  # that are left

cdef Matrix conjugate_gradients(
    Matrix basis, Matrix reflectors, Matrix tau, Matrix R, int n, double damping, Goal* goal
) except NULL nogil
