"""What the page may do to a draft. Each action answers with the draft as it then is."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.output import write_text
from .comments import with_comments
from .drafts import Opened, PageRequest, ScenarioDraft, choices, document_of, open_scenario, under
from .edits import differences, listed, merged
from .records import RunRecord
from .runs import RunStore, digest
from .saving import replaced_scenario
from .shelf import Kept, Shelf
from .turns import Turns

Answer = dict[str, Any]


class Keeper:
    """These are answered at once, and wait for a turn only to build a plant."""

    ACTIONS = (
        *("choices", "open", "refresh", "keep", "undo", "revert"),
        *("pin", "unpin", "recall", "drop_draws", "drawn", "save"),
    )

    def __init__(self, folder: Path, shelf: Shelf, store: RunStore, turns: Turns) -> None:
        self._folder, self._shelf, self._store, self._turns = folder, shelf, store, turns

    def choices(self, request: PageRequest) -> Answer:
        """The files to choose from. A draft whose file has gone is still among them."""
        found = choices(self._folder)
        worked = [kept for kept in self._shelf.all() if kept.is_edited or kept.pins]
        own = [kept.file.source for kept in worked if kept.file.origin == "file"]
        found["scenarios"] = list(dict.fromkeys([*found["scenarios"], *own]))
        return found | {"edited": [kept.file.source for kept in worked if kept.is_edited]}

    def open(self, request: PageRequest) -> Answer:
        """A scenario, with whatever was done to it before."""
        answer = self._caught_up(request.name)
        self._shelf.last = answer["source"]
        return answer

    def refresh(self, request: PageRequest) -> Answer:
        """As `keep`, and with any change to the file."""
        with self._edited(request):
            pass
        return self._caught_up(request.draft.source)

    def keep(self, request: PageRequest) -> Answer:
        """A tab's edits."""
        with self._edited(request) as kept:
            pass
        return self._answer(kept)

    def undo(self, request: PageRequest) -> Answer:
        """Take back the last change."""
        with self._edited(request) as kept:
            kept.undo()
        return self._answer(kept)

    def revert(self, request: PageRequest) -> Answer:
        """Go back to the file."""
        file = self._opened(request.draft.source)
        with self._edited(request) as kept:
            kept.take_up(file)
        return self._answer(kept)

    def pin(self, request: PageRequest) -> Answer:
        """Keep the runs that are shown."""
        self.keep(request)
        with self._turns.taken():
            tried = self._store.find(request.key)
            record = RunRecord.of(tried)
        name = request.name if request.name in tried.keys else list(tried.keys)[-1]
        return self._answer(self._shelf.pin(request.draft.source, name, tried.basis.key, record))

    def unpin(self, request: PageRequest) -> Answer:
        """Remove a pin."""
        self.keep(request)
        return self._answer(self._shelf.unpin(request.draft.source, request.number))

    def recall(self, request: PageRequest) -> Answer:
        """Go back to a pin's settings, as a step that can be undone."""
        with self._edited(request) as kept:
            kept.settle()
            kept.data = next((p.data for p in kept.pins if p.number == request.number), kept.data)
        return self._answer(kept)

    def drop_draws(self, request: PageRequest) -> Answer:
        """Give up those that are not finished."""
        with self._edited(request) as kept:
            kept.unfinished = None
        return self._answer(kept)

    def drawn(self, request: PageRequest) -> Answer | None:
        """The finished draws, with a warning if they are not of the present settings."""
        with self._shelf.changing(request.draft.source) as kept:
            if (draws := kept.draws) is None:
                return None
            if request.pair and set(request.pair) <= draws.scores[0].keys():
                draws.chosen = request.pair
        if now := self._store.peek(request.key):
            unlike = draws.basis.unlike(now.basis)
        else:
            unlike = listed(differences(draws.basis.data, request.draft.data))
        warning = unlike and f"These draws are of earlier settings: {unlike}."
        return draws.view() | {"warning": warning}

    def save(self, request: PageRequest) -> Answer:
        """To replace a file, the request must have `seen` from an answer about it as it is now."""
        with self._edited(request) as kept:
            name, text, data = request.name.strip(), kept.file.text, kept.data
        source = request.draft.source
        old = replaced_scenario(self._folder, name, self._runnable(source, name, data))
        if old is not None:
            changed = old.source == source and old.text != text
            if request.seen != digest(old.text):
                changes = listed(differences(old.data, kept.file.data)) or "comments or layout"
                return {"seen": digest(old.text), "changes": changes if changed else ""}
            if changed and request.merge:
                text, data = old.text, merged(kept.file.data, data, old.data)
                self._runnable(source, name, data)
        write_text(under(self._folder, name), with_comments(text, data))
        return self._answer(self._moved(kept, self._opened(name)))

    def _runnable(self, source: str, name: str, data: dict[str, Any]) -> set[Path]:
        """The files that a draft reads, if it gives the same runs under its new name."""
        under(self._folder, name)
        with self._turns.taken():
            here = self._store.prepare(
                document_of(ScenarioDraft(source=source, data=data), self._folder)
            )
            with suppress(InputError):
                moved = document_of(ScenarioDraft(source=name, data=data), self._folder)
                if self._store.prepare(moved).keys == here.keys:
                    return here.read
        raise InputError(
            "the files that the scenario names would not be found from there. "
            "Save it in the folder that it came from."
        )

    def _moved(self, old: Kept, file: Opened) -> Kept:
        """The work goes on under the name that it was saved as."""
        with self._shelf.changing(file.source, file) as kept:
            if file.source != old.file.source:
                kept.settle()
                kept.history += old.history
                kept.draws = old.draws or kept.draws
                for pin in old.pins:
                    kept.add_pin(pin.controller, pin.key, pin.data)
                kept.data = old.data
            kept.take_up(file)
        if file.source != old.file.source:
            with self._shelf.changing(old.file.source) as left:
                left.take_up(left.file)
                left.saved_as = "" if left.file.origin == "file" else file.source
        self._shelf.last = file.source
        return kept

    def _opened(self, source: str) -> Opened:
        return open_scenario(self._folder, source, self._turns.taken)

    def _caught_up(self, source: str) -> Answer:
        try:
            file = self._opened(source)
        except InputError as error:
            if (kept := self._shelf.find(source)) is None:
                raise
            gone = kept.file.origin == "file" and not os.path.exists(self._folder / source)  # noqa: PTH110
            cause = f"{source} is no longer there." if gone else str(error)
            return self._answer(kept, f"{cause} This is the draft that was kept.")
        with self._shelf.changing(file.source, file) as kept:
            if not kept.is_edited:
                kept.take_up(file)
        changed = file.origin == "file" and file.text != kept.file.text
        note = f"{source} has changed on disk since these edits began. Save can keep both."
        return self._answer(kept, *[note] * changed)

    @contextmanager
    def _edited(self, request: PageRequest) -> Iterator[Kept]:
        with self._shelf.changing(request.draft.source) as kept:
            base = kept.data if request.base is None else request.base
            kept.edit(base, request.draft.data, settled=request.settled)
            yield kept

    def _answer(self, kept: Kept, *notes: str) -> Answer:
        troubles, self._shelf.troubles = self._shelf.troubles, []
        return {
            **kept.file.model_dump(include={"source", "origin"}),
            "name": kept.file.usual_name,
            "saved": kept.file.data,
            "data": kept.data,
            "can_undo": kept.history != [kept.data],
            "pins": [pin.model_dump(exclude={"key", "data"}) for pin in kept.pins],
            "drawing": kept.unfinished and kept.unfinished.basis.data,
            "notes": [*notes, *dict.fromkeys(troubles)],
        }
