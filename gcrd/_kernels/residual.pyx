"""Products on the caller's full-size data, one pass each and with little memory."""

from libc.math cimport sqrt

from gcrd._kernels.blas cimport gemm, product
from gcrd._kernels.matrix cimport (
    Matrix, assign, block, borrow, columns, empty, export, extent, get, norm, put, require,
)
from gcrd._kernels.polynomial cimport load_degrees
from gcrd._kernels.workspace cimport Mark, Workspace, mark, release

cdef enum:
    PANEL = 1 << 16  # entries of P at a time, so that they are still in cache for the norm


def times_constant(A, B):
    """A_k B for each coefficient of A, as one array with all their rows."""
    cdef Workspace space = Workspace()
    cdef Matrix left = borrow(space, A), right = borrow(space, B), result
    with space, nogil:
        result = product(right, left)
    return export(result)


def residual_norm(P, N, G, tuple degrees):
    """‖P − N G‖, for rows of G of the given degrees and a product of no higher grade than P."""
    cdef Workspace space = Workspace()
    cdef Matrix data = borrow(space, P), left = borrow(space, N), right = borrow(space, G)
    cdef int m = extent(P, 1), r = extent(G, 1), grade = extent(P, 0) - 1, power
    cdef int* row_degrees = load_degrees(space, degrees, r, min(grade, extent(G, 0) - 1))
    cdef double total = 0
    require(data.rows and 0 < m == extent(N, 1) and extent(N, 2) == r and right.rows == data.rows)
    with space, nogil:
        for power in range(grade + 1):
            total += squares_at(power, data, left, right, m, row_degrees)
    return sqrt(total)


cdef double squares_at(
    int power, Matrix P, Matrix N, Matrix G, int m, const int* degrees
) except -1 nogil:
    """Gather the nonzero rank-one terms of one coefficient of N G into a single product."""
    cdef Mark start = mark(P.arena), round_start
    cdef int r = N.rows, n = P.rows, terms = 0, first, i, k, row
    cdef int lowest = max(0, power - (N.cols // m - 1))
    cdef int highest_for_row
    cdef Matrix left = empty(P, n, G.cols), right = empty(P, G.cols, m)
    for i in range(r):
        highest_for_row = min(power, degrees[i])
        for k in range(max(lowest, power - (P.cols // m - 1 - degrees[i])), highest_for_row + 1):
            assign(columns(left, terms, terms + 1), columns(G, k * r + i, k * r + i + 1))
            for row in range(m):
                put(right, terms, row, get(N, i, (power - k) * m + row))
            terms += 1
    cdef Matrix room = empty(P, n, min(m, PANEL // n + 16)), R
    cdef double total = 0
    round_start = mark(P.arena)
    first = 0
    while first < m:
        R = columns(room, 0, min(room.cols, m - first))
        assign(R, block(P, 0, power * m + first, n, R.cols))
        gemm(-1, columns(left, 0, terms), c'N', block(right, 0, first, terms, R.cols), c'N', 1, R)
        total += norm(R) ** 2
        first += R.cols
        release(P.arena, round_start)
    release(P.arena, start)
    return total
