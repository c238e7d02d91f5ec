"""The staircase on the companion pencil, which is never formed.

The pencil's A and E only select and shift blocks. So the reduction is determined by the trailing
columns V of its right transformation: an orthonormal basis of a growing space of polynomial rows
of degree at most d. It starts as the span of the rows of P, and ends as all the polynomial
combinations of them that have degree at most d.

For a space of dimension p, the cost is O(p² (d + 1) n) after the first compression.
"""

from libc.math cimport cos, sin

from gcrd._kernels.compress cimport (
    LEADING_RANK, STAIR, Cut, compress_rows, extend_basis, new_cut, orthonormalise, project_out,
    range_basis, record,
)
from gcrd._kernels.lapack cimport inner, product
from gcrd._kernels.matrix cimport (
    REAL, Matrix, adjoint, as_complex, assign, columns, copy, empty, gaussian, get, integers,
    make_complex, new_matrix, norm, put, require, scalar, scale, zeros,
)
from gcrd._kernels.polynomial cimport (
    evaluate, leading, load, load_degrees, shift_up, store, store_degrees,
)
from gcrd._kernels.workspace cimport Mark, Workspace, mark, release

cdef double GOLDEN_ANGLE = 2.399963229728653  # keeps every run of points evenly spread

cdef struct Stairs:
    Matrix V  # has room for r (d + 1) columns, the most that the space can have
    int size
    int n
    int rank
    int* heights
    int count
    Cut cut
    double suspect


