"""Every layout of export, written from seeded readings, must give those readings back."""

import bz2
import gzip
import io
import lzma
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sagmpc.core.errors import InputError
from sagmpc.core.logs.history import read_history
from sagmpc.core.tables import sources
from sagmpc.core.tables.reader import read_table

ISO = "%Y-%m-%d %H:%M:%S"
EXCEL_ORIGIN = pd.Timestamp("1899-12-30")


def readings(seed, names=("feed_tph", "power_kw", "weight_t", "scats_tph")):
    """A log that runs through midnight, on a day whose order cannot be mistaken."""
    random = np.random.default_rng(seed)
    rows, step_min = int(random.integers(8, 60)), int(random.choice([1, 2, 5]))
    midnight = pd.Timestamp(*map(int, random.integers([2001, 1, 14], [2029, 13, 29])))
    minutes = step_min * (np.arange(rows) - random.integers(1, rows - 1))
    levels = np.array([185, 2860, 176, 66])[: len(names)]
    values = (levels * (1 + 0.01 * random.standard_normal((rows, len(names))))).round(2)
    times = pd.DatetimeIndex(midnight + pd.to_timedelta(minutes, "min"), name="time")
    return pd.DataFrame(values, times, names)


def wide(log, **times):
    return pd.concat([pd.DataFrame(times), log.reset_index(drop=True)], axis=1).to_csv(index=False)


def stamped(style):
    return lambda log: wide(log, time=log.index.strftime(style))


def counted(per_second, origin="1970-01-01", header="time"):
    def write(log):
        seconds = log.index.as_unit("s").astype("int64") - np.datetime64(origin, "s").astype(int)
        return wide(log, **{header: seconds * per_second})

    return write


def once(values):
    values = pd.Series(values)
    return values.where(values != values.shift(), "")


def long(header, row, by_tag=False):
    def write(log):
        cells = [(t, name, log.at[t, name]) for t in log.index for name in log]
        cells.sort(key=lambda cell: cell[1] if by_tag else 0)
        lines = [
            row.format(
                t=t, tag=tag, v=v, comma=str(v).replace(".", ","), n=n, id=len(tag) + ord(tag[0]),
                days=(t - EXCEL_ORIGIN).total_seconds() / 0.0864, unix=int(t.timestamp()),
            )
            for n, (t, tag, v) in enumerate(cells)
        ]  # fmt: skip
        return "\n".join([*filter(None, [header]), *lines]) + "\n"

    return write


def pairs(*rows, cell="{t:%Y-%m-%d %H:%M:%S},{v}", last=""):
    def write(log):
        own = {name: log[name].dropna() for name in log}
        lines = [",".join(r.format(tag=n, n=len(v)) for n, v in own.items()) for r in rows]
        for i in range(max(map(len, own.values()))):
            texts = [
                cell.format(t=v.index[i], v=v.iloc[i], unix=int(v.index[i].timestamp()))
                if i < len(v)
                else "," * cell.count(",")
                for v in own.values()
            ]
            lines.append(",".join(texts))
        lines.append(",".join(last.format(n=len(v)) for v in own.values()) if last else "")
        return "\n".join(lines)

    return write


