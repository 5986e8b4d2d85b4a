"""How two versions of a scenario differ, and how the edits of both are kept."""

from typing import Any

from pydantic import BaseModel

_ABSENT: Any = object()
_MOST_TOLD = 12


def differences(ours: Any, theirs: Any, path: tuple[str, ...] = ()) -> list[str]:
    """The dotted keys at which they differ, with the first one's values."""
    if ours == theirs:
        return []
    own, other = _entries(ours), _entries(theirs)
    if not (own or (other and ours is _ABSENT)):
        return [f"{'.'.join(path)} = {'default' if ours is _ABSENT else _text(ours)}"]
    return [
        line
        for key in own | other
        for line in differences(own.get(key, _ABSENT), other.get(key, _ABSENT), (*path, key))
    ]


def listed(lines: list[str]) -> str:
    """The first few, and how many more there are."""
    more = f" and {len(lines) - _MOST_TOLD} more" if len(lines) > _MOST_TOLD else ""
    return ", ".join(lines[:_MOST_TOLD]) + more


def merged(base: Any, ours: Any, theirs: Any) -> Any:
    """Both sets of edits to `base`. Where both changed one value, ours stands."""
    if theirs in (base, ours):
        return ours
    if ours == base:
        return theirs
    if isinstance(ours, dict) and isinstance(theirs, dict):
        base = base if isinstance(base, dict) else {}
        both = {
            key: merged(*(each.get(key, _ABSENT) for each in (base, ours, theirs)))
            for key in ours | theirs
        }
        return {key: value for key, value in both.items() if value is not _ABSENT}
    lists = [each for each in (base, ours, theirs) if isinstance(each, list)]
    if len(lists) == 3 and len({len(each) for each in lists}) == 1:
        return list(map(merged, *lists))
    return ours


class Basis(BaseModel):
    """What some runs were made from."""

    key: str
    """The same for any two that give the same runs."""
    data: dict[str, Any]
    files: dict[str, str]
    """A digest of each file that was read, by name."""

    def unlike(self, now: "Basis") -> str:
        """How it differs from the present one, in words. Empty if the runs are the same."""
        if self.key == now.key:
            return ""
        changed = [name for name, was in self.files.items() if now.files.get(name, was) != was]
        lines = [f"{name} has changed since" for name in changed] + differences(self.data, now.data)
        return listed(lines) or "made by another version of sagmpc"


def _entries(value: Any) -> dict[str, Any]:
    if isinstance(value, list):
        return {str(index): item for index, item in enumerate(value)}
    return value if isinstance(value, dict) else {}


def _text(value: Any) -> str:
    return {"None": "null", "True": "true", "False": "false"}.get(str(value), str(value))
