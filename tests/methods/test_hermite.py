import pytest
from planted import sandwich

from gcrd import GCRDError, GCRDSolver


def test_it_gives_up_on_a_form_of_huge_degree():
    with pytest.raises(GCRDError, match="too high for floating point"):
        GCRDSolver("hermite").fit(sandwich(0, 400, 200, 40, 1).P)
