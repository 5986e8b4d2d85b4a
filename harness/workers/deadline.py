"""Ends a run that passes its time limit, whether it is computing or waiting."""

import ctypes
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from contextvars import copy_context
from typing import TypeVar

Answer = TypeVar("Answer")
_AGAIN_S, _GRACE_S = 0.2, 1.0


class TimeLimitPassed(BaseException):
    """Not an `Exception`, so that a controller's own handlers do not swallow it."""


def within(seconds: float | None, work: Callable[[], Answer]) -> Answer:
    """What `work` gives, or `TimeLimitPassed`.

    It runs in a thread of its own, which ends at its first line of Python after the time is up.
    One that is asleep or waiting reaches no such line, and is left behind until it does.
    """
    if seconds is None:
        return work()
    answer: Future[Answer] = Future()

    def attempt() -> None:
        with suppress(TimeLimitPassed):
            try:
                answer.set_result(work())
            except (Exception, SystemExit, KeyboardInterrupt) as error:
                answer.set_exception(error)

    thread = threading.Thread(target=copy_context().run, args=[attempt], daemon=True)
    thread.start()
    try:
        _wait(thread, seconds, lambda: None)
        if not answer.done():
            raise TimeLimitPassed
        return answer.result()
    finally:
        if not answer.done():
            _wait(thread, _GRACE_S, lambda: _interrupt(thread))


def _wait(thread: threading.Thread, seconds: float, meanwhile: Callable[[], None]) -> None:
    """In short waits, since on Windows Ctrl-C does not end a long one."""
    end = time.monotonic() + seconds
    while thread.is_alive() and (left_s := end - time.monotonic()) > 0:
        meanwhile()
        thread.join(min(left_s, _AGAIN_S))


def _interrupt(thread: threading.Thread) -> None:
    """No signal reaches a thread, so the interpreter is asked directly."""
    identity = ctypes.c_ulong(thread.ident or 0)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(identity, ctypes.py_object(TimeLimitPassed))
