from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sagmpc.core.errors import InputError
from sagmpc.core.logs.history import read_history

NAN = np.nan


@pytest.fixture
def read(table_file):
    return lambda text, **options: read_history(table_file(text), **options)


def log(*times):
    return "time;x\n" + "".join(f"{time};{number}\n" for number, time in enumerate(times))


def noted(history, words):
    return any(words in note for note in history.notes)


@pytest.mark.parametrize(
    "time",
    [
        "1997-10-14 13:05",
        "1997-10-14T13:05:00.000",
        "1997/10/14 13:05:00",
        "14/10/1997 13:05",
        "10/14/97 1:05 PM",
        "14.10.1997 13.05.00",
        "14-Oct-97 13:05:00",
        "Tuesday, October 14, 1997 1:05:00 p.m.",
        "14 oct. 1997 13h05",
        "14OCT1997:13:05:00",
        "19971014T130500",
        "35717,54513889",
    ],
)
def test_ways_to_write_a_time(read, time):
    assert list(read(log(time)).times) == [pd.Timestamp(1997, 10, 14, 13, 5)]


@pytest.mark.parametrize(
    "time",
    [
        "1997-10-14T03:05Z",
        "1997-10-14 13:05+10:00",
        "1997-10-13 23:35 -0330",
        "14/10/1997 13:05 AEST",
        "876798300",
        "876798300000",
    ],
)
def test_ways_to_write_an_instant(read, time):
    assert list(read(log(time)).times) == [pd.Timestamp("1997-10-14 03:05", tz="UTC")]


def test_noon_and_midnight(read):
    times = ["1/31/2024 12:00 AM", "1/31/2024 12:00 PM", "1/31/2024 24:00"]
    assert read(log(*times)).time_min.tolist() == [0, 720, 1440]


@pytest.mark.parametrize(
    "text",
    [
        "time_min,x\n0,1\n90,2\n",
        "Time (s),x\n0,1\n5400,2\n",
        "time,x\nh,-\n0,1\n1.5,2\n",
        "time,x\n0 min,1\n1.5 h,2\n",
        "Date,Time,x\n2024-01-31,23:00,1\n2024-02-01,0:30,2\n",
        "x,Fecha\n1,2024-01-31 23:00\n2,2024-02-01 00:30\n",
    ],
)
def test_kinds_of_time_column(read, text):
    history = read(text)
    assert (history.time_min.tolist(), history.columns) == ([0, 90], ["x"])


def test_day_order(read):
    unclear = log("01/02/2024 10:00", "01/03/2024 10:00")
    with pytest.raises(InputError, match=r"line 2.*day or the month first"):
        read(unclear)
    assert read(unclear, day_first=True).time_min[1] == 29 * 1440
    assert read(unclear, day_first=False).time_min[1] == 1440
    unbroken = read(log("01/02/2024 23:59", "02/02/2024 00:00"))
    assert unbroken.times[0].month == 2
    assert noted(unbroken, "day first")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (log("13/01/2024", "01/14/2024"), "line 3.*Use one order"),
        (log("2024-02-28", "2024-02-30"), "line 3.*not a real date"),
        (log("2024-02-28 25:00"), "not a real date"),
        (log("2024-02-27", "2024-02-28", "2024-0"), 'line 4.*"2024-0" is not a time'),
        (log("2024-02-28 10:00 EST"), "unknown or ambiguous"),
        (log("2024-02-28 10:00Z", "2024-02-28 11:00"), "no UTC offset"),
        (log(0, 1), "no unit"),
        (log("10:00", "10:61"), "line 3.*not a time"),
        (log("early", "late"), "is not a time"),
        ("a,b\n1,2\n", "no time column"),
        ("time,time,a\n2024-01-01,2024-01-02,2\n", "they differ"),
    ],
)
def test_unclear_times_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


AUTUMN = [f"2024-04-07 {time}" for time in ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]]


@pytest.mark.parametrize(
    ("times", "order"),
    [
        (AUTUMN, [0, 1, 2, 3, 4, 5]),
        (AUTUMN[::-1], [5, 4, 3, 2, 1, 0]),
        (sorted(AUTUMN), [0, 1, 3, 2, 4, 5]),
    ],
)
def test_clocks_going_back(read, times, order):
    history = read(log(*times), timezone="australia/sydney")
    assert history.time_min.tolist() == [0, 30, 60, 90, 120, 150]
    assert history.numbers("x").tolist() == order


def test_clocks_going_back_with_no_zone_is_noted(read):
    assert noted(read(log(*AUTUMN)), "state the time zone")


