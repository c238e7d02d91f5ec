"""The quotient N for a given G, and Gauss-Newton refinement of both at fixed degrees.

N is projected out, which leaves a linear least squares problem for the step in G:

    minimise ‖(I − Π)(R − N ΔG)‖,   Π the projector on the shifts of the rows of G.

In orthonormal bases for the shifts of G and of N, its singular values are the sines of the angles
between two subspaces, and most are near one. So conjugate gradients solve it in few steps, of
four matrix products each, and no Jacobian is formed.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport isfinite

from gcrd._kernels.compress cimport complement, orthonormalise, project_out
from gcrd._kernels.lapack cimport gemm, inner, product, solve_upper
from gcrd._kernels.matrix cimport (
    Matrix, add_multiple, assign, column, copy, empty, integers, norm, normalise_columns, require,
    row_range, scale, zeros,
)
from gcrd._kernels.polynomial cimport (
    load, load_degrees, padded, shifts, store, transposed, unshift,
)
from gcrd._kernels.workspace cimport Mark, Workspace, break_down, mark, release

cdef enum:
    MOST_STEPS = 40
    MOST_ITERATIONS = 500
    CHEAP_FLOPS = 20000000  # in an iteration; past this, stop once well within the tolerance

cdef struct Fit:
    Matrix G
    Matrix Q  # an orthonormal basis for the shifts of G
    Matrix C  # the coefficients of N, one row for each shift
    Matrix R  # P − N G
    double residual

cdef struct Shape:
    int n
    int grade
    int* degrees  # of the rows of G
    int* cofactor_degrees  # of the columns of N


def refine(P, G, tuple degrees, double target, double tol):
    """N; G with unit rows; the relative residual at the start and after each step; ‖N‖ / ‖P‖.

    Steps go on until the residual is at `target`, or stops falling. With an infinite target this
    is division: G is kept, and N is the least squares quotient.
    """
    cdef Workspace space = Workspace()
    cdef Matrix rows = load(space, P), divisor = load(space, G), N
    cdef int r = divisor.cols, grade = P.shape[0] - 1, steps, i
    cdef Shape shape = Shape(
        P.shape[2], grade, load_degrees(space, degrees, r, grade), integers(rows.arena, r)
    )
    cdef double[MOST_STEPS + 1] history
    cdef double size = norm(rows), growth
    cdef Fit fit
    require(G.shape[2] == shape.n and r > 0)
    with space, nogil:
        for i in range(r):
            shape.cofactor_degrees[i] = grade - shape.degrees[i]
        scale(rows, 1 / size)
        make_room(&fit, rows, r, &shape)
        assign(fit.G, padded(divisor, rows.rows))
        solve_for_quotient(rows, &shape, &fit, target)
        if not isfinite(fit.residual):
            break_down("the rows of the divisor are dependent")
        if iteration_flops(&fit) > CHEAP_FLOPS:
            target = max(target, min(tol / 2, 32 * target))
        steps = iterate(rows, &shape, &fit, target, tol, history)
        if isfinite(target):
            history[steps] = drop_rounding_noise(rows, &shape, &fit, target)
        growth = norm(fit.C)
        scale(fit.C, size)
        N = transposed(unshift(fit.C, shape.degrees, r, grade), rows.cols)
    return (store(row_range(N, 0, (grade - min(degrees) + 1) * r), r),
            store(row_range(fit.G, 0, (max(degrees) + 1) * shape.n), shape.n),
            [history[i] for i in range(steps + 1)], growth)


cdef int make_room(Fit* fit, Matrix P, int rank, Shape* shape) except -1 nogil:
    cdef Py_ssize_t count = rank
    cdef int i
    for i in range(rank):
        count += shape.cofactor_degrees[i]
    require(count <= P.rows)
    fit.G, fit.Q = empty(P, P.rows, rank), empty(P, P.rows, count)
    fit.C, fit.R = empty(P, count, P.cols), empty(P, P.rows, P.cols)
    return 0


cdef int solve_for_quotient(Matrix P, Shape* shape, Fit* fit, double target) except -1 nogil:
    """Normalise G and fill in the rest of the fit, correcting C once if it misses the target."""
    cdef Mark start = mark(P.arena)
    normalise_columns(fit.G)
    cdef Matrix T = shifts(fit.G, shape.n, shape.degrees, shape.grade), change
    assign(fit.Q, T)
    cdef Matrix triangle = orthonormalise(fit.Q)
    cdef int sweep
    assign(fit.R, P)
    for sweep in range(2):
        change = inner(fit.Q, fit.R)
        solve_upper(triangle, change)
        if sweep:
            add_multiple(fit.C, 1, change)
        else:
            assign(fit.C, change)
        measure(P, T, fit)
        if fit.residual <= target:
            break
    release(P.arena, start)
    return 0


cdef int measure(Matrix P, Matrix T, Fit* fit) except -1 nogil:
    assign(fit.R, P)
    gemm(-1, T, c'N', fit.C, c'N', 1, fit.R)
    fit.residual = norm(fit.R)
    return 0


cdef int iterate(
    Matrix P, Shape* shape, Fit* fit, double target, double tol, double* history
) except -1 nogil:
    """Levenberg-Marquardt steps. Returns the number that lowered the residual."""
    cdef int steps = 0, slow = 0
    cdef double damping = 0, gain
    cdef Fit trial
    cdef Mark start
    history[0] = fit.residual
    if fit.residual <= target:
        return 0
    make_room(&trial, P, fit.G.cols, shape)
    while fit.residual > target and steps < MOST_STEPS:
        start = mark(P.arena)
        damping = max(damping, fit.residual)
        assign(trial.G, fit.G)
        add_multiple(trial.G, 1, step(shape, fit, damping, target))
        solve_for_quotient(P, shape, &trial, target)
        release(P.arena, start)
        gain = fit.residual / trial.residual
        if gain > 1:
            fit[0], trial = trial, fit[0]
            steps += 1
            history[steps] = fit.residual
            damping /= 100
        else:
            damping *= 1000
        slow = 0 if gain > 1.5 else slow + 1
        # Far above the tolerance, slow progress means a wrong structure, not a hard one.
        if slow >= (1 if fit.residual <= tol else 4) or 1 <= gain < 1.001 or damping > 1:
            break
    return steps


cdef double iteration_flops(Fit* fit) noexcept nogil:
    return 4.0 * fit.R.rows * fit.R.cols * fit.Q.cols * fit.R.width * fit.R.width


cdef Matrix step(Shape* shape, Fit* fit, double damping, double target) except NULL nogil:
    """The damped Gauss-Newton step for G."""
    cdef int m = fit.R.cols, n = shape.n, r = fit.G.cols
    cdef Matrix basis = shifts(
        unshift(fit.C, shape.degrees, r, shape.grade), m, shape.cofactor_degrees, shape.grade
    )
    cdef Matrix triangle = orthonormalise(basis)
    cdef Matrix X = conjugate_gradients(
        basis, fit.Q, fit.R, n, damping, max(0.8 * target, 1e-6 * fit.residual)
    )
    solve_upper(triangle, X)
    return unshift(X, shape.cofactor_degrees, r, shape.grade)


cdef Matrix conjugate_gradients(
    Matrix basis, Matrix Q, Matrix right_side, int n, double damping, double enough
) except NULL nogil:
    """The X that minimises ‖R − (I − Q Q*) (basis X)ᵀ‖² + damping² ‖X‖²."""
    cdef Matrix R = copy(right_side), X = zeros(R, basis.cols, n)
    cdef Matrix direction = zeros(R, basis.cols, n), gradient, image
    cdef double slope, previous = 1, length, left = norm(R)
    cdef Matrix rest = complement(Q) if 2 * Q.cols > Q.rows else NULL  # the thinner of the two
    cdef Mark start = mark(R.arena)
    project_out(Q, R)
    for _ in range(<int>min(MOST_ITERATIONS, 20 + 3.0 * basis.cols * n)):
        gradient = inner(basis, transposed(R, n))
        add_multiple(gradient, -damping * damping, X)
        slope = norm(gradient) ** 2
        if left <= enough or not slope > (1e-10 * left) ** 2:
            break
        scale(direction, slope / previous)
        add_multiple(direction, 1, gradient)
        image = transposed(product(basis, direction), R.cols)
        if rest == NULL:
            project_out(Q, image)
        else:
            gemm(1, rest, c'N', inner(rest, image), c'N', 0, image)
        length = slope / (norm(image) ** 2 + (damping * norm(direction)) ** 2)
        add_multiple(X, length, direction)
        add_multiple(R, -length, image)
        previous, left = slope, norm(R)
        release(R.arena, start)
    return X


cdef bint chop(Matrix A, double level) noexcept nogil:
    """Zero the real and imaginary parts up to that size; say whether there were any."""
    cdef bint changed = False
    cdef double* x
    cdef int i, j
    for j in range(A.cols):
        x = column(A, j)
        for i in range(A.rows * A.width):
            if x[i] != 0 and -level <= x[i] <= level:
                x[i], changed = 0, True
    return changed


cdef double drop_rounding_noise(Matrix P, Shape* shape, Fit* fit, double target) except -1 nogil:
    """Make exact zeros of coefficients that are rounding noise, unless the residual needs them.

    Otherwise noise would pass for a higher degree, and mislead the balancing of a later fit.
    """
    cdef Fit clean = Fit(fit.G, fit.Q, copy(fit.C), fit.R, fit.residual)
    if chop(clean.C, 8 * DBL_EPSILON):
        measure(P, shifts(fit.G, shape.n, shape.degrees, shape.grade), &clean)
        if clean.residual <= max(2 * target, 1.5 * fit.residual):
            fit[0] = clean
    return fit.residual
