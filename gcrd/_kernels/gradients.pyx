"""The least squares problem of a refinement step, at four matrix products an iteration."""

from gcrd._kernels.blas cimport gemm, inner, product
from gcrd._kernels.compress cimport complement, project_out
from gcrd._kernels.matrix cimport Matrix, add_multiple, copy, norm, scale, zeros
from gcrd._kernels.polynomial cimport transposed
from gcrd._kernels.workspace cimport Mark, mark, release

cdef enum:
    MOST_ITERATIONS = 500
    FIRST_REVIEW = 32  # progress is reviewed there, and whenever the count has doubled


cdef Matrix conjugate_gradients(
    Matrix basis, Matrix Q, Matrix right_side, int n, double damping, Goal* goal
) except NULL nogil:
    """The X that minimises ‖R − (I − Q Q*) (basis X)ᵀ‖² + damping² ‖X‖²."""
    cdef Matrix R = copy(right_side), X = zeros(R, basis.cols, n)
    cdef Matrix direction = zeros(R, basis.cols, n), gradient, image
    cdef double slope, previous = 1, length, left = norm(R), reviewed = left
    cdef Matrix rest = complement(Q) if 2 * Q.cols > Q.rows else NULL  # the thinner of the two
    cdef int most = <int>min(goal.iterations, MOST_ITERATIONS, 20 + 3.0 * basis.cols * n)
    cdef int review = FIRST_REVIEW, count
    cdef Mark start = mark(R.arena)
    project_out(Q, R)
    for count in range(most):
        if count == review:
            if left <= goal.acceptable and left > 0.8 * reviewed:
                break
            reviewed, review = left, 2 * review
        if left <= goal.enough:
            break
        gradient = inner(basis, transposed(R, n))
        add_multiple(gradient, -damping * damping, X)
        slope = norm(gradient) ** 2
        if not slope > (1e-10 * left) ** 2:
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
        goal.iterations -= 1
        release(R.arena, start)
    return X
