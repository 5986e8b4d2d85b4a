"""Runs the server to its end, and keeps the result however that end comes."""

import asyncio
import os
import signal
import threading
import time
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from importlib.util import find_spec
from typing import Any

from ..._run import Result
from ..._simulation import Simulation
from ...core.claims import claimed
from ...core.errors import SagmpcError
from ...core.output import check_destination
from .options import Access, Pace


class _ServedResult(Result):
    _command = "serve"


class ServedSimulation(Simulation):
    """A simulation whose moves come from OPC UA clients."""

    name = "opcua"

    def serve(
        self,
        access: Access,
        pace: Pace,
        out: str | os.PathLike[str] | None,
        *,
        report: bool,
        show_truth: bool,
        ready: Callable[[str], None] | None,
    ) -> Result | None:
        """Ctrl-C and failures are raised again once the folder is written."""
        if find_spec("asyncua") is None:
            cure = 'Install it with pip install ".[opcua]" in the sagmpc folder.'
            raise SagmpcError(f"Serving needs asyncua. {cure}")
        from .server import MillServer

        if out is not None:
            check_destination(out, _ServedResult._command)
        server = MillServer(self, access, pace, show_truth=show_truth)
        with nullcontext() if out is None else claimed(out):
            try:
                with _stopped_by_sigterm(server.stop):
                    _run_apart(server.run(ready or (lambda address: None)), server.stop)
            finally:
                result = _ServedResult(**vars(self.outcome())) if self.sample else None
                if result is not None and out is not None:
                    result.save(out, report=report)
        return result


def _run_apart(work: Coroutine[Any, Any, None], stop: Callable[[], None]) -> None:
    """In a thread, so that Ctrl-C never lands inside a sample, and a notebook's loop is no bar."""
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(asyncio.run, work)
        try:
            while not running.done():
                time.sleep(0.05)  # On Windows, Ctrl-C does not end a long wait.
        finally:
            stop()
        running.result()


@contextmanager
def _stopped_by_sigterm(stop: Callable[[], None]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda *_: stop())
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before or signal.SIG_DFL)
