import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sagmpc.core.errors import InputError
from sagmpc.core.tables.reader import read_table

HEADER = "mill,power_kw,charge_pct\n"
BODY = "Nº 1,2863,22.98\nCafé,19320,-0.5\n"
TEXT = HEADER + BODY
EUROPEAN = TEXT.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize("expect", [(), ("mill", "power_kw")])
@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
        *(TEXT.replace("\n", end) for end in ["\r\n", "\r", "\r\r\n", ",\n", "\n\n", "\n,,\n"]),
        *(TEXT.replace(",", mark) for mark in ["\t", ";", " | ", " , "]),
        EUROPEAN,
        "sep=;\n" + EUROPEAN,
        "Survey, October\nSite, area\nBy A, B\n\n" + EUROPEAN,
        EUROPEAN.replace("2863", "2.863").replace("19320", "19.320"),
        EUROPEAN.replace("2863", "2\xa0863"),
        TEXT.replace("2863", '"2,863" '),
        TEXT.replace("2863", "2.863 MW").replace("22.98", "22.98 %"),
        TEXT.replace("-0.5", "(0.5)"),
        TEXT.replace("-0.5", "−5e-1"),
        "Mill survey,,\nSite,Northparkes,\nYear,1997,\n\n" + TEXT,
        " MILL , Power kW,Charge (%)\n" + BODY,
        HEADER + ",kW,%\n" + BODY,
        HEADER + ",-,-\n" + BODY,
        "mill,Power (MW),charge_pct\nNº 1,2.863,22.98\nCafé,19.32,-0.5\n",
        "mill,Power,Charge\n-,[MW],[%]\nNº 1,2.863,22.98\nCafé,19.32,-0.5\n",
        TEXT.replace("Café", "# checked, twice\n" + HEADER + "Café"),
        TEXT + "Total,22183,\nEnd of report\n",
    ],
)
def test_tables_as_people_save_them(table_file, content, expect):
    table = read_table(table_file(content), expect=expect)
    assert table.text("mill") == ["Nº 1", "Café"]
    assert table.numbers("power_kw") == pytest.approx([2863, 19320], rel=1e-15)
    assert table.numbers("charge_pct").tolist() == [22.98, -0.5]


def test_what_is_skipped_or_assumed_is_noted(table_file):
    table = read_table(table_file("Título\nname;Power (MW)\n\na;2,9\n# b\nc;3\n".encode("cp1252")))
    table.numbers("power_kw")
    assert table.notes == [
        "The file is not valid UTF-8; it was read as cp1252.",
        "Skipped above the header: line 1.",
        "Skipped as empty: line 3.",
        "Skipped as comments: line 5.",
        'Column "Power (MW)" was read with decimal commas.',
        'Column "Power (MW)" was converted from MW to kW.',
    ]
    assert table.lines.tolist() == [4, 6]
    assert table.units == {"Power (MW)": "MW"}
    assert table.frame.to_dict("list") == {"name": ["a", "c"], "Power (MW)": ["2,9", "3"]}


def test_a_clean_file_has_no_notes(table_file):
    table = read_table(table_file(TEXT))
    table.numbers("power_kw")
    assert table.notes == []


def test_rows_of_words_under_the_header_are_data(table_file):
    table = read_table(table_file("item,feed,under\nfrom,,c1\nto,c1,c2\n0.15,5.4,15.9\n"))
    assert table.text("item") == ["from", "to", "0.15"]


def test_names_split_over_two_lines(table_file):
    path = table_file("mill,ball,total\n,charge,charge\na,1,2\n")
    assert read_table(path, expect=["mill", "ball_charge"]).numbers("ball_charge").tolist() == [1]


def test_a_cyrillic_code_page(table_file):
    text = "\n".join(["мельница;мощность", "первая мельница работает;1", "вторая остановлена;2"])
    assert read_table(table_file(text.encode("cp1251"))).columns == ["мельница", "мощность"]