def staircase(P, int rank, tuple chains, double threshold, bint moving, double suspect):
    """The basis V as a coefficient array, the stair sizes, the cut, and the decision log.

    `chains` is the structure at infinity. The stairs are taken at infinity, as in the paper, or
    if `moving`, at points round the unit circle. The climb stops early after a stair that keeps a
    singular value below `suspect`.
    """
    cdef Workspace space = Workspace()
    cdef Matrix rows = load(space, P)
    cdef int length = len(chains)
    cdef int* counts = load_degrees(space, chains, length, rank)
    cdef Stairs stairs = Stairs(NULL, 0, P.shape[2], rank, NULL, 0, new_cut(threshold), suspect)
    require(0 < rank <= min(stairs.n, rows.cols))
    with space, nogil:
        scale(rows, 1 / norm(rows))
        stairs.V = empty(rows, rows.rows, <Py_ssize_t>rank * (rows.rows // stairs.n))
        stairs.heights = integers(rows.arena, stairs.V.cols + 1)
        add_stair(&stairs, rows, rank, rows.cols)
        if moving and rows.width == REAL:
            move_basis(&stairs, as_complex(columns(stairs.V, 0, stairs.size)))
            climb_round_circle(&stairs)
            restore_real_basis(&stairs)
        elif moving:
            climb_round_circle(&stairs)
        climb_at_infinity(&stairs, counts, length, moving)
    return (store(columns(stairs.V, 0, stairs.size), stairs.n),
            store_degrees(stairs.heights, stairs.count), stairs.cut, space.log())


cdef int add_stair(Stairs* stairs, Matrix W, int least, int most) except -1 nogil:
    cdef int added = extend_basis(stairs.V, stairs.size, W, &stairs.cut, least, most, STAIR)
    if added:
        stairs.size += added
        stairs.heights[stairs.count] = added
        stairs.count += 1
    return 0 if stairs.cut.above < stairs.suspect else added


cdef int climb_at_infinity(
    Stairs* stairs, const int* chains, int length, bint only_chains
) except -1 nogil:
    """Add λ v for each v of the space whose leading coefficient is zero, until none is new.

    Both compressions touch only the newest stair and the pivots, the at most r rows that carry
    the leading coefficient:

        before   │ done │ pivots │ stair │
        rotate   │ done │ free │ pivots  │          the free rows have no leading coefficient
        shift    │ done        │ pivots  │ stair │  what λ · free adds to the span
    """
    cdef int done = 0, step = 0, added = 1, lacking, pivots
    cdef Matrix active, free
    cdef Mark start
    while added and not (only_chains and step == length):
        start = mark(stairs.V.arena)
        active = columns(stairs.V, done, stairs.size)
        lacking = chains[step] if step < length else 0
        pivots = min(stairs.rank - lacking, active.cols)
        record(compress_rows(leading(active, stairs.n), active), pivots, 0, LEADING_RANK)
        free = copy(columns(active, pivots, active.cols))
        assign(columns(active, free.cols, active.cols), copy(columns(active, 0, pivots)))
        assign(columns(active, 0, free.cols), free)
        done += free.cols
        shift_up(free, stairs.n)
        added = add_stair(stairs, free, lacking, lacking if only_chains else free.cols)
        step += 1
        release(stairs.V.arena, start)
    return 0


cdef int climb_round_circle(Stairs* stairs) except -1 nogil:
    """Add v / (λ − α) for each v of the space that vanishes at α, with a new α for each stair.

    At a fixed α, each stair multiplies the error at a zero z by a constant, which is |z| for
    α = ∞. Over points spread round the unit circle these factors cancel, wherever z lies.
    """
    cdef int height = stairs.size, step = 0
    cdef Matrix V, pivots, C, W
    cdef scalar point
    cdef double angle
    cdef Mark start
    while height and stairs.rank < stairs.size < stairs.V.cols:
        start = mark(stairs.V.arena)
        angle = 1.7 + GOLDEN_ANGLE * step
        point = make_complex(cos(angle), sin(angle))
        V = columns(stairs.V, 0, stairs.size)
        pivots = range_basis(adjoint(evaluate(V, stairs.n, point, False)), stairs.rank)

        # A stair is no higher than the last. One step of subspace iteration finds the rows that
        # lead furthest out of the space; arbitrary rows would let errors grow exponentially.
        C = gaussian(V, V.cols, min(height, V.cols - stairs.rank))
        project_out(pivots, C)
        if C.cols < V.cols - stairs.rank:
            W = divided(product(V, C), stairs.n, point, False)
            project_out(V, W)
            orthonormalise(W)
            project_out(V, W)
            C = inner(V, divided(W, stairs.n, point, True))
            project_out(pivots, C)
        orthonormalise(C)
        project_out(pivots, C)

        W = divided(product(V, C), stairs.n, point, False)
        height = add_stair(stairs, W, 0, W.cols)
        step += 1
        release(stairs.V.arena, start)
    return 0


cdef Matrix divided(Matrix V, int n, scalar point, bint dual) except NULL nogil:
    """The quotients by λ − α, by Horner's rule; with `dual`, the adjoint of that map."""
    cdef Matrix W = zeros(V, V.rows, V.cols)
    cdef int back = -n if dual else n, i, j, row
    if dual:
        point = point.conjugate()
    for j in range(V.cols):
        for i in range(n, V.rows):
            row = i if dual else V.rows - 1 - i
            put(W, row, j, get(V, row + back, j) + point * get(W, row + back, j))
    return W


cdef int restore_real_basis(Stairs* stairs) except -1 nogil:
    """The finished space of a real matrix is closed under conjugation, so it has a real basis."""
    cdef Matrix V = stairs.V
    cdef Matrix parts = new_matrix(V.arena, REAL, V.rows, 2 * stairs.size)
    cdef int i, j
    for j in range(stairs.size):
        for i in range(V.rows):
            put(parts, i, 2 * j, get(V, i, j).real)
            put(parts, i, 2 * j + 1, get(V, i, j).imag)
    return move_basis(stairs, range_basis(parts, stairs.size))


cdef int move_basis(Stairs* stairs, Matrix basis) except -1 nogil:
    """Go on from that basis, in its arithmetic."""
    stairs.V = empty(basis, stairs.V.rows, stairs.V.cols)
    return assign(columns(stairs.V, 0, stairs.size), basis)
