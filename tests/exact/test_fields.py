from fractions import Fraction

import numpy as np
import pytest

from gcrd._exact import check_field, reduce
from gcrd._matrix.coefficients import as_coefficients


@pytest.mark.parametrize("field", ["QQ", 2, np.int32(7), 2**521 - 1])
def test_fields(field):
    assert check_field(field) == field
    assert type(check_field(field)) in (str, int)


@pytest.mark.parametrize("field", ["RR", "7", 0, 1, -7, 561, 2**67 - 1])
def test_values_that_name_no_field(field):
    with pytest.raises(ValueError, match='"QQ" or a prime'):
        check_field(field)


@pytest.mark.parametrize("field", [True, 7.0, None, [7]])
def test_types_that_name_no_field(field):
    with pytest.raises(TypeError, match='"QQ" or a prime'):
        check_field(field)


def test_residues_are_trimmed():
    A = as_coefficients([[[-1, Fraction(1, 2)]], [[7, -14]]])
    assert reduce(A, 7).tolist() == [[[6, 4]]]
    assert A[1].tolist() == [[7, -14]]


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8"])
def test_unambiguous_floats(dtype):
    entries = reduce(np.array([[[3, -0.25, 0]]], dtype), "QQ").ravel().tolist()
    assert entries == [3, Fraction(-1, 4), 0]
    assert list(map(type, entries)) == [int, Fraction, int]


@pytest.mark.parametrize(
    ("entry", "field", "error", "cause"),
    [
        (0.1, "QQ", ValueError, r'Fraction\("0.1"\)'),
        (np.float32(0.1), 7, ValueError, r'Fraction\("0.1"\)'),
        (1e23, "QQ", ValueError, f"to_exact.* {int(1e23)}$"),
        (2.0**60, "QQ", ValueError, f"to_exact.* {2**60}$"),
        (np.float32(2**30), 7, ValueError, f"to_exact.* {2**30}$"),
        (np.nan, "QQ", ValueError, "NaN"),
        (1j, "QQ", TypeError, "complex"),
        (Fraction(1, 14), 7, ValueError, "vanishes modulo 7"),
    ],
)
def test_entries_outside_the_field(entry, field, error, cause):
    with pytest.raises(error, match=cause):
        reduce(as_coefficients([[entry]]), field)
