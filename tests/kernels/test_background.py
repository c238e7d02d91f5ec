import _thread
import signal
import threading

import numpy as np
import pytest
from planted import normal, unobservable, zero_error

import gcrd
from gcrd._base.limits import memory_limit
from gcrd._kernels.background import in_background
from gcrd._kernels.least_norm import least_norm
from gcrd._kernels.zeros import near_zeros

CASE = unobservable(0, 210, 6)


def test_a_large_eigenproblem_gives_its_zeros():
    zeros, distances, _ = near_zeros(CASE.P, True, (1,) * 210, (), 0)
    assert zero_error(zeros[distances < 1e-11], CASE.zeros) < 1e-7


def test_the_memory_limit_and_its_error_cross_the_threads():
    with memory_limit(2e6), pytest.raises(gcrd.ProblemTooLargeError):
        near_zeros(CASE.P, True, (1,) * 210, (), 0)


def test_ctrl_c_returns_at_once_and_ends_the_abandoned_kernel(request):
    # A job in the background starts with the signal ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, previous))
    A = normal(np.random.default_rng(0), (900, 900))
    has_returned, has_ended, outcomes = threading.Event(), threading.Event(), []

    def kernel():
        _thread.interrupt_main()
        outcomes.append(has_returned.wait(30))  # as LAPACK would, deaf to signals
        try:
            least_norm(A, A, 1e-12)
        except KeyboardInterrupt:
            outcomes.append("stopped")
        has_ended.set()

    with pytest.raises(KeyboardInterrupt):
        in_background(kernel)
    has_returned.set()
    has_ended.wait(30)
    assert outcomes == [True, "stopped"]
