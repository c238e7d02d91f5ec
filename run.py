"""Build gcrd into a virtual environment of its own, and run one task there.

    python3 run.py TASK [ARGUMENTS]

The environment is .venv, or the folder that GCRD_VENV names. With GCRD_SKIP_INSTALL=1, a task uses
what is installed there already.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import venv
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = Path(os.environ.get("GCRD_VENV", ROOT / ".venv")).resolve()
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
BUILD_TOOLS = ["meson-python>=0.18", "ninja", "Cython>=3.1", "numpy>=2.0", "scipy>=1.13"]
OLDEST = ["numpy==1.26.4", "scipy==1.11.4"]  # as in pyproject.toml


def call(program: str, *arguments: object, cwd: Path = ROOT, **variables: str) -> None:
    environment = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", **variables}
    command = [str(BIN / program), *map(str, arguments)]
    if status := subprocess.run(command, cwd=cwd, env=environment).returncode:
        sys.exit(status)


def pip_install(*arguments: object) -> None:
    call("python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *arguments)


def build(extras: str = "") -> None:
    if os.environ.get("GCRD_SKIP_INSTALL"):
        return
    if not (BIN / "python").exists():
        venv.create(VENV, with_pip=True)
    print(f"Installing gcrd into {VENV}; the first build takes a minute or two.", flush=True)
    pip_install(*BUILD_TOOLS)
    # A build folder that stays makes later builds incremental.
    pip_install("--no-build-isolation", f"-Cbuild-dir={VENV / 'build'}", f".{extras}")


def install(arguments: list[str]) -> None:
    """install the package, with any extras that are named"""
    build(f"[{','.join(arguments)}]" if arguments else "")


def example(arguments: list[str]) -> None:
    """install it, and run the paper's experiments"""
    build("[plot]" if any(word.startswith("--plot") for word in arguments) else "")
    call("python", "examples/paper.py", *arguments)


def test(arguments: list[str]) -> None:
    """install it, and run the tests"""
    build("[test]")
    call("pytest", *arguments)


def checked(arguments: list[str]) -> None:
    """test the kernels, the methods and the fit in a build with bounds checks"""
    build("[test]")
    target = VENV / "checked"
    pip_install(
        *("--no-build-isolation", "--no-deps", "--upgrade", "--target", target),
        *(f"-Cbuild-dir={VENV / 'build-checked'}", "-Csetup-args=-Dboundscheck=true"),
        *("-Csetup-args=-Doptimization=1", "."),
    )
    folders = ["tests/kernels", "tests/methods", "tests/fit"]
    call("pytest", *folders, *arguments, PYTHONPATH=str(target), GCRD_EXPECT_BOUNDS_CHECKS="1")


def oldest(arguments: list[str]) -> None:
    """run the tests on the oldest NumPy and SciPy that are supported (Python 3.12 at most)"""
    build("[test]")
    target = VENV / "oldest"
    pip_install("--only-binary=:all:", "--no-deps", "--upgrade", "--target", target, *OLDEST)
    call("pytest", *arguments, PYTHONPATH=str(target))


def lint(arguments: list[str]) -> None:
    """run ruff, cython-lint and mypy"""
    build("[dev]")
    call("ruff", "check", ".")
    call("ruff", "format", "--check", ".")
    call("cython-lint", *sorted((ROOT / "gcrd" / "_kernels").glob("*.p[xy][dx]")))
    call("mypy")


def asv(*arguments: object) -> None:
    call("asv", *arguments, cwd=ROOT / "asv_benchmarks")


def prepare_asv() -> None:
    build("[dev]")
    asv("machine", "--yes")


def bench(arguments: list[str]) -> None:
    """run each benchmark once, on the working tree"""
    prepare_asv()
    asv("run", "--python=same", "--quick", "--show-stderr", *arguments)


def bench_compare(arguments: list[str]) -> None:
    """compare two commits, by default HEAD~1 and HEAD"""
    prepare_asv()
    asv("continuous", "--factor=1.2", "--split", *(arguments or ["HEAD~1", "HEAD"]))


def bench_report(arguments: list[str]) -> None:
    """measure HEAD, and write the HTML report of all measured commits"""
    prepare_asv()
    asv("run", "--skip-existing-successful", "HEAD^!", *arguments)
    asv("publish")
    print(f"To read it: cd asv_benchmarks && {BIN / 'asv'} preview")


TASKS: dict[str, Callable[[list[str]], None]] = {
    task.__name__.replace("_", "-"): task
    for task in (install, example, test, checked, oldest, lint, bench, bench_compare, bench_report)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(f"  {name:14} {task.__doc__}" for name, task in TASKS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("task", choices=TASKS)
    parser.add_argument("arguments", nargs=argparse.REMAINDER)
    chosen = parser.parse_args()
    TASKS[chosen.task](chosen.arguments)