def test_blanks_and_absent_columns(table_file):
    table = read_table(table_file("a,b\n1,\n2,n/a\n3,4\n"))
    np.testing.assert_equal(table.numbers("b", blanks=True), [np.nan, np.nan, 4])
    np.testing.assert_equal(table.numbers("c", required=False), [np.nan] * 3)
    assert table.find("c") is None


def test_repeated_headers(table_file):
    table = read_table(table_file("a,a,b,b\n1,1,2,3\n"))
    assert (table.numbers("a")[0], table.numbers("b #2")[0]) == (1, 3)
    with pytest.raises(InputError, match='could be column "b #1" or "b #2"'):
        table.numbers("b")


def test_a_stated_decimal_mark_settles_doubt(table_file):
    path = table_file("a;b\n1,234;1\n")
    assert [read_table(path, decimal=mark).numbers("a")[0] for mark in ",."] == [1.234, 1234]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            'a,x_kw\n"two\nlines",1\n\nc,Bad\n',
            't.csv, line 5, column "x_kw": "Bad" is not a number',
        ),
        ("a,x_kw\n1,\n", 'line 2, column "x_kw": the cell is empty'),
        *(
            (f"a,x_kw\n1,{cell}\n", "is not a number")
            for cell in ["inf", "1e999", "1_0", "1.2.3", "10³", "1 2"]
        ),
        ("a;x_kw\n1;1,234\n", "could be 1.234 or 1234"),
        ("a;x_kw\n1;1.234\n", "could be 1.234 or 1234"),
        ("a,x_kw\n1,2\n1,2,5\n", "line 3: 3 cells under a header of 2"),
        ('a,x_kw\n"b,2\nc,3\n', "line 2: a quote is not closed"),
        ("a,x_kw (t/h)\n1,2\n", "mass flow, not of power"),
        ("a,b\n1,2\n", 'no column "x_kw"'),
        ("1,2\n3,4\n", "no header"),
        ("a,x_kw\n", "no data"),
        (" \n", "empty"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"PAR1\0 cut short", "not a readable Parquet"),
        (b"\xd0\xcf\x11\xe0", "not a readable xls or ods"),
        pytest.param("a," * 20_000, "16,384 columns", id="wide"),
    ],
)
def test_bad_tables_name_the_cause(table_file, content, message):
    with pytest.raises(InputError) as caught:
        read_table(table_file(content)).numbers("x_kw")
    assert message in str(caught.value)


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About", "this file"])
    sheet = book.create_sheet("Data")
    for row in (["Survey"], [], [None, "power_kw", "charge_pct"], [None, 2.863, 0.25]):
        sheet.append(row)
    sheet["C4"].number_format = "0%"
    book.save(tmp_path / "t.xlsx")
    table = read_table(tmp_path / "t.xlsx", expect=["power_kw"])
    assert (table.numbers("power_kw")[0], table.numbers("charge_pct")[0]) == (2.863, 25)
    assert table.lines.tolist() == [4]
    assert table.notes[0] == 'Read sheet "Data", and not "Sheet".'
    with pytest.raises(InputError, match='Did you mean "Data"'):
        read_table(tmp_path / "t.xlsx", sheet="Dat")


def test_parquet(tmp_path):
    pd.DataFrame({"a": [1 / 3, None], "b": ["x", None], "c": 1}).to_parquet(tmp_path / "t.parquet")
    table = read_table(tmp_path / "t.parquet")
    np.testing.assert_equal(table.numbers("a", blanks=True), [1 / 3, np.nan])
    assert table.text("b") == ["x", ""]


@settings(
    derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture]
)
@given(st.lists(st.sampled_from([*',,;\t\n\n\n"# a.-', "1", "234", "kW", "(t)"])).map("".join))
def test_any_text_gives_numbers_or_an_input_error(table_file, text):
    try:
        table = read_table(table_file(text))
        values = table.numbers(table.columns[-1])
    except InputError:
        return
    assert np.isfinite(values).sum() == len(table.lines) > 0
