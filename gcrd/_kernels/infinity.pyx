"""The Jordan structure at infinity.

Rotate the rows so that as many as possible lose their leading coefficient, multiply those by λ,
and repeat until the leading coefficient has the normal rank. What it lacks at step k is the
number of Jordan chains at infinity that are longer than k.

Each rotation can magnify the noise in the data, so no fixed threshold serves. Where a value
could be magnified noise, the steps are repeated on perturbed copies: a value that moves by as
much as its own size is noise.
"""

from libc.math cimport INFINITY, fabs

from gcrd._kernels.compress cimport (
    BOUNDS_FROM, INFINITE_RANK, compress_rows, last, lower_bounds, record,
)
from gcrd._kernels.matrix cimport (
    Matrix, add_multiple, at, columns, copy, extent, gaussian, get, integers, norm, put, require,
    scale,
)
from gcrd._kernels.polynomial cimport coefficient, leading, load, shift_up, store_degrees
from gcrd._kernels.workspace cimport Mark, Workspace, break_down, mark, release

cdef enum:
    COPIES = 2
    SAFETY = 4  # random perturbations move a value less than the worst one does
    CLEAR_GAP = 1000

# Ways to tell noise, in the order they are tried.
cdef enum Model:
    BOUND  # no copies; gives up at a value that magnified noise might reach
    PER_POWER  # errors in proportion to each coefficient; gives up at noise that is larger
    UNIFORM  # errors in proportion to the whole matrix

cdef struct Chains:
    int* counts
    int length
    double margin  # the least ratio of a kept value to its noise level
    double noise  # the largest value that was dropped
    double doubtful  # the largest that was dropped without a clear gap to the kept ones


def chains_at_infinity(P, int rank, double tol, bint only_rounded, double clear_margin):
    """The numbers of chains longer than 0, 1, ...; the other fields of `Chains`; and the log.

    `only_rounded` says that the errors in P may be mere rounding, in proportion to its entries.
    """
    cdef Workspace space = Workspace()
    cdef Matrix V = load(space, P)
    cdef int n = extent(P, 2)
    cdef Chains chains
    require(0 < rank <= min(n, V.cols))
    with space, nogil:
        scale(V, 1 / norm(V))
        chains.counts = integers(V.arena, <Py_ssize_t>rank * (V.rows // n))
        if not (clearly_has_none(V, n, rank, tol, clear_margin, &chains)
                or count_chains(V, n, rank, tol, BOUND, clear_margin, &chains)):
            if not (only_rounded and count_chains(V, n, rank, tol, PER_POWER, 0, &chains)):
                count_chains(V, n, rank, tol, UNIFORM, 0, &chains)
    return (store_degrees(chains.counts, chains.length), chains.margin, chains.noise,
            chains.doubtful, space.log())


cdef bint clearly_has_none(
    Matrix V, int n, int rank, double tol, double clear_margin, Chains* chains
) except -1 nogil:
    """A large leading coefficient of full rank, the usual case, needs no singular values."""
    if not BOUNDS_FROM <= rank == min(n, V.cols):
        return False
    cdef Matrix bounds = lower_bounds(leading(V, n))
    chains[0] = Chains(chains.counts, 0, last(bounds) / tol, 0, 0)
    if chains.margin <= max(clear_margin, <double>CLEAR_GAP):
        return False
    record(bounds, rank, tol, INFINITE_RANK)
    return True


cdef Matrix perturbed(Matrix V, int n, double size, Model model) except NULL nogil:
    """A copy with noise of that relative size on its nonzero entries; exact zeros carry none."""
    cdef Matrix noise = gaussian(V, V.rows, V.cols), result = copy(V), part
    cdef int i, j
    for j in range(V.cols):
        for i in range(V.rows):
            if get(V, i, j) == 0:
                put(noise, i, j, 0)
    if model == PER_POWER:
        for i in range(V.rows // n):
            part = coefficient(noise, n, i)
            if norm(part):
                scale(part, norm(coefficient(V, n, i)) / norm(part))
    add_multiple(result, size / norm(noise), noise)
    return result


cdef bint count_chains(
    Matrix P, int n, int rank, double tol, Model model, double clear_margin, Chains* chains
) except -1 nogil:
    """Fill in `chains`, and say whether the model held."""
    cdef Matrix[COPIES + 1] V, values
    cdef int copies = 0 if model == BOUND else COPIES, kept = 0, total = 0, c
    cdef double bound = tol, level = tol, weakest = 1, value, moved
    cdef Mark start
    for c in range(copies + 1):
        V[c] = perturbed(P, n, tol, model) if c else copy(P)
    chains[0] = Chains(chains.counts, 0, INFINITY, 0, 0)
    P.arena.log_size = 0
    while True:
        start = mark(P.arena)
        for c in range(copies + 1):
            values[c] = compress_rows(leading(V[c], n), V[c])
        while kept < rank:
            value, moved = at(values[0], kept, 0)[0], 0
            for c in range(1, copies + 1):
                moved = max(moved, SAFETY * fabs(at(values[c], kept, 0)[0] - value))
            level = max(tol, moved)
            if value <= level:
                if model == PER_POWER and value > max(moved, tol * at(values[0], 0, 0)[0]):
                    return False
                chains.noise = max(chains.noise, value)
                if value > max(tol, weakest / CLEAR_GAP):
                    chains.doubtful = max(chains.doubtful, value)
                break
            if model == BOUND and chains.length and value <= clear_margin * bound:
                return False
            chains.margin = min(chains.margin, value / (level if copies else bound))
            kept += 1
        record(values[0], kept, level, INFINITE_RANK)
        if kept == rank:
            return True
        total += rank - kept
        if total > rank * (P.rows // n - 1):
            break_down("the structure at infinity does not fit the normal rank; try another tol")
        chains.counts[chains.length] = rank - kept
        chains.length += 1
        if kept:
            weakest = at(values[0], kept - 1, 0)[0]
            bound *= 1 + 1 / weakest
        for c in range(copies + 1):
            shift_up(columns(V[c], kept, P.cols), n)
        release(P.arena, start)
