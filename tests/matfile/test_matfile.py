import struct
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_array_equal
from scipy.io import loadmat, savemat

from gcrd import PolyMatrix, ProblemTooLargeError, load_mat, save_mat

PAGES = np.arange(24).reshape(2, 3, 4)
EYE = np.eye(2, 3)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.mat"


def matlab_file(flags, shape, parts, order="<"):
    """Lay out a file with one variable, P, from (type code, dtype, values) of each part."""

    def element(code, data):
        return struct.pack(order + "II", code, len(data)) + data + bytes(-len(data) % 8)

    parts = [(6, "u4", [flags, 0]), (5, "i4", shape), (1, "i1", [ord("P")]), *parts]
    body = b"".join(element(code, np.array(v, order + t).tobytes()) for code, t, v in parts)
    header = b"MATLAB 5.0 MAT-file".ljust(124) + struct.pack(order + "HH", 0x100, 0x4D49)
    return header + element(14, body)


@pytest.mark.parametrize("order", ["<", ">"])
def test_doubles_stored_as_small_integers(path, order):
    path.write_bytes(matlab_file(6, [2, 2], [(2, "u1", [1, 2, 3, 200])], order))
    assert_array_equal(load_mat(path).coef, np.array([[[1.0, 3], [2, 200]]]), strict=True)
    path.write_bytes(matlab_file(0x806, [1, 1, 2], [(2, "u1", [1, 2]), (3, "i2", [-3, 0])], order))
    assert load_mat(path).coef.ravel().tolist() == [1 - 3j, 2]


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize(
    ("saved", "loaded"), [("f8", "f8"), ("f4", "f4"), ("c8", "c8"), ("u1", "i8"), ("?", "i8")]
)
def test_classes(path, saved, loaded, compress):
    pages = PAGES.astype(saved)
    savemat(path, {"P": pages}, do_compression=compress)
    assert_array_equal(load_mat(path).coef, pages.transpose(2, 0, 1).astype(loaded), strict=True)


@pytest.mark.parametrize("dense", [EYE, (1 + 2j) * EYE, EYE > 0, 0 * EYE])
def test_sparse(path, dense):
    savemat(path, {"P": scipy.sparse.csc_matrix(dense)})
    assert_array_equal(load_mat(path).coef, [dense])


def test_logical_sparse_with_bytes_labelled_as_doubles(path):
    parts = [(5, "i4", [0, 1]), (5, "i4", [0, 1, 2, 2]), (9, "u1", [1, 1])]
    path.write_bytes(matlab_file(0x205, [2, 3], parts))
    assert_array_equal(load_mat(path).coef, [EYE])


def test_huge_sparse_matrix_is_refused(path):
    savemat(path, {"P": scipy.sparse.csc_matrix((10**9, 10))})
    with pytest.raises(ProblemTooLargeError, match="GiB"):
        load_mat(path)


def test_choice_of_variable(path):
    others = {"note": "text", "options": {"a": 1}}
    savemat(path, others)
    with pytest.raises(ValueError, match="no numeric variable"):
        load_mat(path)
    savemat(path, {**others, "A": EYE})
    assert load_mat(path) == PolyMatrix(EYE)
    savemat(path, {**others, "A": EYE, "B": [[np.nan]]})
    assert load_mat(str(path), "A") == PolyMatrix(EYE)
    causes = {None: "one of A, B", "C": "not exist", "note": "not a numeric", "B": "'B'.*NaN"}
    for name, cause in causes.items():
        with pytest.raises(ValueError, match=cause):
            load_mat(path, name)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM", "v7.3"),
        (b"# Created by Octave 8.4.0\n# name: P\n", "Octave's own"),
        (b"", "not a v6 or v7"),
        (b"\x89HDF\r\n", "not a v7.3"),
        (b"\x1f\x8b\x08", "gzip"),
    ],
    ids=["hdf5", "octave", "empty", "plain-hdf5", "gzip"],
)
def test_other_formats_say_how_to_save(path, content, cause):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=f"{cause}.*'-v7'"):
        load_mat(path)


