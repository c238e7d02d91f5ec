"""Files that Octave wrote, with its quirks. `octave/make.m` has their contents."""

from pathlib import Path

import numpy as np
import pytest

from gcrd import PolyMatrix, ProblemTooLargeError, load_mat

FOLDER = Path(__file__).parent / "octave"
A = np.array([[1, 2, 3], [4, 5, 6]])
MASK = [[1, 0, 1], [0, 1, 0]]


@pytest.mark.parametrize("file", ["v4.mat", "v6.mat", "v7.mat"])
def test_matrices_among_other_variables(file):
    assert load_mat(FOLDER / file, "A") == PolyMatrix(A)
    assert load_mat(FOLDER / file, "mask") == PolyMatrix(MASK)
    with pytest.raises(ValueError, match=r"several.*inputs \(2 x 2 text\)"):
        load_mat(FOLDER / file)


@pytest.mark.parametrize("file", ["v6.mat", "v7.mat"])
def test_cells_and_structs(file):
    assert load_mat(FOLDER / file, "coeffs") == PolyMatrix([A, MASK, [[0, 0, 2j], [0, 0, 0]]])
    assert load_mat(FOLDER / file, "plant.P") == PolyMatrix([A, -A])


def test_a_cell_that_level4_could_not_hold():
    with pytest.raises(ValueError, match="not a numeric array"):
        load_mat(FOLDER / "v4.mat", "coeffs")


@pytest.mark.parametrize("file", ["v4.mat", "v6.mat", "v7.mat"])
def test_random_damage_gives_a_matrix_or_a_clear_error(file, tmp_path):
    rng, path, messages = np.random.default_rng(0), tmp_path / "damaged.mat", []
    for _ in range(60):
        content = np.fromfile(FOLDER / file, np.uint8)
        content[rng.integers(len(content), size=4)] = rng.choice([0, 1, 14, 255], 4)
        content.tofile(path)
        for name in (None, "mask", "coeffs", "plant.P"):
            try:
                load_mat(path, name)
            except ProblemTooLargeError:
                continue
            except ValueError as error:
                messages.append(str(error))
    assert any("corrupt" in message for message in messages)
    assert all("damaged.mat" in message for message in messages)