def test_clocks_going_forward(read):
    zone = "Australia/Sydney"
    assert read(log("2024-10-06 01:59", "2024-10-06 03:00"), timezone=zone).time_min[1] == 1
    with pytest.raises(InputError, match="never occurred"):
        read(log("2024-10-06 02:30"), timezone=zone)
    with pytest.raises(InputError, match='Did you mean "Australia/Sydney"'):
        read(log("2024-10-06 02:30"), timezone="Australia/Sidney")


def test_unsorted_and_repeated_times_and_gaps(read):
    history = read("time_min,x,y\n1,10,1\n0,20,2\n1,30,\nMean,0,0\n2,40,4\n3,50,5\n60,60,6\n")
    assert history.time_min.tolist() == [0, 1, 2, 3, 60]
    assert history.numbers("x").tolist() == [20, 30, 40, 50, 60]
    assert history.numbers("y").tolist() == [2, 1, 4, 5, 6]
    assert history.row_of.tolist() == [1, 0, 1, -1, 2, 3, 4]
    assert (history.step_min, history.gaps.tolist()) == (1, [4])
    for words in [
        "no time: line 5",
        "backwards at line 3",
        "merged: line 4",
        "57 min before line 8",
        "and not line 2",
    ]:
        assert noted(history, words)


def test_cells_with_no_reading(read):
    cells = ["1.5", "Bad", "I/O Timeout", "#N/A", "", "-9999.0", "3.4E+38", "-9990", "ON"]
    history = read("time_min,x\n" + "".join(f"{n},{cell}\n" for n, cell in enumerate(cells)))
    np.testing.assert_equal(history.numbers("x"), [1.5, *[NAN] * 6, -9990, 1])
    assert noted(history, '"I/O Timeout" × 1')


@pytest.mark.parametrize(
    "text",
    [
        "Export\nTime:,2024-02-01\n\ntime,Power (MW),weight_t\n{a},2.5,170\n{b},3,Bad\n",
        "time,21-JI-001,21-WI-002\n,Power,Weight\n,MW,t\n{a},2.5,170\n{b},3,\n",
        ",SAG,\ntime,Power,Weight\nyyyy-mm-dd,MW,t\n{a},2.5,170\n{b},3,\n",
        'time,"Power\n(MW)",weight_t\n{a},2.5,170\n{b},3,\n',
        "time,power_kw,weight_t,weight_t quality\n{a},2500,170,Good\n{b},3000,0,Bad\n",
        "Tag,Timestamp,Value,Units\npower,{a},2.5,MW\npower,{b},3,MW\nweight,{a},170,t\n",
        (
            "time,tagname,value,quality\n{a},power_kw,2500,192\n{a},weight_t,170,192\n"
            "{b},weight_t,0,0\n{b},power_kw,3000,192\n"
        ),
        "Tag,Description,Unit,{a},{b}\nPower,Motor,MW,2.5,3\nWeight,Load cell,t,170,Bad\n",
    ],
)
def test_layouts_of_exports(read, text):
    history = read(text.format(a="2024-01-31 10:00", b="2024-01-31 10:01"))
    assert history.time_min.tolist() == [0, 1]
    assert history.numbers("power_kw").tolist() == [2500, 3000]
    np.testing.assert_equal(history.numbers("weight_t"), [170, NAN])


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
def test_files_with_stored_times(tmp_path, kind):
    times = pd.date_range("2024-01-31 23:59", periods=3, freq="min")
    frame, path = pd.DataFrame({"x": [1.234, NAN, 3]}, index=times), tmp_path / f"t.{kind}"
    (frame.to_excel if kind == "xlsx" else frame.to_parquet)(path)
    history = read_history(path)
    assert list(history.times) == list(times)
    np.testing.assert_equal(history.numbers("x"), [1.234, NAN, 3])


def test_a_users_time_is_read_like_the_files(read):
    history = read(log("31/01/2024 10:00"), timezone="Australia/Perth")
    assert history.minutes_at("01/02/2024 10:30") == 1470
    assert history.minutes_at("2024-01-31T02:00Z") == 0
    assert [read("time_min,x\n0,1\n").minutes_at(text) for text in ("90", "2 h")] == [90, 120]
    with pytest.raises(InputError, match="not a time"):
        history.minutes_at("noon")


def test_a_log_longer_than_the_blocks_it_is_read_in(read):
    times = np.datetime64("2024-01-01T00:00") + np.arange(60_000)
    history = read(log(*times.astype(str)))
    np.testing.assert_equal(history.time_min, np.arange(60_000))
    np.testing.assert_equal(history.numbers("x"), np.arange(60_000))
    assert history.notes == []