def zipped(**files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def ods(rows):
    office = "urn:oasis:names:tc:opendocument:xmlns"
    body = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
    content = (
        f'<office:document-content xmlns:office="{office}:office:1.0" '
        f'xmlns:table="{office}:table:1.0"><office:body><office:spreadsheet>'
        f'<table:table table:name="Log">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(mimetype=kind, **{"META-INF/manifest.xml": "<a></a>", "content.xml": content})


def ods_cell(kind, value, more=""):
    key = f"{kind}-value" if kind in ("date", "string") else "value"
    attributes = f'office:value-type="{kind}" office:{key}="{value}" {more}'
    return f"<table:table-cell {attributes}></table:table-cell>"


PAIRS = {
    "named times": pairs("{tag} Time,{tag} ValueY"),
    "times all named alike": pairs("Timestamp,{tag}"),
    "unnamed times": pairs(",{tag}"),
    "name over the time": pairs("{tag},", "Number of Values:,{n}"),
    "bare counts": pairs("{tag},", "{n},"),
    "counts below": pairs("{tag},", last="Count,{n}"),
    "two header rows": pairs("{tag},", "Time,Value"),
    "spacers": pairs("{tag},,", cell="{t:%d-%b-%y %H:%M:%S},{v},"),
    "with quality": pairs("{tag},,", "Time,Value,Quality", cell="{t},{v},Good"),
    "date and clock": pairs("Date,Time,{tag}", cell="{t:%d/%m/%Y},{t:%H:%M},{v}"),
    "value first": pairs("{tag},time", cell="{v},{t}"),
    "Unix times": pairs("{tag} time,{tag}", cell="{unix},{v}"),
}
LONG = {
    "panel": long(
        '"VarName";"TimeString";"VarValue";"Validity";"Time_ms"\n"$RT_OFF$";"01.01.2000";0;2;1;x',
        '"{tag}";"{t:%d.%m.%Y %H:%M:%S}";{comma};1;{days:.0f}',
    ),
    "annotated": long(
        "#group,false,true\n#datatype,string,long\n,result,table,_start,_time,_value,_field,_m",
        ",,{id},2000-01-01T00:00:00Z,{t:%Y-%m-%dT%H:%M:%SZ},{v},{tag},mill",
        by_tag=True,
    ),
    "milliseconds apart": long(
        ";Date,Time,Millitm,Tagname,Value,Status,Marker", "{t:%m/%d/%Y},{t:%H:%M:%S},0,{tag},{v},,"
    ),
    "Spanish": long("Fecha;Hora;Variable;Valor", "{t:%d/%m/%Y};{t:%H:%M:%S};{tag};{comma}"),
    "Finnish": long("Nro;Aika;Mittaus;Arvo;Laatu", "{n};{t:%d.%m.%Y %H:%M};{tag};{comma};192"),
    "Russian": long("Параметр,Код,Время,Значение", "{tag},{id},{t},{v}", by_tag=True),
    "described": long("a,b,c,d,e", "{t},Reading of the mill,{tag},{v},Good"),
    "Unix times": long("k,w,m", "{tag},{unix},{v}"),
    "no header": long("", "{tag},{t},{v}"),
}
TIMES = {
    "compact": stamped("%Y%m%d%H%M%S"),
    "compact to the minute": stamped("%Y%m%d%H%M"),
    "compact with milliseconds": stamped("%Y%m%d%H%M%S000"),
    "milliseconds": counted(10**3, header="time_ms"),
    "microseconds": counted(10**6),
    "nanoseconds": counted(10**9, header="Time (ns)"),
    "file time": counted(10**7, "1601-01-01"),
    "ticks": counted(10**7, "0001-01-01"),
    "parts": lambda log: wide(
        log,
        **{part: getattr(log.index, part) for part in ("year", "month", "day", "hour", "minute")},
    ),
    "numbered date and clock": lambda log: wide(
        log, Date=log.index.strftime("%Y%m%d"), Time=log.index.strftime("%H%M%S").astype(int)
    ),
    "Excel date and clock": lambda log: wide(
        log,
        Date=(log.index - EXCEL_ORIGIN).days,
        Time=(log.index - EXCEL_ORIGIN).seconds / 86_400,
    ),
    "date on change": lambda log: wide(
        log, Date=once(log.index.strftime("%d/%m/%Y")), Time=log.index.strftime("%H:%M")
    ),
    "date on change, in one column": lambda log: wide(
        log, time=(once(log.index.strftime("%Y-%m-%d ")) + log.index.strftime("%H:%M"))
    ),
    "Excel date on change": lambda log: wide(
        log, Date=once((log.index - EXCEL_ORIGIN).days), Time=log.index.strftime("%H:%M")
    ),
    "first date only": lambda log: wide(
        log,
        Date=[f"{log.index[0]:%Y-%m-%d}"] + [""] * (len(log) - 1),
        Time=log.index.strftime("%I:%M %p"),
    ),
}
PACKED = {
    "gzip": lambda log: gzip.compress(log.to_csv().encode()),
    "bzip2": lambda log: bz2.compress(log.to_csv().encode()),
    "xz": lambda log: lzma.compress(log.to_csv().encode()),
    "zip of spells": lambda log: zipped(
        b=log[:5].to_csv(), a=gzip.compress(log[4:].to_csv().encode()), **{"README.txt": "Hello"}
    ),
    "zip of tags": lambda log: zipped(**{f"{n}.csv": log[n].rename("Value").to_csv() for n in log}),
}
LAYOUTS = {
    f"{kind}: {name}": write
    for kind, group in {"pairs": PAIRS, "long": LONG, "time": TIMES, "packed": PACKED}.items()
    for name, write in group.items()
}


def check(history, log):
    assert list(history.times.tz_localize(None)) == list(log.index)
    for name in log:
        np.testing.assert_equal(history.numbers(name), log[name].to_numpy())


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_gives_back_its_readings(table_file, layout):
    for seed in range(4):
        log = readings(seed, *[("JI101", "WI102")] * (seed == 3))
        expect = list(log) * (seed % 3 == 0) if seed < 3 else []
        check(read_history(table_file(LAYOUTS[layout](log)), expect=expect), log)


@pytest.mark.parametrize("layout", PAIRS)
def test_tags_may_differ_in_length_and_times(table_file, layout):
    for seed in range(3):
        log = readings(seed)
        log = log.mask(np.random.default_rng(seed).random(log.shape) < [0, 0.2, 0.4, 0.5])
        history = read_history(table_file(PAIRS[layout](log)))
        check(history, log)
        assert [name for name in history.columns if "quality" not in name] == list(log)


def test_units_and_flags_stay_with_their_tag(table_file):
    text = (
        "Trend export\nPower,,,Weight,,\nTime,Value (MW),Quality,Time,Value (t),Quality\n"
        "2024-01-31 10:00,2.5,Good,2024-01-31 10:01,170,Bad\n"
        "2024-01-31 10:01,2.6,Bad,2024-01-31 10:02,171,Good\n"
    )
    history = read_history(table_file(text))
    np.testing.assert_equal(history.numbers("power_kw"), [2500, np.nan, np.nan])
    np.testing.assert_equal(history.numbers("weight_t"), [np.nan, np.nan, 171])


@pytest.mark.parametrize(
    "more",
    [
        {"Shift": lambda log: np.where(log.index.hour > 12, "Day", "Night")},
        {"Relined": "2020-01-01", "Wear": 3.5},
        {"time_min": lambda log: np.arange(len(log)), "Wear": 3.5},
    ],
)
def test_other_columns_do_not_change_the_layout(table_file, more):
    log = readings(0, ["JI101"])
    history = read_history(table_file(log.assign(**more).to_csv()))
    check(history, log)
    assert not history.stacked


@pytest.mark.parametrize(
    ("column", "good", "bad", "options"),
    [
        ("Validity", 1, 0, {}),
        ("Calidad", "Buena", "Mala", {}),
        ("Q", 192, 24, {}),
        ("Status", 0, 2147483648, {}),
        ("Q", 7, 3, {"quality_column": "Q", "good_quality": [7]}),
    ],
)
def test_quality_flags(table_file, column, good, bad, options):
    text = f"tag,time_min,value,{column}\na,0,1,{good}\na,1,2,{bad}\nb,0,3,{bad}\n"
    history = read_history(table_file(text), **options)
    np.testing.assert_equal(
        [history.numbers("a"), history.numbers("b")], [[1, np.nan], [np.nan] * 2]
    )


def test_two_columns_of_values_must_be_named(table_file):
    log = readings(0)
    path = table_file(long("when,what,low,high", "{t},{tag},{n}.5{id},{v}")(log))
    with pytest.raises(InputError, match=r'"low" or "high".*value_column'):
        read_history(path, expect=["power_kw"])
    check(read_history(path, tag_column="what", value_column="high"), log)


def test_two_mills_are_not_mixed(table_file):
    rows = [f"{t},{mill},power_kw,{t + v}" for t in range(3) for mill, v in (("A", 10), ("B", 20))]
    history = read_history(table_file("\n".join(["time_min,_measurement,_field,_value", *rows])))
    assert history.numbers("B power_kw").tolist() == [20, 21, 22]
    with pytest.raises(InputError, match='could be "A power_kw" or "B power_kw"'):
        history.numbers("power_kw")


@pytest.mark.parametrize(
    "write",
    [stamped("%H:%M"), stamped("%I:%M:%S %p"), long("tag,time,value", "{tag},{t:%X},{v}", True)],
)
def test_a_clock_with_no_date_is_elapsed_time(table_file, write):
    log = readings(1)
    history = read_history(table_file(write(log)))
    assert history.times is None
    np.testing.assert_equal(history.time_min, (log.index - log.index[0]).seconds / 60)
    np.testing.assert_equal(history.numbers("power_kw"), log["power_kw"].to_numpy())
    assert any("no date" in note for note in history.notes)


def test_a_folder_is_one_log_whose_files_settle_the_day_order(tmp_path):
    (tmp_path / "a.csv").write_text("time,Power (MW)\n01/02/2024 10:00,2.5\n")
    (tmp_path / "b.csv").write_text("time,power_kw\n13/02/2024 10:00,2600\n13/02/2024 10:01,Bad\n")
    (tmp_path / "tags.yaml").write_text("format: 1\n")
    for source in (tmp_path, [tmp_path / "b.csv", tmp_path / "a.csv"]):
        history = read_history(source)
        assert history.time_min.tolist() == [0, 12 * 1440, 12 * 1440 + 1]
        np.testing.assert_equal(history.numbers("power_kw", unit="kW"), [2500, 2600, np.nan])
        assert any('b.csv: "power_kw" has no reading at line 3' in n for n in history.notes)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a": "time_min,x\n0,1\n", "b": "time,x\n2024-01-31,2\n"}, "b gives dates.*elapsed"),
        ({"a": "time_min,x\n0,1\n1,1\n", "b": "time_min,x\n0,2\n1,2\n"}, "same elapsed times"),
        ({"a": "time_min,x\n0,1\n1,1\n", "b": "time_min,X (t)\n0,1\nsoon 1,2\n"}, "/b, line 3"),
        ({"notes.pdf": "x"}, "holds no table"),
        ({"a": zipped(b=zipped(c="time_min,x\n0,1\n"))}, "nested too deeply"),
        ({"a": gzip.compress(b"time_min,x\n0,1\n")[:-6]}, "damaged or cut short"),
        ({"a": b"7z\xbc\xaf\x27\x1c"}, "kind of archive"),
    ],
)
def test_files_that_make_no_log(table_file, files, message):
    with pytest.raises(InputError, match=message):
        read_history(table_file(zipped(**files))).numbers("x")


