"""What historians and SCADA packages call their columns, in several languages.

A known name settles a column's role at once. Under any other name, its content decides.
"""

from collections.abc import Iterable
from contextlib import suppress

from ..errors import InputError
from ..tables.reader import Table


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.replace("+", " ") for name in text.split())


TIME_NAMES = _names(
    "time timestamp time+stamp datetime date+time date time_min time_s time_h dateandtime "
    "timestring t_stamp ts epoch unixtime unix+time time_ms time_us time_ns fecha+y+hora "
    "fecha+hora data+hora zeitstempel horodatage fecha datum hora zeit uhrzeit heure tiempo"
)
TAG_NAMES = _names(
    "tag tagname tag+name point point+name signal variable name varname field tagpath tag+path "
    "item itemid nodeid valuename etiqueta señal variável messstelle tagindex tagid tag+id valueid"
)
VALUE_NAMES = _names(
    "value val reading varvalue valuey realvalue floatvalue valor valeur wert messwert valore"
)
UNIT_NAMES = _names("unit units uom engunits eng+units unidad unidade unité einheit")
VALIDITY_NAMES = _names("validity valid isgood good validez gültigkeit")
"""Columns in which 1 is good and 0 is bad."""
QUALITY_NAMES = (
    *_names("opcquality quality status dataintegrity calidad qualidade qualité qualität"),
    *VALIDITY_NAMES,
)
MILLISECOND_NAMES = _names("millitm millisecond milliseconds msec ms")
DATE_PART_NAMES = (
    _names("year yyyy año ano année jahr"),
    _names("month mes mês mois monat"),
    _names("day dd día dia jour tag"),
)
CLOCK_PART_NAMES = (
    _names("hour hours hh hr hora heure stunde"),
    _names("minute minutes min minuto"),
    _names("second seconds sec ss segundo seconde sekunde"),
)


def first_named(table: Table, names: Iterable[str]) -> str | None:
    """The column with the earliest of these names that no other column shares."""
    for name in names:
        with suppress(InputError):
            if column := table.find(name):
                return column
    return None
