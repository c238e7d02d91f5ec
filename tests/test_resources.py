"""Memory limits, interruption, threads and processes."""

import _thread
import gc
import signal
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from planted import bitmead, dense, sandwich

import gcrd
from gcrd import GCRDSolver
from gcrd._kernels.staircase import staircase

CASES = [sandwich(seed, 4, 3, 2, 10).P for seed in range(24)]


@pytest.mark.parametrize("dtype", ["f8", "i1"])
def test_a_huge_input_is_refused_before_it_is_copied(dtype):
    with pytest.raises(gcrd.ProblemTooLargeError, match=r"GiB.*max_memory"):
        GCRDSolver().fit(np.broadcast_to(np.ones(1, dtype), (3, 10**5, 10**5)))


def test_a_small_input_with_a_huge_cost_is_refused():
    P = np.random.default_rng(0).standard_normal((100_000, 2, 1))
    with pytest.raises(gcrd.ProblemTooLargeError, match="TiB"):
        GCRDSolver().fit(P)
    with pytest.raises(gcrd.ProblemTooLargeError, match="32-bit"):
        GCRDSolver("staircase", max_memory=np.inf).fit(P)


def test_the_limit_can_be_set():
    P = dense(0, 20).P
    with pytest.raises(gcrd.ProblemTooLargeError):
        gcrd.gcrd(P, max_memory=1e6)
    assert gcrd.gcrd(P, max_memory=1e8).shape == (20, 20)


def test_ctrl_c_stops_a_kernel(request):
    # A job in the background starts with the signal ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, previous))
    P = np.random.default_rng(0).standard_normal((1000, 2, 1))
    timer = threading.Timer(0.05, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt) as caught:
        staircase(P, 1, (), 1e-8, True, 0)
    assert "workspace" in str(caught.traceback[-1].path)  # from inside, not after it ended


def test_threads_give_the_results_of_fits_in_turn():
    in_turn = list(map(gcrd.gcrd, CASES))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(gcrd.gcrd, CASES * 4)) == in_turn * 4


def test_joblib_processes():
    solvers = joblib.Parallel(n_jobs=2)(joblib.delayed(GCRDSolver().fit)(P) for P in CASES[:4])
    assert [(s.row_degrees_, len(s.zeros_)) for s in solvers] == [((10, 14), 4)] * 4


def test_fits_leave_no_memory_behind():
    def traced_after(count):
        for _ in range(count):
            GCRDSolver().fit(bitmead().P).zeros_  # noqa: B018
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()  # the kernels allocate through Python, so it sees them
    try:
        warm = traced_after(100)
        assert traced_after(3000) - warm < 8 * 3000  # less than one pointer for each fit
    finally:
        tracemalloc.stop()