@pytest.mark.parametrize("pack", [gzip.compress, lambda raw: zipped(a=raw[:6000], b=raw[:6000])])
def test_the_size_limit_holds_once_unpacked(table_file, monkeypatch, pack):
    monkeypatch.setattr(sources, "MAX_TABLE_BYTES", 10_000)
    with pytest.raises(InputError, match="unpack to more than"):
        read_history(table_file(pack(b"time_min,x\n" + b"0,1\n" * 5000)))


def test_older_and_open_workbooks(table_file):
    rows = [
        [ods_cell("string", name) for name in ("time", "power_kw", "fines_pct")],
        [
            ods_cell("date", "2024-01-31T00:00:00"),
            ods_cell("float", 2863),
            ods_cell("percentage", 0.25),
        ],
        [ods_cell("date", "2024-01-31T00:01:00"), ods_cell("float", 2.875), ods_cell("float", 26)],
    ]
    for path in (table_file(ods(rows)), Path(__file__).with_name("log.xls")):
        history = read_history(path, expect=["power_kw"])
        assert list(history.times) == list(pd.date_range("2024-01-31", periods=2, freq="min"))
        assert history.numbers("power_kw").tolist() == [2863, 2.875]
        assert history.numbers("fines_pct").tolist() == [25, 26]


