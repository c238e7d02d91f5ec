"""Ctrl-C during a LAPACK iteration, which can neither be cut into steps nor be stopped."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from threading import Event, current_thread, main_thread
from typing import TypeVar

Result = TypeVar("Result")

_PATIENCE = 0.05  # seconds; not every platform interrupts a wait for a signal
_unwanted: ContextVar[Event | None] = ContextVar("unwanted", default=None)


def in_background(kernel: Callable[..., Result], *arguments: object) -> Result:
    """Run it in a thread while this one waits for signals. Abandoned, it ends at its next step."""
    if current_thread() is not main_thread():  # which alone gets signals
        return kernel(*arguments)
    context, unwanted, pool = copy_context(), Event(), ThreadPoolExecutor(1)
    context.run(_unwanted.set, unwanted)
    try:
        try:
            future = pool.submit(context.run, kernel, *arguments)
        except RuntimeError:  # no thread is to be had, as at exit
            return kernel(*arguments)
        while not future.done():
            wait([future], _PATIENCE)
        pool.shutdown()
        return future.result()
    finally:
        unwanted.set()
        pool.shutdown(wait=False)


def stop_if_abandoned() -> None:
    if (unwanted := _unwanted.get()) and unwanted.is_set():
        raise KeyboardInterrupt
