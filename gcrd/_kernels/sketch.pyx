"""The constant row space of a large matrix of low rank, at a cost in proportion to that rank."""

from libc.math cimport sqrt

from gcrd._kernels.blas cimport inner
from gcrd._kernels.compress cimport (
    SKETCH, UNLOGGED, Cut, compress_columns, decide, last, lower_bounds, new_cut, record,
)
from gcrd._kernels.matrix cimport (
    Matrix, borrow, column, columns, copy, export, gaussian, norm, require, row_range, scale,
    side_by_side, zeros,
)
from gcrd._kernels.orthogonal cimport orthonormalise, project_out
from gcrd._kernels.workspace cimport Workspace, random_normal

cdef enum:
    FIRST_SIZE = 64
    LAST_SIZE = 1024
    PROBES = 8


def compress_width(P, double size, double tol):
    """C and Z with orthonormal rows, for which P_k = C_k Z; and the decision log.

    `size` is the norm of P. What is left out, as random probes measure it, is within tol / 2 of
    that. Returns None unless Z has at most about half as many rows as columns.
    """
    cdef Workspace space = Workspace()
    cdef Matrix A = borrow(space, P), Z, C = NULL
    cdef int widest = min(<int>LAST_SIZE, A.rows // 2), width = min(<int>FIRST_SIZE, widest)
    require(A.rows >= 2 * PROBES)
    with space, nogil:
        while C == NULL and width:
            Z = dominant_range(A, width, size, tol / 8)
            if Z != NULL:
                C = coordinates(A, Z, size * tol / 2)
            width = 0 if width == widest else min(4 * width, widest)
    return None if C == NULL else (export(C), export(Z), space.log())


cdef Matrix sketched(Matrix A, int width) except NULL nogil:
    """Add each column, with random weights, to two of `width` sums: a single pass over A."""
    cdef Matrix S = zeros(A, A.rows, width)
    cdef double *source
    cdef double *first
    cdef double *second
    cdef double a, b
    cdef int i, j
    for j in range(A.cols):
        a, b = random_normal(A.arena), random_normal(A.arena)
        source, first = column(A, j), column(S, j % width)
        second = column(S, (j + 1 + A.arena.random_state % (width - 1)) % width)
        for i in range(A.rows * A.width):
            first[i] += a * source[i]
        for i in range(A.rows * A.width):
            second[i] += b * source[i]
    return S


cdef Matrix dominant_range(Matrix A, int width, double size, double threshold) except? NULL nogil:
    """An orthonormal basis for the range of A, or NULL if it nearly fills the sketch."""
    cdef bint whole = A.cols <= width
    cdef Matrix S = copy(A) if whole else sketched(A, width)
    scale(S, 1 / (size if whole else size * sqrt(2)))
    cdef int most = 3 * width // 4
    if not whole and last(lower_bounds(columns(S, 0, most + 1))) > threshold:
        return NULL
    cdef Matrix values = compress_columns(S)
    cdef Cut cut = new_cut(threshold)
    cdef int rank = decide(values, &cut, 1, width, UNLOGGED)
    if not whole and rank > most:
        return NULL
    A.arena.log_size = 0
    record(values, rank, threshold, SKETCH)
    return columns(S, 0, rank)


cdef Matrix coordinates(Matrix A, Matrix Z, double allowed) except? NULL nogil:
    """Z* A, or NULL if more than `allowed` of A lies outside the range of Z."""
    cdef Matrix probes = gaussian(A, A.rows, PROBES)
    project_out(Z, probes)
    project_out(Z, probes)
    orthonormalise(probes)
    cdef Matrix C = inner(side_by_side(Z, probes), A)
    if norm(row_range(C, Z.cols, C.rows)) * sqrt((A.rows - Z.cols) / <double>PROBES) > allowed:
        return NULL
    return row_range(C, 0, Z.cols)
