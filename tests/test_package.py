"""The package as a whole: its layers, its metadata, and what it needs."""

import graphlib
import importlib.metadata
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

import gcrd

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ["systems", "_algebra", "_solver", "_factorization", "_fit", "methods", "_kernels"]
EXTRAS = ["flint", "sympy", "control", "matplotlib"]


def python(*arguments, cwd):
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)


def test_imports_point_one_way():
    uses = defaultdict(set)
    for path in (ROOT / "gcrd").rglob("*.p*"):
        if path.suffix != ".pyc":
            part = path.relative_to(ROOT / "gcrd").parts[0].removesuffix(".py")
            pattern = r"^ *from gcrd(?:\.| import )(\w+)"
            uses[part] |= set(re.findall(pattern, path.read_text("utf-8"), re.M)) - {part}
    order = list(graphlib.TopologicalSorter(uses).static_order())  # raises on a cycle
    assert [part for part in reversed(order) if part in LAYERS] == LAYERS


def test_metadata():
    assert gcrd.__version__ == importlib.metadata.version("gcrd")
    assert (Path(gcrd.__file__).parent / "py.typed").exists()
    required = [line for line in importlib.metadata.requires("gcrd") if "extra" not in line]
    assert [line.partition(">")[0] for line in required] == ["numpy", "scipy"]


def test_a_fit_imports_no_extra(tmp_path):
    code = "import sys, gcrd; gcrd.compare([[1, 2]]); print(*sys.modules)"
    loaded = python("-c", code, cwd=tmp_path).stdout.split()
    assert "gcrd._compare" in loaded
    assert not set(EXTRAS) & set(loaded)


@pytest.mark.parametrize(
    ("module", "extra", "use"),
    [
        ("flint", "exact", lambda: gcrd.smith_form([[1]])),
        ("sympy", "sympy", lambda: gcrd.PolyMatrix([[1]]).to_sympy(None)),
        ("control", "control", lambda: gcrd.systems.to_control([[1]], [[1]])),
        ("matplotlib.pyplot", "plot", lambda: gcrd.compare([[1]]).plot()),
    ],
    ids=EXTRAS,
)
def test_a_missing_extra_is_named(monkeypatch, module, extra, use):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"gcrd\[{extra}\]"):
        use()


def test_the_unbuilt_sources_say_what_to_do():
    # Without site-packages, so that an editable install cannot step in.
    assert "python3 run.py install" in python("-SBc", "import gcrd", cwd=ROOT).stderr
