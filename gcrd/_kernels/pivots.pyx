"""The row compression of a stair, by updating a factorisation of the pivots.

The r pivots have the leading coefficients U L, with U orthonormal and L lower triangular. Plane
rotations with them clear those of a stair, B in the frame U, and keep that form:

    │ x     │ b b │        │ x     │ 0 0 │
    │ x x   │ b b │   →    │ x x   │ 0 0 │
    │ x x x │ b b │        │ x x x │ 0 0 │

So each row of a stair costs r rotations, where a new factorisation would cost r².
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport sqrt

from gcrd._kernels.blas cimport Rotation, inner, rotate_columns, rotation_to_zero
from gcrd._kernels.compress cimport LEADING_RANK, compress_columns, compress_rows, record
from gcrd._kernels.lapack cimport geqrf, unmqr
from gcrd._kernels.matrix cimport (
    Matrix, adjoint, assign, columns, copy, empty, get, norm, upper_triangle,
)
from gcrd._kernels.polynomial cimport leading
from gcrd._kernels.workspace cimport account

cdef enum:
    FEW = 8  # pivots, which Jacobi's SVD takes as quickly
    LEAK_GROWTH = 8  # between factorisations, so that noise can call for only a few


cdef int start_pivots(Pivots* pivots, Matrix V, int n, int rank) except -1 nogil:
    """Make room, for a space whose basis is V so far. No stair will be wider."""
    pivots[0] = Pivots(n, NULL, NULL, False, 0)
    if rank > FEW:
        pivots.triangle = empty(V, rank, V.cols)
        if rank < n:
            pivots.frame = empty(V, n, rank)
    return 0


cdef int split_off_free_rows(Pivots* pivots, Matrix active, int count) except -1 nogil:
    """Rotate the pivots and the stair after them, until only `count` have a leading coefficient."""
    if pivots.triangle == NULL or count < pivots.triangle.rows:
        return record(compress_rows(leading(active, pivots.n), active), count, 0, LEADING_RANK)
    if count == active.cols:
        return 0
    if pivots.is_factored:
        update(pivots, active)
        # Noise outside the frame is left in the free rows. A new frame makes the least of it.
        if leak(pivots, active) <= pivots.leak:
            return 0
    factor(pivots, active)
    pivots.is_factored = True
    pivots.leak = LEAK_GROWTH * max(leak(pivots, active), DBL_EPSILON * sqrt(count))
    return 0


cdef int factor(Pivots* pivots, Matrix active) except -1 nogil:
    cdef int rank = pivots.triangle.rows
    cdef Matrix top = leading(active, pivots.n), U
    if pivots.frame != NULL:
        U = copy(top)
        record(compress_columns(U), rank, 0, LEADING_RANK)
        assign(pivots.frame, columns(U, 0, rank))
    cdef Matrix reflectors = adjoint(in_frame(pivots, top))
    unmqr(reflectors, geqrf(reflectors), c'R', c'N', active)
    return assign(columns(pivots.triangle, 0, rank), adjoint(upper_triangle(reflectors)))


cdef int update(Pivots* pivots, Matrix active) except -1 nogil:
    cdef int rank = pivots.triangle.rows, p, q
    cdef Matrix L = columns(pivots.triangle, 0, active.cols)
    cdef Matrix stair = columns(active, rank, active.cols)
    cdef Rotation rotation
    assign(columns(L, rank, L.cols), in_frame(pivots, leading(stair, pivots.n)))
    for p in range(rank):
        account(L.arena, 8.0 * stair.rows * stair.cols * stair.width)
        for q in range(rank, L.cols):
            rotation = rotation_to_zero(get(L, p, p), get(L, p, q))
            rotate_columns(L, p, q, p, rotation)
            rotate_columns(active, p, q, 0, rotation)
    return 0


cdef Matrix in_frame(Pivots* pivots, Matrix top) except NULL nogil:
    return top if pivots.frame == NULL else inner(pivots.frame, top)


cdef double leak(Pivots* pivots, Matrix active) except -1 nogil:
    """The mean size of the leading coefficient of a free row."""
    cdef Matrix free = columns(active, pivots.triangle.rows, active.cols)
    return norm(leading(free, pivots.n)) / sqrt(free.cols)