def test_formulas_with_no_saved_values_are_named(tmp_path):
    book = openpyxl.Workbook()
    for row in (["time_min", "power_kw", "weight_t"], [0, "=1+1", 170], [1, "=1+2", 171]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    history = read_history(tmp_path / "t.xlsx")
    assert history.numbers("weight_t").tolist() == [170, 171]
    with pytest.raises(InputError, match=r"row 2.*power_kw.*formulas have no saved values"):
        history.numbers("power_kw")


def test_frames_are_read_like_files():
    log = readings(0)
    log.iloc[2, 1] = np.nan
    stacked = log.melt(ignore_index=False, var_name="tag").set_index("tag", append=True)
    for frame in (log, log.rename_axis(None), log.reset_index(), stacked, [log[5:], log[:5]]):
        check(read_history(frame), log)
    zoned = log.tz_localize("Australia/Perth")
    assert list(read_history(zoned).times) == list(zoned.index)
    elapsed = log.set_axis(pd.to_timedelta(np.arange(len(log)), "min"))
    assert read_history(elapsed).time_min[3] == 3
    table = read_table(pd.DataFrame({"Power (MW)": [1.234, None], "x": 1}, index=[7, 3]))
    np.testing.assert_equal(table.numbers("power_kw", blanks=True), [1234, np.nan])
    with pytest.raises(InputError, match="cannot be read from a dict"):
        read_history({"time": [1]})
