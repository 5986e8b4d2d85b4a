"""Ends a run that passes its time limit, in whichever thread it is."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_AGAIN_S = 0.2


class TimeLimitPassed(BaseException):
    """Not an `Exception`, so that a controller's own handlers do not swallow it."""


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Raise `TimeLimitPassed` inside, at the first line of Python after the time is up.

    Workers run jobs in threads, where no signal arrives, so the interpreter is asked directly.
    """
    if seconds is None:
        yield
        return
    thread, done, sending = (
        ctypes.c_ulong(threading.get_ident()),
        threading.Event(),
        threading.Lock(),
    )

    def watch(wait_s: float) -> None:
        while not done.wait(wait_s):
            with sending:
                if not done.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        thread, ctypes.py_object(TimeLimitPassed)
                    )
            wait_s = _AGAIN_S

    threading.Thread(target=watch, args=(seconds,), daemon=True).start()
    try:
        yield
    finally:
        with sending:
            done.set()
