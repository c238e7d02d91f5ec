"""Null spaces of block Sylvester matrices."""

from gcrd._kernels.compress cimport NULL_SPACE, Cut, new_cut, null_space
from gcrd._kernels.matrix cimport Matrix, empty, get, integers, norm, put, require, scale
from gcrd._kernels.polynomial cimport load, shifts, store
from gcrd._kernels.workspace cimport Workspace, reserve


def left_null_vectors(P, int grade, int least, int most, double threshold):
    """An orthonormal basis of the rows y of that grade with y P = 0; the cut; and the log.

    Its dimension is from `least` to `most`. The cost is cubic in the grade and the size of P.
    """
    cdef Workspace space = Workspace()
    cdef Matrix rows = load(space, P), C, Y
    cdef int n = P.shape[2], m = rows.cols, degree = P.shape[0] - 1, i, j, k
    cdef int* degrees = integers(rows.arena, m)
    cdef double count = m * (grade + 1.0)
    cdef Cut cut = new_cut(threshold)
    require(grade >= 0)
    with space, nogil:
        reserve(rows.arena, 8 * rows.width * count * (n * (degree + grade + 1.0) + 2.0 * least))
        scale(rows, 1 / norm(rows))
        for i in range(m):
            degrees[i] = degree
        C = null_space(shifts(rows, n, degrees, degree + grade), &cut, least, most, NULL_SPACE)
        Y = empty(C, C.rows, C.cols)
        for j in range(C.cols):
            for i in range(m):
                for k in range(grade + 1):
                    put(Y, k * m + i, j, get(C, i * (grade + 1) + k, j))
    return store(Y, m), cut, space.log()
