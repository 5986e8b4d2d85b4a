"""Damage exports of every layout at random. Each must be read, or refused in one line.

Usage: python benchmarks/fuzz_readers.py [CPU_SECONDS] [SEED]. It needs a POSIX system.
"""

import gzip
import io
import random
import re
import resource
import runpy
import signal
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from measuring import peak_memory_mb

from sagmpc.core.errors import InputError
from sagmpc.core.logs.history import read_history
from sagmpc.core.tables.reader import read_table

MOST_SECONDS, MOST_BYTES = 10, 3 * 2**30
TESTS = Path(__file__).parents[1] / "tests" / "core" / "logs"
PIECES = [
    *(piece.encode() for piece in ',;\t"\n :-./#0'),
    *(b"", b"\0", b"\xff", b"9" * 25, b"1e999", b"nan", b"Z", b"+25:00", b"24:00", b"$RT_OFF$"),
    *(b"time", b"value", b"tag", b"Count", b"192", b"0000-00-00", b"9999-12-31", b"," * 300),
    *(text.encode() for text in ("²", "٣٣", "\u2028", "(s)", "Date", "ms", "hour")),
]


class TooSlow(BaseException):
    """One file took longer than the cap. No reader can catch it by mistake."""


def samples(exports: dict[str, Any]) -> list[bytes]:
    """Small files of every layout and kind."""
    log = exports["readings"](0)[:12]
    files = [write(log) for write in exports["LAYOUTS"].values()]
    files.append(exports["stamped"]("%H:%M")(log))
    workbook, cell = io.BytesIO(), exports["ods_cell"]
    log.to_excel(workbook)
    rows = [[cell("string", "time_min"), cell("string", "x")], [cell("float", 1)] * 2]
    files += [workbook.getvalue(), exports["ods"](rows), (TESTS / "log.xls").read_bytes()]
    return [file.encode() if isinstance(file, str) else file for file in files]


def bombs(exports: dict[str, Any]) -> list[bytes]:
    """Small files that stand for huge ones."""
    cell = exports["ods_cell"]("float", 1, 'table:number-columns-repeated="16000"')
    sheet = zipfile.ZipFile(io.BytesIO(exports["ods"]([[cell]])))
    parts = {name: sheet.read(name) for name in sheet.namelist()}
    repeated = b'<table:table-row table:number-rows-repeated="1000000">'
    parts["content.xml"] = parts["content.xml"].replace(b"<table:table-row>", repeated)
    tags = "".join(f"t{n},{n},1\n" for n in range(30_000))
    return [
        gzip.compress(b"0" * 10**7) * 150,
        exports["zipped"](**parts),
        f"tag,time_min,value\n{tags}".encode(),
        (",".join(["time,x"] * 1000) + "\n" + ",".join(["2024-01-31,1"] * 1000)).encode(),
    ]


def damaged(raw: bytes, rng: random.Random, zipped: Callable[..., bytes]) -> bytes:
    """A few bytes, cells or lines changed. In an archive, mostly those of a file inside."""
    if raw.startswith(b"PK") and rng.random() < 0.7:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        parts = {name: archive.read(name) for name in archive.namelist()}
        name = rng.choice([name for name in parts if "sheet" in name] or list(parts))
        return zipped(**parts | {name: damaged(parts[name], rng, zipped)})
    for _ in range(rng.choice([1, 1, 2, 5, 20])):
        at, how = rng.randrange(len(raw) + 1), rng.randrange(5)
        if how == 0:
            raw = raw[:at] + rng.choice(PIECES) + raw[at + rng.randrange(4) :]
        elif how == 1:
            raw = raw[:at] + rng.randbytes(1) + raw[at + 1 :]
        elif how == 2:
            cells = re.split(rb"([,;\n])", raw)
            cells[rng.randrange(len(cells))] = rng.choice([*PIECES, rng.choice(cells)])
            raw = b"".join(cells)
        elif how == 3:
            lines = raw.split(b"\n")
            lines[rng.randrange(len(lines))] = rng.choice([b"", rng.choice(lines)])
            raw = b"\n".join(lines)
        elif rng.random() < 0.3:
            raw = raw[:at]
    return raw


def read(path: Path, rng: random.Random) -> object:
    """Everything that a caller would ask of the file."""
    if rng.random() < 0.1:
        table = read_table(path)
        return [table.parse(name) for name in table.columns[:8]]
    zone = rng.choice([None] * 19 + ["America/Santiago"])
    history = read_history(path, expect=rng.choice([[], ["power_kw"]]), timezone=zone)
    return [(history.numbers(name), history.stored(name)) for name in history.columns[:8]]


def give_up(*_: object) -> None:
    """End a read at the cap."""
    raise TooSlow


def main(budget_s: float = 120, seed: float = 0) -> int:
    """Print the outcomes. A file that fails is kept."""
    exports, rng = runpy.run_path(str(TESTS / "test_exports.py")), random.Random(seed)
    files, queue, outcomes, slowest_s = samples(exports), bombs(exports), Counter(), 0.0
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGPROF, give_up)
    warnings.simplefilter("error")
    folder = Path(tempfile.mkdtemp(prefix="sagmpc-fuzz-"))
    path = folder / "log"
    while time.process_time() < budget_s:
        raw = queue.pop() if queue else damaged(rng.choice(files), rng, exports["zipped"])
        path.write_bytes(raw)
        started = time.process_time()
        signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
        try:
            read(path, rng)
            outcome = "read"
        except InputError as error:
            outcome = "refused" if "\n" not in str(error) else "FAILED: several lines"
        except (Exception, TooSlow) as error:
            place = [f for f in traceback.extract_tb(error.__traceback__) if "core" in f.filename]
            ours = [f for f in place if "site-packages" not in f.filename][-1]
            outcome = f"FAILED: {type(error).__name__} at {Path(ours.filename).name}:{ours.lineno}"
        signal.setitimer(signal.ITIMER_PROF, 0)
        slowest_s = max(slowest_s, time.process_time() - started)
        if outcome.startswith("FAILED") and outcome not in outcomes:
            print(outcome, path.rename(folder / str(len(outcomes))))
        outcomes[outcome] += 1
    print(dict(outcomes), f"slowest {slowest_s:.1f} s, peak {peak_memory_mb():.0f} MB")
    return int(any(outcome.startswith("FAILED") for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:])))