@pytest.mark.parametrize(
    ("times", "options", "words"),
    [
        (["24-03-13 23:00", "24-03-14 01:00"], {}, "year first"),
        (["24/03/13 23:00", "24/03/14 01:00"], {}, "year first"),
        (["13-03-24 23:00", "14-03-24 01:00"], {}, "year last"),
        (["03-13-24 23:00", "03-14-24 01:00"], {}, "month first"),
        (["13/03/24 23:00", "13/03/24 23:30"], {}, "year last"),
        (["24-03-13 23:00", "24-03-13 23:30"], {"year_first": True}, "Two-digit"),
        (["13-03-24 23:00", "13-03-24 23:30"], {"day_first": True}, "Two-digit"),
    ],
)
def test_the_place_of_a_short_year_is_settled_by_the_days(read, times, options, words):
    history = read(log(*times), **options)
    assert history.times[0] == pd.Timestamp("2024-03-13 23:00")
    assert history.minutes_at(times[1]) == history.time_min[1] <= 120
    assert noted(history, words)


def test_one_day_with_a_short_year_is_asked_about_unless_another_file_tells(read, tmp_path):
    with pytest.raises(InputError, match="State year_first"):
        read(log("24-03-13 23:00", "24-03-13 23:30"))
    (tmp_path / "u.csv").write_text(log("24-03-14 01:00", "24-03-14 01:30"))
    assert read_history(tmp_path).times[-1] == pd.Timestamp("2024-03-14 01:30")


@pytest.mark.parametrize(
    ("zone", "east_h"),
    [
        ("UTC+10", 10),
        ("gmt+10", 10),
        ("AEST", 10),
        ("UTC +09:30", 9.5),
        ("-0300", -3),
        ("GMT+0", 0),
    ],
)
def test_a_plus_is_east(read, zone, east_h):
    first = read(log("2024-01-13 12:00", "2024-01-13 13:00"), timezone=zone).times[0]
    assert first == pd.Timestamp("2024-01-13 12:00Z") - pd.Timedelta(hours=east_h)


@pytest.mark.parametrize("zone", ["AET", "PST", "UTC+25", "Etc/UTC+10"])
def test_no_hint_leads_to_another_continent(command, saved, zone):
    status, _, remarks = command("check", saved({"timezone": zone}, "tags.yaml"))
    assert (status, "line 1" in remarks, "an offset such as UTC+10" in remarks) == (2, True, True)


@pytest.mark.parametrize("form", ["h:mm", "[h]:mm"])
@pytest.mark.parametrize("others", ["h:mm", "[h]:mm"])
def test_a_workbook_may_have_24_00_and_thousands_as_text(tmp_path, form, others):
    book = openpyxl.Workbook()
    book.active.append(["date", "time", "power_kw", "weight_t"])
    for row, (day, hour) in enumerate([(13, 22), (13, 23), (13, 24), (14, 1)], 2):
        book.active.append([date(2024, 3, day), hour / 24, "4,247", 176.5])
        book.active.cell(row, 2).number_format = form if hour == 24 else others
    book.save(tmp_path / "log.xlsx")
    history = read_history(tmp_path / "log.xlsx")
    assert history.times.tolist() == pd.date_range("2024-03-13 22:00", periods=4, freq="h").tolist()
    assert history.numbers("power_kw").tolist() == [4247] * 4


def test_parquet_is_read_as_spark_and_pandas_write_it(tmp_path):
    times = pd.date_range("2024-03-13", periods=4, freq="min")
    frame = pd.DataFrame({"power_kw": [1.0, 2, 3, 4], "alarms": [[1], [], [2, 3], None]}, times)
    for number, part in enumerate([frame[:2], frame[2:], frame[:0]]):
        part.to_parquet(tmp_path / f"part-0000{number}.snappy.parquet")
    for litter in ("_SUCCESS", "_committed_12", "._SUCCESS.crc"):
        (tmp_path / litter).touch()
    history = read_history(tmp_path)
    assert (history.columns, history.times.tolist()) == (["power_kw"], times.tolist())
    assert history.numbers("power_kw").tolist() == [1, 2, 3, 4]
    assert noted(history, 'lists or records: "alarms"')
    frame.reset_index(names="time").iloc[[0, 1, 3]].to_parquet(tmp_path / "filtered.parquet")
    assert read_history(tmp_path / "filtered.parquet").columns == ["power_kw"]
