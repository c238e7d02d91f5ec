"""The kernels pass 32-bit integers to SciPy's LAPACK. The build and each import check that."""

import scipy


def require_32_bits() -> None:
    # SciPy has had the choice, and this entry, since 1.18.
    blas = scipy.show_config(mode="dicts").get("Build Dependencies", {}).get("blas", {})
    if blas.get("cython blas ilp64"):
        raise ImportError(
            "gcrd needs a SciPy whose Cython BLAS and LAPACK take 32-bit integers, as in the "
            "wheels on PyPI, and this one was built with 64-bit integers (ILP64)"
        )


if __name__ == "__main__":
    require_32_bits()
