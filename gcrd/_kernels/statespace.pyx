"""A divisor by feedback, on the realization of P(1/μ) with the states λ u, ..., λᵈ u.

Its A shifts the states, B feeds the first one, C = [P_1 ... P_d] and D = P_0. The kernel works on
the conjugate of P, which is what `adjoint` makes of the stored rows, and conjugates back.
"""

from gcrd._kernels.blas cimport gemm, inner, product, solve_upper
from gcrd._kernels.compress cimport (
    OBSERVABLE, UNLOGGED, Cut, compress_columns, decide, extend_basis, new_cut,
)
from gcrd._kernels.matrix cimport (
    Matrix, add_multiple, adjoint, assign, at, block, columns, copy, empty, identity, norm,
    require, row_range, scale, zeros,
)
from gcrd._kernels.orthogonal cimport complement
from gcrd._kernels.polynomial cimport load, store
from gcrd._kernels.qr cimport geqrf, unmqr
from gcrd._kernels.workspace cimport Mark, Workspace, mark, release


def feedback_divisor(P, double threshold):
    """G = I − F(λ), the number of unobservable modes, the cut, and the decision log.

    P_0 must have full column rank.
    """
    cdef Workspace space = Workspace()
    cdef Matrix rows = load(space, P), system, D, F, A, W, G
    cdef int n = P.shape[2], states = rows.rows - n
    cdef Cut cut = new_cut(threshold)
    require(rows.cols >= n and states > 0)
    with space, nogil:
        scale(rows, 1 / norm(rows))
        system = adjoint(rows)
        D = columns(system, 0, n)
        unmqr(D, geqrf(D), c'L', c'C', columns(system, n, system.cols))

        # Feedback by the pseudo-inverse of D cancels the outputs in its range.
        F = block(system, 0, n, n, states)
        solve_upper(row_range(D, 0, n), F)
        scale(F, -1)
        A = zeros(F, states, states)
        assign(row_range(A, 0, n), F)
        assign(block(A, n, 0, states - n, states - n), identity(A, states - n))

        W = observable_basis(A, block(system, n, n, system.rows - n, states), &cut)
        gemm(1, deadbeat(inner(W, product(A, W)), adjoint(row_range(W, 0, n)), threshold), c'N',
             W, c'C', 1, F)
        G = zeros(F, rows.rows, n)
        assign(row_range(G, 0, n), identity(G, n))
        add_multiple(row_range(G, n, G.rows), -1, adjoint(F))
    return store(G, n), states - W.cols, cut, space.log()


cdef Matrix observable_basis(Matrix A, Matrix C, Cut* cut) except NULL nogil:
    """The observability staircase: an orthonormal basis for C*, A* C*, A*² C*, ..."""
    cdef Matrix W = empty(A, A.rows, A.rows)
    cdef int height = extend_basis(W, 0, adjoint(C), cut, 0, C.rows, OBSERVABLE), size = height
    cdef Mark start = mark(A.arena)
    while height:
        height = extend_basis(
            W, size, inner(A, columns(W, size - height, size)), cut, 0, height, OBSERVABLE
        )
        size += height
        release(A.arena, start)
    return columns(W, 0, size)


cdef Matrix deadbeat(Matrix A, Matrix B, double threshold) except NULL nogil:
    """An F that makes A + B F nilpotent, of least index, for a controllable pair.

    Each step finds the states S that one input sends to zero, and goes on with the others.
    """
    cdef Matrix F = zeros(A, B.cols, A.rows), T = identity(A, A.rows)
    cdef Matrix inputs, values, U, S, rest, gain
    cdef int size = A.rows, rank, i
    cdef Cut cut = new_cut(threshold)
    cdef Mark start = mark(A.arena)
    while size:
        inputs = row_range(B, 0, size)
        U = copy(inputs)
        values = compress_columns(U)
        rank = decide(values, &cut, 1, size, UNLOGGED)
        U = columns(U, 0, rank)
        S = complement(inner(block(A, 0, 0, size, size), complement(U)))

        # The pseudo-inverse of B is B* U Σ⁻² U*.
        gain = inner(U, product(block(A, 0, 0, size, size), S))
        for i in range(rank):
            scale(row_range(gain, i, i + 1), at(values, i, 0)[0] ** -2)
        gemm(-1, product(inner(inputs, U), gain), c'N', product(columns(T, 0, size), S), c'C', 1, F)

        rest = complement(S)
        assign(block(A, 0, 0, rest.cols, rest.cols),
               inner(rest, product(block(A, 0, 0, size, size), rest)))
        assign(row_range(B, 0, rest.cols), inner(rest, inputs))
        assign(columns(T, 0, rest.cols), product(columns(T, 0, size), rest))
        size = rest.cols
        release(A.arena, start)
    return F
