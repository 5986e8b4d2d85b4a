"""`sagmpc.power`."""

import os

import pandas as pd

from .core.tables.reader import read_table
from .plant.sag.power_table import COLUMNS, with_power


def power(mills: str | os.PathLike[str]) -> pd.DataFrame:
    """Morrell's gross power for each mill of a table, as the column `power_kw`.

    Args:
        mills: The table's path. What was assumed is listed in the frame's `attrs["notes"]`.
    """
    return with_power(read_table(mills, expect=list(COLUMNS)))
