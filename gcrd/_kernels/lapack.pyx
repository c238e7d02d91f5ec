"""Thin shims over LAPACK's routines for triangles: real or complex, workspace, and `info`."""

cimport scipy.linalg.cython_lapack as lapack

from gcrd._kernels.matrix cimport REAL, Matrix, empty, integers, new_matrix, require, z
from gcrd._kernels.workspace cimport blas_int


cdef int check(blas_int info) except -1 nogil:
    if info < 0:
        with gil:
            raise RuntimeError(f"LAPACK refused its argument number {-info}")
    return 0


cdef bint cholesky(Matrix A) except -1 nogil:
    """Overwrite the upper triangle of A = R* R with R, and say whether A is positive definite."""
    require(A.rows == A.cols)
    cdef blas_int info
    if A.width == REAL:
        lapack.dpotrf("U", &A.rows, A.data, &A.stride, &info)
    else:
        lapack.zpotrf("U", &A.rows, z(A), &A.stride, &info)
    check(info)
    return info == 0


cdef bint invert_upper(Matrix R) except -1 nogil:
    """Invert the upper triangle in place, unless it is singular."""
    require(R.rows == R.cols)
    cdef blas_int info
    if R.width == REAL:
        lapack.dtrtri("U", "N", &R.rows, R.data, &R.stride, &info)
    else:
        lapack.ztrtri("U", "N", &R.rows, z(R), &R.stride, &info)
    check(info)
    return info == 0


cdef double reciprocal_condition(Matrix R) except -1 nogil:
    """An estimate for the upper triangle of the square R."""
    cdef Matrix work = empty(R, 4 * R.cols, 1)
    cdef double estimate
    cdef blas_int info
    if R.width == REAL:
        lapack.dtrcon("1", "U", "N", &R.cols, R.data, &R.stride, &estimate, work.data,
                      integers(R.arena, R.cols), &info)
    else:
        lapack.ztrcon("1", "U", "N", &R.cols, z(R), &R.stride, &estimate, z(work),
                      new_matrix(R.arena, REAL, R.cols, 1).data, &info)
    check(info)
    return estimate
