"""The Jordan structure at infinity.

Rotate the rows so that as many as possible lose their leading coefficient, multiply those by λ,
and repeat until the leading coefficient has the normal rank. What it lacks at step k is the
number of Jordan chains at infinity that are longer than k.

Each rotation can magnify the noise in the data, so no fixed threshold serves. Where a value
could be magnified noise, the steps are repeated on copies perturbed by `tol`: a value that moves
by as much as its own size is noise.
"""

from libc.math cimport INFINITY, fabs

from gcrd._kernels.compress cimport INFINITE_RANK, compress_rows, record
from gcrd._kernels.matrix cimport (
    Matrix, add_multiple, at, columns, copy, gaussian, get, integers, norm, put, scale,
)
from gcrd._kernels.polynomial cimport leading, load, shift_up, store_degrees
from gcrd._kernels.workspace cimport Mark, Workspace, break_down, mark, release

cdef enum:
    COPIES = 2
    SAFETY = 4  # random perturbations move a value less than the worst one does

cdef struct Chains:
    int* counts
    int length
    double margin  # the least ratio of a kept value to its noise level
    double dropped  # the largest value taken for noise


def chains_at_infinity(P, int rank, double tol, double clear_margin):
    """The numbers of chains longer than 0, 1, ...; the margin and dropped value; and the log."""
    cdef Workspace space = Workspace()
    cdef Matrix V = load(space, P)
    cdef int n = P.shape[2]
    cdef Chains chains
    with space, nogil:
        scale(V, 1 / norm(V))
        chains.counts = integers(V.arena, <Py_ssize_t>rank * (V.rows // n))
        if not count_chains(V, n, rank, tol, 0, clear_margin, &chains):
            space.arena.log_size = 0
            count_chains(V, n, rank, tol, COPIES, 0, &chains)
    return store_degrees(chains.counts, chains.length), chains.margin, chains.dropped, space.log()


cdef Matrix perturbed(Matrix V, double size) except NULL nogil:
    """A copy with noise of that norm on its nonzero entries; exact zeros carry none."""
    cdef Matrix noise = gaussian(V, V.rows, V.cols), result = copy(V)
    cdef int i, j
    for j in range(V.cols):
        for i in range(V.rows):
            if get(V, i, j) == 0:
                put(noise, i, j, 0)
    add_multiple(result, size / norm(noise), noise)
    return result


cdef bint count_chains(
    Matrix P, int n, int rank, double tol, int copies, double clear_margin, Chains* chains
) except -1 nogil:
    """Without copies, go by a bound on the noise, and give up where that is not enough."""
    cdef Matrix[COPIES + 1] V, values
    cdef int kept = 0, total = 0, c
    cdef double bound = tol, level = tol, value
    cdef Mark start
    for c in range(copies + 1):
        V[c] = perturbed(P, tol) if c else copy(P)
    chains.length, chains.margin, chains.dropped = 0, INFINITY, 0
    while True:
        start = mark(P.arena)
        for c in range(copies + 1):
            values[c] = compress_rows(leading(V[c], n), V[c])
        while kept < rank:
            value, level = at(values[0], kept, 0)[0], tol
            for c in range(1, copies + 1):
                level = max(level, SAFETY * fabs(at(values[c], kept, 0)[0] - value))
            if value <= level:
                chains.dropped = max(chains.dropped, value)
                break
            if not copies and chains.length and value <= clear_margin * bound:
                return False
            chains.margin = min(chains.margin, value / (level if copies else bound))
            kept += 1
        record(values[0], kept, level, INFINITE_RANK)
        if kept == rank:
            return True
        total += rank - kept
        if total > rank * (P.rows // n - 1):
            break_down("the structure at infinity does not fit the normal rank")
        chains.counts[chains.length] = rank - kept
        chains.length += 1
        if kept:
            bound *= 1 + 1 / at(values[0], kept - 1, 0)[0]
        for c in range(copies + 1):
            shift_up(columns(V[c], kept, P.cols), n)
        release(P.arena, start)
