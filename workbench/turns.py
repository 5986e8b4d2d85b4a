"""Requests take turns to compute, since CasADi and matplotlib are not safe across threads."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager


class Turns:
    """A fair lock. Long work gives way between samples, so that no tab holds up another."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._queue: deque[int] = deque()

    @contextmanager
    def taken(self) -> Iterator[None]:
        """Wait for a turn, and keep it to the end of the block."""
        self._join()
        try:
            yield
        finally:
            self._leave()

    def give_way(self) -> None:
        """Let everyone who is waiting go first."""
        if len(self._queue) > 1:
            self._leave()
            self._join()

    def _join(self) -> None:
        thread = threading.get_ident()
        with self._changed:
            self._queue.append(thread)
            self._changed.wait_for(lambda: self._queue[0] == thread)

    def _leave(self) -> None:
        with self._changed:
            self._queue.popleft()
            self._changed.notify_all()
