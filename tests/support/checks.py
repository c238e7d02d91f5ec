"""Assertions about factorizations that share no code with the package."""

import warnings

import numpy as np
from planted import degrees_of_rows, relative_gap, times, zero_error

import gcrd


def assert_factors(solver, case, residual=1e-13, zeros=1e-8):
    """All that the solver promises about a planted case."""
    N, G = np.asarray(solver.N_), np.asarray(solver.G_)
    assert solver.rank_ == len(case.degrees)
    assert solver.row_degrees_ == degrees_of_rows(G) == tuple(case.degrees)
    assert np.iscomplexobj(G) == np.iscomplexobj(N) == np.iscomplexobj(case.P)
    np.testing.assert_allclose(np.linalg.norm(G, axis=(0, 2)), 1)
    measured = relative_gap(times(N, G), case.P)
    assert measured <= (case.tol or residual)
    assert abs(solver.residual_ - measured) <= 0.5 * measured + 5e-15
    assert zero_error(solver.zeros_, case.zeros) <= zeros


def fit_and_listen(P, **options):
    """The fitted solver, and the messages of its accuracy warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solver = gcrd.GCRDSolver(**options).fit(P)
    return solver, [str(w.message) for w in caught if w.category is gcrd.AccuracyWarning]


def assert_same_module(G, H, tol=1e-8):
    """H G⁺ is a polynomial with constant determinant: G and H differ by a unimodular factor."""
    G, H = np.asarray(G, complex), np.asarray(H, complex)
    count = 64
    points = np.exp(2j * np.pi * (np.arange(count) + 0.3) / count)
    at = [np.moveaxis(np.polynomial.polynomial.polyval(points, X), -1, 0) for X in (G, H)]
    U = at[1] @ np.linalg.pinv(at[0])
    assert np.abs(U @ at[0] - at[1]).max() <= tol * np.abs(at[1]).max()
    # A pole inside the circle would show as negative powers, and one outside in the determinant.
    assert np.abs(np.fft.fft(U, axis=0)[count // 2 :]).max() <= tol * count * np.abs(U).max()
    determinants = np.linalg.det(U)
    np.testing.assert_allclose(determinants, determinants[0], rtol=100 * tol)
