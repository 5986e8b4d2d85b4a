"""Each scenario's draft, pins and draws, kept in the user's state folder at every change."""

import os
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

from platformdirs import user_state_path
from pydantic import BaseModel, ValidationError

from ..core.errors import InputError, SagmpcError
from ..core.output import numbered, write_bytes
from .drafts import Opened
from .draws import Draws
from .edits import merged
from .records import RunRecord
from .runs import digest

MOST_PINS = 6
_MOST_UNDONE = 50
# From Paul Tol's muted scheme, and so apart from the controllers' own colours.
_PIN_COLOURS = ("#882255", "#999933", "#332288", "#44AA99", "#AA4499", "#117733")


class Pin(BaseModel):
    """One controller's run above all, with the settings to go back to."""

    number: int
    colour: str
    controller: str
    key: str
    data: dict[str, Any]


class Kept(BaseModel):
    """A scenario as it is being worked on."""

    file: Opened
    """As it was when it was last opened or saved."""
    data: dict[str, Any]
    history: list[dict[str, Any]]
    """Each version that was asked to be run, the latest last."""
    pins: list[Pin] = []
    draws: Draws | None = None
    unfinished: Draws | None = None
    saved_as: str = ""

    @property
    def is_edited(self) -> bool:
        """Whether it differs from its file."""
        return self.data != self.file.data

    def edit(self, base: dict[str, Any], data: dict[str, Any], *, settled: bool) -> None:
        """Take one tab's change from `base` to `data`, and keep what other tabs have changed."""
        if self.data != base:
            self.settle()
        self.saved_as = self.saved_as if data == base else ""
        self.data = merged(base, data, self.data)
        if settled:
            self.settle()

    def settle(self) -> None:
        """Make the present data a step that Undo comes back to."""
        if self.history[-1:] != [self.data]:
            self.history = [*self.history[-_MOST_UNDONE:], self.data]

    def undo(self) -> None:
        """Go back one step."""
        self.settle()
        self.history = self.history[:-1] or self.history
        self.data = self.history[-1]

    def take_up(self, file: Opened) -> None:
        """Start again from a file, as a step that can be undone."""
        self.settle()
        self.file, self.data = file, file.data
        self.settle()

    def add_pin(self, controller: str, key: str, data: dict[str, Any]) -> None:
        """Unless it is there already."""
        if not any((pin.controller, pin.key) == (controller, key) for pin in self.pins):
            number = max((pin.number for pin in self.pins), default=0) + 1
            colour = min(_PIN_COLOURS, key=[pin.colour for pin in self.pins].count)
            pin = Pin(number=number, colour=colour, controller=controller, key=key, data=data)
            self.pins.append(pin)


def state_folder() -> Path:
    """The system's usual place, unless SAGMPC_STATE_DIR names another."""
    return Path(os.environ.get("SAGMPC_STATE_DIR") or user_state_path("sagmpc", appauthor=False))


class Shelf:
    """Of one working folder. Every request reads afresh, so two servers may share it."""

    def __init__(self, folder: Path) -> None:
        self.place = state_folder().absolute() / "workbench" / digest(str(folder))
        self.troubles: list[str] = []
        """What could not be kept or read, for the page to say."""
        self._lock = threading.RLock()
        self._unwritten: dict[str, bytes] = {}

    def find(self, source: str) -> Kept | None:
        """If that scenario has been opened before."""
        return self._kept(_draft_file(source))

    def all(self) -> list[Kept]:
        """Every draft."""
        names = {path.name for path in self.place.glob("*.json")} | self._unwritten.keys()
        return [kept for n in sorted(names) if n.endswith(".json") and (kept := self._kept(n))]

    @contextmanager
    def changing(self, source: str, file: Opened | None = None) -> Iterator[Kept]:
        """A draft, which is stored when the block ends. Given its file, it may be a new one."""
        with self._lock:
            kept = self.find(source)
            before = kept.model_dump_json() if kept else ""
            if kept is None:
                if file is None:
                    raise InputError(f"the draft of {source} has gone. Reload the page.")
                kept = Kept(file=file, data=file.data, history=[file.data])
            yield kept
            if (after := kept.model_dump_json()) != before:
                self._write(_draft_file(source), after.encode())

    @property
    def last(self) -> str:
        """The scenario that was opened last."""
        return (self._read("last.txt") or b"").decode(errors="replace")

    @last.setter
    def last(self, source: str) -> None:
        if source != self.last:
            self._write("last.txt", source.encode())

    def pin(self, source: str, controller: str, key: str, record: RunRecord) -> Kept:
        """Keep a run for good."""
        with self.changing(source) as kept:
            if len(kept.pins) >= MOST_PINS:
                raise InputError(f"there may be {MOST_PINS} pins. Remove one first.")
            self._write(f"{digest(key)}.npz", record.packed())
            kept.add_pin(controller, key, record.facts.basis.data)
        return kept

    def unpin(self, source: str, number: int) -> Kept:
        """Its run goes too, unless another pin has it."""
        with self._lock:
            with self.changing(source) as kept:
                gone = {pin.key for pin in kept.pins if pin.number == number}
                kept.pins = [pin for pin in kept.pins if pin.number != number]
            for key in gone - {pin.key for other in self.all() for pin in other.pins}:
                with suppress(OSError):
                    (self.place / f"{digest(key)}.npz").unlink()
        return kept

    def record(self, pin: Pin) -> RunRecord | None:
        """None if its file is lost or damaged."""
        with suppress(BadZipFile, EOFError, KeyError, ValueError, zlib.error):
            return RunRecord.unpacked(self._read(f"{digest(pin.key)}.npz") or b"")
        return None

    def _kept(self, name: str) -> Kept | None:
        with self._lock:
            try:
                return (
                    None if (text := self._read(name)) is None else Kept.model_validate_json(text)
                )
            except ValidationError:
                aside = next(p for p in numbered(self.place / f"{name}.damaged") if not p.exists())
                with suppress(OSError):
                    (self.place / name).rename(aside)
                self.troubles.append(f"A kept draft could not be read. It is now {aside}.")
                return None

    def _read(self, name: str) -> bytes | None:
        with suppress(OSError):
            return self._unwritten.get(name) or (self.place / name).read_bytes()
        return None

    def _write(self, name: str, content: bytes) -> None:
        try:
            self.place.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_bytes(self.place / name, [content])
        except (OSError, SagmpcError):
            self._unwritten[name] = content
            self.troubles.append(
                f"{self.place} cannot be written, so edits and pins will be lost when the "
                "workbench ends. Save, or set SAGMPC_STATE_DIR to another folder."
            )
        else:
            self._unwritten.pop(name, None)


def _draft_file(source: str) -> str:
    return f"{digest(source)}.json"
