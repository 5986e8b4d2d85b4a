"""Warnings of moves that a controller did not have, since its figures are then not its own."""

from collections.abc import Mapping
from typing import Any

_LASTING_MIN = 30
_CAUSES = {
    "move_not_followed": "its meter did not follow it",
    "manual": "it was in manual",
    "overload": "the interlock had cut it",
}


def held_warnings(statistics: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """From each run's statistics: moves held for long or to the end, and biased meters."""
    held: dict[tuple[str, str, str], list[str]] = {}
    biased: dict[str, str] = {}
    for name, summary in statistics.items():
        lasting: dict[tuple[str, str], list[Mapping[str, Any]]] = {}
        for spell in summary.get("moves_held", ()):
            if spell["until_min"] is None or spell["until_min"] - spell["from_min"] > _LASTING_MIN:
                lasting.setdefault((spell["move"], spell["cause"]), []).append(spell)
        for (move, cause), (first, *later) in lasting.items():
            until = "the end" if first["until_min"] is None else f"{first['until_min']:g} min"
            when = f"from {first['from_min']:g} min to {until}"
            when += f", and in {len(later)} later spell{'s' * (len(later) > 1)}" * bool(later)
            held.setdefault((move, when, cause), []).append(name)
        for event in (event for event in summary["events"] if event["kind"] == "meter_biased"):
            said = f"From {event['time_min']:g} min, {event['detail']}. Its meter may be biased."
            biased.setdefault(event["detail"].split()[0], f"Warning: {said}")
    return [
        f"Warning: {move} was out of the hands of {', '.join(names)} {when}: {_CAUSES[cause]}."
        for (move, when, cause), names in held.items()
    ] + list(biased.values())
