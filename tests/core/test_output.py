import csv
import errno
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from sagmpc.core.errors import InputError, SagmpcError
from sagmpc.core.output import (
    check_destination,
    csv_text,
    safe_name,
    staged_folder,
    write_csv,
    write_text,
)
from sagmpc.core.tables.reader import read_table


def save(folder, name="a.txt", then=lambda: None):
    with staged_folder(folder) as staging:
        write_text(staging / "figures" / name, name)
        then()


def saved(folder):
    return sorted(path.name for path in folder.rglob("*.txt"))


def failing(error):
    def fail(*_):
        raise error

    return fail


def test_csv_bytes(tmp_path):
    frame = pd.DataFrame({"=x": [-1.5, float("nan")], "name": ["=1+1", "é, -3"], "n": ["-3", "@a"]})
    write_csv(frame, tmp_path / "a.csv")
    expected = "'=x,name,n\n-1.5,'=1+1,-3\n,\"é, -3\",'@a\n"
    assert (tmp_path / "a.csv").read_bytes() == expected.encode()


def test_every_kind_of_column_is_written_as_pandas_writes_it(monkeypatch):
    frame = pd.DataFrame(
        {
            "float": [float("inf"), float("-inf"), float("nan"), -0.0, 1e-300],
            "single": pd.Series([0.1, None, -2, 3, 4], dtype="float32"),
            "count": pd.array([1, None, -3, 4, 5], dtype="Int64"),
            "flag": [True, False, True, True, False],
            "time": pd.to_datetime(["2020-01-01 10:30", None, *["2020-01-02 00:01"] * 3]),
            "text": ['a "b"', None, "c\nd", "", "e"],
            "mixed": [1.5, "x", None, 2, True],
        }
    )
    monkeypatch.setattr("sagmpc.core.output._CELLS_AT_ONCE", 16)
    for part in (frame, frame.iloc[:0], frame[["float"]]):
        assert csv_text(part) == part.to_csv(index=False, lineterminator="\n")


def test_floats_of_every_size_are_spelled_as_pandas_spells_them():
    digits = (1, -1, 1 / 3, -9.518813118536153, 9.999999999999998)
    frame = pd.DataFrame({"x": [d * 10.0**power for power in range(-323, 308) for d in digits]})
    assert csv_text(frame) == frame.to_csv(index=False, lineterminator="\n")


def test_floats_read_back_as_written(tmp_path):
    values = [0.1 + 0.2, 1 / 3, 1e-300, -123456789.12345679, 2.863, 1e-4 / 3, 1e-7 / 3, 1e22 / 3]
    write_csv(pd.DataFrame({"x": values, "y": 1}), tmp_path / "a.csv")
    rows = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert [float(row["x"]) for row in rows] == values
    assert read_table(tmp_path / "a.csv").numbers("x").tolist() == values


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    write_text(tmp_path / "a", "old")
    monkeypatch.setattr("os.fsync", failing(OSError(errno.ENOSPC, "No space left")))
    with pytest.raises(SagmpcError, match="No space left"):
        write_text(tmp_path / "a", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["pid_rock", "mpc-2", "Café 1.5"])
def test_ordinary_names_are_left_alone(name):
    assert safe_name(name) == name


def test_awkward_names_become_safe_and_stay_distinct():
    names = [
        safe_name(n) for n in ["../x", "..\\x", "a:b", "a?b", "", "..", "NUL", "a.", "é" * 300]
    ]
    assert len(set(names)) == len(names)
    for name in names:
        assert not set(name) & set('<>:"/\\|?*')
        assert "." not in (name[0], name[-1])
        assert name.upper() != "NUL"
        assert len(name.encode()) < 128


def test_earlier_results_are_replaced_whole(tmp_path):
    save(tmp_path / "new" / "out")
    save(tmp_path / "new" / "out", "b.txt")
    assert saved(tmp_path) == ["b.txt"]
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["out"]


def test_the_working_folder_can_take_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(".")
    save(".", "b.txt")
    assert saved(Path()) == ["b.txt"]


@pytest.mark.parametrize("place", ["mine.txt", "figures/mine.txt"])
def test_a_folder_with_other_files_is_never_cleared(tmp_path, place):
    out = tmp_path / "out"
    save(out)
    with pytest.raises(InputError, match=r"mine\.txt"):
        save(out, "b.txt", then=(out / place).touch)
    with pytest.raises(InputError, match="not an earlier result"):
        check_destination(out)
    assert saved(tmp_path) == ["a.txt", "mine.txt"]


@pytest.mark.parametrize("path", ["file", "file/out"])
def test_a_file_in_the_way_is_refused_early(tmp_path, path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="is a file"):
        check_destination(tmp_path / path)


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_a_failure_while_writing_leaves_earlier_results(tmp_path, error):
    save(tmp_path / "out")
    with pytest.raises((KeyboardInterrupt, SagmpcError)):
        save(tmp_path / "out", "b.txt", then=failing(error))
    assert saved(tmp_path) == ["a.txt"]


def test_ctrl_c_in_the_middle_of_the_swap_is_undone(tmp_path, monkeypatch):
    save(tmp_path / "out")
    rename = Path.rename

    def interrupted(source, target):
        rename(source, target)
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        save(tmp_path / "out", "b.txt")
    assert saved(tmp_path / "out") == ["a.txt"]


def test_a_kill_in_the_middle_of_the_swap_is_undone_by_the_next_run(tmp_path):
    save(tmp_path / "out")
    code = """
import os, pathlib, sys
from sagmpc.core.output import staged_folder
with staged_folder(sys.argv[1]) as staging:
    pathlib.Path.rename = lambda source, target: (os.rename(source, target), os._exit(9))
"""
    assert subprocess.call([sys.executable, "-c", code, tmp_path / "out"]) == 9
    check_destination(tmp_path / "out")
    assert saved(tmp_path / "out") == ["a.txt"]
