"""Elimination to the Hermite form in floating point.

Degrees dictate the pivots, so nothing bounds the multipliers or the growth of errors. The work and
the degrees are bounded instead: past either bound the elimination reports a breakdown.
"""

from libc.math cimport isfinite, sqrt

from gcrd._kernels.compress cimport Cut, new_cut
from gcrd._kernels.matrix cimport (
    Matrix, add_multiple, assign, block, clear, columns, get, integers, norm, put, require, scale,
    squared, zeros,
)
from gcrd._kernels.polynomial cimport load, padded, store
from gcrd._kernels.workspace cimport Mark, Workspace, account, break_down, mark, release

cdef double MOST_WORK = 1e9  # entries touched: a few seconds

cdef struct Rows:
    Matrix V  # each row has unit norm, or is zero
    int n
    int* grades
    double work
    Cut cut


def hermite_rows(P, int rank, double threshold):
    """The first `rank` rows of the Hermite form, not monic, or None if it has fewer; the cut."""
    cdef Workspace space = Workspace()
    cdef Matrix V = load(space, P), H
    cdef int n = P.shape[2], degree = P.shape[0] - 1, found, top = 0, i
    cdef int* order = integers(V.arena, rank)
    cdef Rows rows = Rows(NULL, n, integers(V.arena, V.cols), 0, new_cut(threshold))
    cdef double length = n * (2.0 * (rank + 1) * degree + 1)
    require(0 < rank <= V.cols)
    with space, nogil:
        if length * V.cols > MOST_WORK / 10:
            break_down("the matrix is too large for Hermite elimination in floating point")
        scale(V, 1 / norm(V))
        rows.V = padded(V, <int>length)
        for i in range(V.cols):
            rows.grades[i] = degree
            tidy(&rows, i)
        found = eliminate(&rows, rank, order)
        for i in range(found):
            top = max(top, rows.grades[order[i]])
        H = zeros(V, (top + 1) * n, found)
        for i in range(found):
            assign(columns(H, i, i + 1), block(rows.V, 0, order[i], H.rows, 1))
    return store(H, n) if found == rank else None, rows.cut


cdef Matrix row_of(Rows* rows, int i) except NULL nogil:
    return block(rows.V, 0, i, (rows.grades[i] + 1) * rows.n, 1)


cdef bint negligible(Rows* rows, double size) noexcept nogil:
    if size > rows.cut.threshold:
        rows.cut.above = min(rows.cut.above, size)
        return False
    rows.cut.below = max(rows.cut.below, size)
    return True


cdef int tidy(Rows* rows, int i) except -1 nogil:
    """Drop a row's negligible leading coefficients, and bring it back to unit norm."""
    cdef Matrix top
    if not isfinite(norm(row_of(rows, i))):
        break_down("the coefficients overflowed in Hermite elimination")
    while rows.grades[i] >= 0:
        top = block(rows.V, rows.grades[i] * rows.n, i, rows.n, 1)
        if not negligible(rows, norm(top)):
            scale(row_of(rows, i), 1 / norm(row_of(rows, i)))
            break
        clear(top)
        rows.grades[i] -= 1
    return 0


cdef int entry_degree(Rows* rows, int i, int j) noexcept nogil:
    """The degree of an entry, −1 for zero, after dropping its negligible leading coefficients."""
    cdef int k = rows.grades[i]
    while k >= 0 and negligible(rows, sqrt(squared(get(rows.V, k * rows.n + j, i)))):
        put(rows.V, k * rows.n + j, i, 0)
        k -= 1
    return k


cdef int reduce_by(Rows* rows, int i, int pivot, int j) except -1 nogil:
    """Subtract multiples of the pivot row until entry (i, j) has a lower degree than the pivot."""
    cdef int n = rows.n, low = entry_degree(rows, pivot, j), high = entry_degree(rows, i, j)
    cdef Mark start = mark(rows.V.arena)
    cdef Matrix source = row_of(rows, pivot)
    while high >= low:
        rows.grades[i] = max(rows.grades[i], rows.grades[pivot] + high - low)
        rows.work += source.rows
        account(rows.V.arena, 8.0 * source.rows)
        if (rows.grades[i] + 1) * n > rows.V.rows or rows.work > MOST_WORK:
            break_down("the degrees grew out of bounds in Hermite elimination")
        add_multiple(block(rows.V, (high - low) * n, i, source.rows, 1),
                     -get(rows.V, high * n + j, i) / get(rows.V, low * n + j, pivot), source)
        put(rows.V, high * n + j, i, 0)
        high = entry_degree(rows, i, j)
    tidy(rows, i)
    release(rows.V.arena, start)
    return 0


cdef int choose_pivot(Rows* rows, const int* finished, int j, int* nonzero) noexcept nogil:
    """The row whose entry has the least degree, and among those the largest leading coefficient."""
    cdef int pivot = -1, least = 0, degree, i
    cdef double largest = 0, size
    nonzero[0] = 0
    for i in range(rows.V.cols):
        degree = -1 if finished[i] else entry_degree(rows, i, j)
        if degree >= 0:
            nonzero[0] += 1
            size = squared(get(rows.V, degree * rows.n + j, i))
            if pivot < 0 or degree < least or (degree == least and size > largest):
                pivot, least, largest = i, degree, size
    return pivot


cdef int eliminate(Rows* rows, int rank, int* order) except -1 nogil:
    """Euclid's algorithm on each column in turn. Returns the number of pivot rows in `order`."""
    cdef int* finished = integers(rows.V.arena, rows.V.cols)
    cdef int found = 0, nonzero, pivot, i, j
    for j in range(rows.n):
        pivot = choose_pivot(rows, finished, j, &nonzero)
        while nonzero > 1:
            for i in range(rows.V.cols):
                if i != pivot and not finished[i]:
                    reduce_by(rows, i, pivot, j)
            pivot = choose_pivot(rows, finished, j, &nonzero)
        if nonzero:
            for i in range(found):
                reduce_by(rows, order[i], pivot, j)
            finished[pivot], order[found] = True, pivot
            found += 1
            if found == rank:
                break
    return found
