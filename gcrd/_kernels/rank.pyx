"""The normal rank, from values of the matrix."""

from libc.math cimport sqrt

from gcrd._kernels.compress cimport (
    BOUNDS_FROM, NORMAL_RANK, Cut, decide, last, lower_bounds, new_cut, singular_values,
)
from gcrd._kernels.matrix cimport (
    Matrix, at, extent, make_complex, norm, real_zeros, require, scalar, scale, squared,
)
from gcrd._kernels.polynomial cimport evaluate, load
from gcrd._kernels.workspace cimport Workspace


def normal_rank(P, double tol, double clear_above):
    """The rank of the nonzero P within `tol`, its lower bounds, and the decision log.

    Bound i says how far P is, at least, from every matrix of rank i or less: it is the largest
    σ_(i+1) of P(z), over the norm of (1, z, ..., z^d), at a few points z. Further points are
    skipped once the last bound is above `clear_above`, and a cheaper bound that is will do.
    """
    cdef Workspace space = Workspace()
    cdef Matrix V = load(space, P), bounds
    cdef int n = extent(P, 2), rank, i
    cdef Cut cut = new_cut(tol)
    require(V.cols > 0)
    with space, nogil:
        bounds = distance_bounds(V, n, clear_above)
        rank = decide(bounds, &cut, 1, bounds.rows, NORMAL_RANK)
    return rank, [at(bounds, i, 0)[0] for i in range(bounds.rows)], space.log()


cdef Matrix distance_bounds(Matrix V, int n, double clear_above) except NULL nogil:
    # Points on the unit circle suit most inputs. The others, each also taken for the reversal,
    # serve those whose zeros crowd the circle.
    cdef double[6] real = [0.6536, -0.7374, 0.4161, -0.3917, 0, 0]
    cdef double[6] imag = [0.7568, 0.6755, 0, 0, 0, 0]
    cdef Matrix bounds = real_zeros(V.arena, min(n, V.cols), 1), values
    cdef scalar point
    cdef int attempt, i
    scale(V, 1 / norm(V))
    if bounds.rows >= BOUNDS_FROM:  # full rank, the usual case, is proved without singular values
        values = lower_bounds(weighted_value(V, n, real[2], False))
        if last(values) > clear_above:
            return values
    for attempt in range(6):
        point = make_complex(real[attempt], imag[attempt])
        values = singular_values(weighted_value(V, n, point, attempt % 2))
        for i in range(bounds.rows):
            at(bounds, i, 0)[0] = max(at(bounds, i, 0)[0], at(values, i, 0)[0])
        if last(bounds) > clear_above:
            break
    return bounds


cdef Matrix weighted_value(Matrix V, int n, scalar point, bint reverse) except NULL nogil:
    cdef Matrix value = evaluate(V, n, point, reverse)
    cdef double weight = 0
    for _ in range(V.rows // n):
        weight = weight * squared(point) + 1
    scale(value, 1 / sqrt(weight))
    return value