@pytest.mark.parametrize(
    ("flags", "parts"),
    [
        (6, [(99, "f8", [1, 2])]),
        (6, [(9, "f8", [1, 2, 3])]),
        (0x806, [(9, "f8", [1, 2])]),
        (5, [(5, "i4", [10**6]), (5, "i4", [0, 1]), (9, "f8", [1])]),
        (5, [(5, "i4", [-1]), (5, "i4", [0, 1]), (9, "f8", [1])]),
        (5, [(5, "i4", [0]), (5, "i4", [0, 10**9]), (9, "f8", [1])]),
    ],
)
def test_corrupt_files(path, flags, parts):
    path.write_bytes(matlab_file(flags, [2, 1], parts))
    with pytest.raises(ValueError, match="corrupt"):
        load_mat(path)


@pytest.mark.parametrize("compress", [False, True])
def test_truncated_files(path, compress):
    savemat(path, {"P": 1.0 * PAGES}, do_compression=compress)
    content = path.read_bytes()
    for length in range(129, len(content), 3):
        path.write_bytes(content[:length])
        with pytest.raises(ValueError, match="truncated"):
            load_mat(path)


@pytest.mark.parametrize("compress", [False, True])
def test_damage_to_another_variable_does_not_stop_the_load(path, compress):
    savemat(path, {"other": PAGES}, do_compression=compress)
    end_of_other = path.stat().st_size
    savemat(path, {"other": PAGES, "P": EYE, "last": PAGES}, do_compression=compress)
    content = bytearray(path.read_bytes()[:-20])
    content[136:end_of_other] = b"\xff" * (end_of_other - 136)
    path.write_bytes(content)
    assert load_mat(path, "P") == PolyMatrix(EYE)
    for name in (None, "other", "last"):
        with pytest.raises(ValueError, match=r"corrupt.*one of P"):
            load_mat(path, name)


def test_a_wrong_checksum_is_noticed(path):
    savemat(path, {"P": np.ones((50, 50))}, do_compression=True)
    content = bytearray(path.read_bytes())
    content[-1] ^= 1
    path.write_bytes(content)
    with pytest.raises(ValueError, match="corrupt"):
        load_mat(path)


@pytest.mark.parametrize("dense", [EYE, (1 + 2j) * EYE, EYE.astype("f4"), EYE.astype("i2")])
def test_level4(path, dense):
    savemat(path, {"note": "text", "P": dense, "S": scipy.sparse.coo_matrix(dense)}, format="4")
    assert load_mat(path, "P") == load_mat(path, "S") == PolyMatrix(dense)
    assert load_mat(path, "P").coef.dtype == PolyMatrix(dense).coef.dtype


def test_level4_from_a_big_endian_machine(path):
    path.write_bytes(struct.pack(">5i2s2d", 1000, 1, 2, 0, 2, b"P", 1.5, -2))
    assert load_mat(path) == PolyMatrix([[1.5, -2]])


def test_saved_files_have_matlab_layout_and_values(path):
    matrices = {
        "P": PolyMatrix.from_matlab(PAGES),
        "constant": 1j * EYE,
        "quarter": [[Fraction(1, 4)]],
        "large": [[2**53 + 1]],
        "half": EYE.astype("f2"),
        "empty": np.zeros((0, 3)),
    }
    save_mat(path, **matrices)
    saved = loadmat(path)
    assert_array_equal(saved["P"], 1.0 * PAGES, strict=True)
    assert_array_equal(saved["constant"], 1j * EYE, strict=True)
    for name, matrix in matrices.items():
        assert load_mat(path, name) == PolyMatrix(matrix)


@pytest.mark.parametrize(
    ("matrices", "cause"),
    [
        *(({name: EYE}, "variable name") for name in ["_P", "2P", "a b", "é", "end", "P" * 64]),
        ({"P": [[Fraction(1, 3)]]}, "to round them"),
        ({"P": [[2**70 + 1]]}, "to round them"),
        ({}, "no matrices"),
    ],
)
def test_refused_save_leaves_the_file_alone(path, matrices, cause):
    path.write_bytes(b"earlier")
    with pytest.raises(ValueError, match=cause):
        save_mat(path, **matrices)
    assert path.read_bytes() == b"earlier"
