"""Poles, zeros and the Smith–McMillan form."""

import control
import numpy as np
import pytest
from known_models import in_units, masses, modal, rotated
from planted import scalar, zero_error

from gcrd import structure, systems

z = control.tf("s")
fields = pytest.mark.parametrize("field", [None, "QQ"])

# Each matrix, and the roots of the numerator and denominator of each entry of its form.
FORMS = {
    "a zero that no entry has": (
        [[1 / (z + 1), 2 / (z + 3)], [1 / (z + 1), 1 / (z + 1)]],
        [([], [-1, -3]), ([1], [-1])],
    ),
    "a pole and a zero in one place": (
        [[(z + 1) / (z + 2), 0 * z], [0 * z, (z + 2) / (z + 1)]],
        [([], [-1, -2]), ([-1, -2], [])],
    ),
    "rank one": (
        [[(z + 4) / (z + 1), (z + 4) / (z + 2)], [(2 * z + 8) / (z + 1), (2 * z + 8) / (z + 2)]],
        [([-4], [-1, -2])],
    ),
    "tall": ([[(z - 1) / (z + 2)], [(z - 1) / (z + 2) ** 2]], [([1], [-2, -2])]),
    "wide": (
        [[1 / (z + 1), 0 * z, 1 / (z + 1)], [0 * z, z / (z + 1), z / (z + 1)]],
        [([], [-1]), ([0], [-1])],
    ),
    "improper": ([[z + 1, 1 / z], [0 * z, z + 2]], [([], [0]), ([0, -1, -2], [])]),
    "zero": ([[0 * z, 0 * z]], []),
}


@fields
@pytest.mark.parametrize("name", FORMS)
def test_smith_mcmillan_form(name, field):
    entries, form = FORMS[name]
    tf = control.combine_tf(entries)
    models = [tf] if name == "improper" or field else [tf, systems.minreal(tf)]
    for model in models:
        found = systems.smith_mcmillan(model, field=field)
        assert len(found) == len(form)
        for pair, roots in zip(found, form, strict=True):
            for part, expected in zip(pair, roots, strict=True):
                np.testing.assert_allclose(part.coef.astype(float), scalar(expected), atol=1e-9)
        for k, function in enumerate([systems.zeros, systems.poles]):
            expected = [root for pair in form for root in pair[k]]
            assert zero_error(function(model, field=field), expected) < 1e-6


@pytest.mark.parametrize(("outputs", "inputs"), [(2, 2), (4, 2), (2, 3), (3, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_planted_zeros_of_any_shape_and_rank(seed, outputs, inputs):
    """Two channels, mixed into more. Three by three is of deficient normal rank."""
    rng = np.random.default_rng(seed)
    channels = control.zpk([2, -30], [-1, -5, -8], 1), control.zpk([-1 + 1j, -1 - 1j], [0, -3], 1)
    plant = control.append(*map(control.ss, channels))
    left, right = rng.standard_normal((outputs, 2)), rng.standard_normal((2, inputs))
    plant = control.ss(plant.A, plant.B @ right, left @ plant.C, left @ plant.D @ right)
    plant = in_units(rng, rotated(rng, plant))
    assert zero_error(systems.zeros(plant), [2, -30, -1 + 1j, -1 - 1j]) < 1e-8
    assert len(systems.smith_mcmillan(plant)) == 2


def test_zeros_of_a_stiff_square_plant():
    plant = modal(np.random.default_rng(0), 12, 2, 2, decades=6)
    plant = control.ss(plant.A, plant.B, plant.C, np.eye(2))
    expected = np.sort(np.linalg.eigvals(plant.A - plant.B @ plant.C))
    np.testing.assert_allclose(systems.zeros(plant), expected, rtol=1e-7)


def test_zeros_of_a_chain_are_finite():
    """Each damper beside a spring gives a zero at −k/c, and the rest lie at infinity."""
    plant = masses(np.random.default_rng(0), 4)
    pencil = np.array(
        [np.block([[-plant.A, plant.B], [-plant.C, plant.D]]), np.diag([1] * 8 + [0])]
    )
    for found in systems.zeros(plant), structure(pencil).zeros:
        np.testing.assert_allclose(np.poly(found), np.poly([-50] * 3), rtol=1e-6)


def test_sampling_zeros():
    """Those of three integrators are the roots of the Eulerian polynomial z² + 4 z + 1."""
    plant = control.c2d(control.ss(1 / z**3), 1e-3)
    np.testing.assert_allclose(systems.zeros(plant), np.sort(np.roots([1, 4, 1])))


@pytest.mark.parametrize(("share", "speed"), [(1e12, 1), (1e-100, 1), (1, 1e-20), (1, 1e20)])
def test_the_form_does_not_depend_on_units(share, speed):
    """Two inputs and outputs and four states, in general position, have two distinct zeros."""
    plant = modal(np.random.default_rng(0), 4, 2, 2, decades=2)
    form = systems.smith_mcmillan((speed * plant.A, speed * share * plant.B, plant.C / share, 0))
    assert [(num.degree, den.degree) for num, den in form] == [(0, 4), (2, 0)]
