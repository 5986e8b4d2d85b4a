"""A program that turns the workbook on its standard input into JSON on its standard output.

Calamine is native code, and ends the whole process if a damaged workbook makes it ask for too
much memory. So it runs apart, and imports nothing of sagmpc.
"""

import contextlib
import io
import json
import re
import sys
import zipfile
from datetime import datetime, timedelta

_MEMORY_BYTES = 3 * 2**30
_PERCENTAGE = re.compile(rb'<[^<>]*office:value-type="percentage"[^<>]*>')


def main(most_cells: int) -> None:
    """Write each sheet's title, whether it is visible, and its rows as text."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    book = CalamineWorkbook.from_filelike(io.BytesIO(_as_shown(sys.stdin.buffer.read())))
    sheets = []
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            last_row, last_column = sheet.end or (0, 0)
            most_cells -= (last_row + 1) * (last_column + 1)
            if most_cells < 0:
                sys.exit("too many cells")
            rows = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
            sheets.append((about.name, about.visible == SheetVisibleEnum.Visible, rows))
    sys.stdout.write(json.dumps(sheets))


def _as_shown(raw: bytes) -> bytes:
    """An OpenDocument cell shown as 25% holds 0.25, and calamine does not give its format."""
    if not raw.startswith(b"PK"):
        return raw

    def scaled(cell: re.Match[bytes]) -> bytes:
        return re.sub(
            rb'(?<=office:value=")[^"]+', lambda v: b"%.15g" % (100 * float(v[0])), cell[0]
        )

    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            new.writestr(name, _PERCENTAGE.sub(scaled, content) if ".xml" in name else content)
    return packed.getvalue()


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


if __name__ == "__main__":
    main(int(sys.argv[1]))
