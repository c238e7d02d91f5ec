"""Orthonormal bases and projections that take no decision on a rank."""

from gcrd._kernels.blas cimport gemm, inner
from gcrd._kernels.matrix cimport Matrix, columns, copy, gaussian, put, upper_triangle, zeros
from gcrd._kernels.qr cimport geqrf, ungqr, unmqr
from gcrd._kernels.workspace cimport Mark, mark, release

cdef enum:
    PANEL = 1 << 15  # doubles
    THIN = 16  # columns


cdef Matrix orthonormalise(Matrix A) except NULL nogil:
    """Overwrite the tall A with Q, and return R."""
    cdef Matrix tau = geqrf(A)
    cdef Matrix R = upper_triangle(A)
    ungqr(A, tau)
    return R


cdef int project_out(Matrix Q, Matrix A) except -1 nogil:
    """Remove from A its part in the span of the orthonormal Q."""
    cdef Mark start = mark(A.arena)
    # For a thin A the time goes in reading Q, so use each panel twice while it is in cache.
    cdef int width = Q.cols if A.cols > THIN else PANEL // (Q.rows * Q.width + 1) + THIN
    cdef int first = 0
    cdef Matrix panel
    while first < Q.cols:
        panel = columns(Q, first, min(first + width, Q.cols))
        gemm(-1, panel, c'N', inner(panel, A), c'N', 1, A)
        first += width
        release(A.arena, start)
    return 0


cdef Matrix complement(Matrix A) except NULL nogil:
    """An orthonormal basis of what is orthogonal to the independent columns of A."""
    A = copy(A)
    return last_columns(A, geqrf(A))


cdef Matrix last_columns(Matrix reflectors, Matrix tau) except NULL nogil:
    """The complement, from a QR factorisation."""
    cdef Matrix rest = zeros(reflectors, reflectors.rows, reflectors.rows - reflectors.cols)
    cdef int j
    for j in range(rest.cols):
        put(rest, reflectors.cols + j, j, 1)
    unmqr(reflectors, tau, c'L', c'N', rest)
    return rest


cdef Matrix thin_complement(Matrix Q) except NULL nogil:
    """As `complement` for an orthonormal Q, at a cost in proportion to the result's width."""
    cdef Matrix rest = gaussian(Q, Q.rows, Q.rows - Q.cols)
    for _ in range(2):  # the first result is off by the condition of the random columns
        project_out(Q, rest)
        orthonormalise(rest)
    return rest
