"""Quality flags: which columns hold them, and which readings they mark as bad."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ..errors import quote
from ..tables.cells import Cells, Mask
from ..tables.headers import fold
from .column_names import VALIDITY_NAMES

_BAD = (
    "bad", "uncertain", "questionable", "suspect", "invalid", "inválid", "error", "fail", "false",
    "mal", "dudos", "ruim", "mauvais", "schlecht", "ungültig", "unsicher",
)  # fmt: skip
_GOOD = ("good", "ok", "valid", "válid", "buen", "bom", "boa", "bon", "gut", "gültig")
_OPC_GOOD = 192
_OPC_CODES = {*range(0, 32, 4), *range(64, 92, 4), *range(192, 196), 216}
_OPC_UA_UNCERTAIN = 0x40000000


def holds_quality(sample: Sequence[str]) -> bool:
    """Whether these cells are quality words, or OPC quality codes."""
    if str(_OPC_GOOD) in sample:
        return set(sample) <= set(map(str, _OPC_CODES))
    words = [cell.lower() for cell in sample]
    good = any(word in _GOOD or word[:-1] in _GOOD for word in words)
    return good and all(word.startswith(_BAD + _GOOD) for word in words)


def flagged(cells: Cells, column: str, good: Sequence[str], note: Callable[[str], None]) -> Mask:
    """The rows that a quality column marks as bad. `good` lists the good flags, if stated."""
    codes, found = pd.factorize(cells.astype(object))
    flags = [str(flag).lower() for flag in found]
    if good:
        return np.array([flag not in map(str.lower, good) for flag in flags], dtype=bool)[codes]
    numbers = {flag: int(flag[:12]) for flag in flags if flag.isdecimal()}
    # 0 is good in some historians and bad in OPC, which shows itself by its 192.
    if _OPC_GOOD in numbers.values():
        bad = {flag for flag, code in numbers.items() if code < _OPC_GOOD}
    elif fold(column).rpartition("_")[2] in VALIDITY_NAMES:
        bad = {flag for flag, code in numbers.items() if code != 1}
    else:
        bad = {flag for flag, code in numbers.items() if code >= _OPC_UA_UNCERTAIN}
        if numbers and not bad:
            cure = " State good_quality to use them." * (len(numbers) > 1)
            note(f"The codes in column {quote(column)} are not known, and were ignored.{cure}")
    return np.array([flag in bad or flag.startswith(_BAD) for flag in flags], dtype=bool)[codes]
