"""A time zone from its name or its offset."""

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from ..errors import InputError, quote, suggest
from ..tables.timestamps import ZONES_H

_OFFSET = re.compile(r"\(?(?:utc|gmt)?([-+])(\d\d?)(?::?([0-5]\d)|(\.\d+))?\)?")
_MOST_HOURS = 14
_CURE = " Use a place such as Australia/Sydney, or an offset such as UTC+10."


def time_zone(name: str) -> tzinfo:
    """Australia/Sydney, AEST or UTC+10, in any letter case. A plus sign means east."""
    if found := _OFFSET.fullmatch("".join(name.split()).casefold().replace("−", "-")):
        hours = float(found[2] + (found[4] or "")) + int(found[3] or 0) / 60
        if hours > _MOST_HOURS:
            raise InputError(f"no time zone is as far from UTC as {quote(name)}.{_CURE}")
        return timezone(timedelta(hours=hours if found[1] == "+" else -hours))
    zones = {zone.casefold(): zone for zone in sorted(available_timezones())}
    key = name.strip().replace(" ", "_").casefold()
    if key in zones:
        return ZoneInfo(zones[key])
    if key in ZONES_H:
        return timezone(timedelta(hours=ZONES_H[key]))
    # A short name that is nearly right is another continent's, and Etc/ reverses its signs.
    places = [zone for zone in zones.values() if "/" in zone and not zone.startswith("Etc/")]
    named = [zone for zone in places if key in zone.casefold().split("/")]
    hint = f" Did you mean {quote(named[0])}?" if named else suggest(key, places * ("/" in key))
    raise InputError(f"unknown time zone {quote(name)}.{hint if ' Did' in hint else _CURE}")


def zone_notes(zone: tzinfo | None) -> list[str]:
    """What may surprise whoever named it."""
    if found := re.fullmatch(r"Etc/GMT([-+])([1-9]\d?)", str(zone)):
        side = "west" if found[1] == "+" else "east"
        other = f"For the opposite, write UTC{found[1]}{found[2]}."
        return [f"{zone} is {found[2]} hours {side} of Greenwich. {other}"]
    return []
