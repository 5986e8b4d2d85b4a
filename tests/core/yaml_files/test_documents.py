from pathlib import Path
from typing import Annotated, Literal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import Field, model_validator

from sagmpc.core.errors import FieldError, InputError
from sagmpc.core.schema import FileSchema, Schema
from sagmpc.core.text import decode
from sagmpc.core.units import Minutes
from sagmpc.core.yaml_files.documents import Document, dump_yaml, parse_assignments, read_document
from sagmpc.core.yaml_files.yaml_text import parse_yaml


class Pid(Schema):
    type: Literal["pid"]
    gain: float = Field(1, gt=0)


class Mpc(Schema):
    type: Literal["nmpc"]
    horizon: Minutes = 60
    """How far to look ahead."""


class Limit(Schema):
    min: float = 0
    max: float = 100

    @model_validator(mode="after")
    def ordered(self):
        if self.min > self.max:
            raise FieldError(["min"], "it is above max. Lower it.")
        return self


class Study(FileSchema):
    title: str = ""
    noise: bool = False
    duration: Minutes = 60
    rates: float | tuple[float, ...] = 1
    limits: dict[str, float | Limit] = Field(default_factory=dict)
    controllers: dict[str, Annotated[Pid | Mpc, Field(discriminator="type")]] = Field(default={})


TEXT = """\
title: Café at 20°
noise: on
duration: 8h
rates: [1e3, 0.9]
controllers:
  Mine:
    type: nmpc
    horizon: 90 min
"""


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(content):
        Path("s.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_document("s.yaml")

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
        TEXT.encode().replace("°".encode(), b"\xb0") + "# é, è".encode(),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace(" ", "\xa0"),
        TEXT.replace("type: nmpc", "Type : NMPC").replace("horizon", '" HORIZON"'),
        f"---\n{TEXT}...\n",
    ],
)
def test_files_as_people_save_them(read, content):
    study = read(content).validate(Study)
    assert (study.title, study.noise, study.duration) == ("Café at 20°", True, 480)
    assert study.rates == (1000, 0.9)
    assert study.controllers["Mine"].horizon == 90


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("title: a\nnoize: 1", 'line 2: unknown key "noize". Did you mean "noise"?'),
        (
            "controllers:\n a:\n  type: pid\n  gian: 1",
            'line 4: unknown key "gian" in controllers.a. Did you mean "gain"?',
        ),
        ("controllers:\n a:\n  type: mpc", 'line 3: unknown type "mpc" in controllers.a. Did you'),
        ("controllers:\n a: {gain: 1}", 'line 2: "type" is missing in controllers.a.'),
        (
            "controllers:\n pid: {type: pid, gain: 0}",
            "controllers.pid.gain must be above 0, not 0.",
        ),
        ("limits:\n a:\n  max: 1\n  min: 2", "line 4: limits.a.min: it is above max. Lower it."),
        ("limits:\n a:\n  mx: 1", 'line 3: unknown key "mx" in limits.a. Did you mean "max"?'),
        ("rates: fast", 'line 1: rates must be a number or a list, not "fast".'),
        ("rates:\n- 1\n- x", 'line 3: rates.1 must be a number, not "x".'),
        ("rates: [1, true]", "expected a number, not true"),
        ("rates: on", 'not "on"'),
        ("rates: 1:30", 'not "1:30"'),
        ("rates: .inf", "finite"),
        ("rates: 0,9", "Use a decimal point"),
        ("rates: [0,9, 1,1]", "Use a decimal point"),
        ("limits: {a: 8,7}", "Use a decimal point"),
        ("duration: 8", 'Write "8 min"'),
        ("title: a\ntitle: b", 'line 2: the key "title" is already on line 1'),
        ("title: a\nTitle: b", 'line 2: the key "title" is given twice'),
        ("other: 1\nformat: 2", "line 2: format 2 is newer"),
        ("limits:\n\ta: 1", "line 2: YAML does not allow a tab"),
        ("rates: [1, 2\ntitle: a", "line 1: not valid YAML"),
        ("title: a\n---\ntitle: b", "second document"),
        ("title: !other a", 'the tag "!other" is not supported'),
        ("title: “a”", "curly quotes"),
        ("title: \x07", "line 1: not valid YAML"),
        ("# nothing", "empty"),
        ("- a", "no keys"),
        (b"\x89PNG\0\0\1", "not text"),
        ("a: &a [*a]", "no finished &a"),
        pytest.param("a: " + "[" * 100 + "]" * 100, "nested more than 32", id="deep"),
        pytest.param("#" * 1_000_001, "over the limit of 1 MB", id="large"),
        pytest.param("a: &a 1\nb: [" + "*a, " * 1001 + "]", "1,000 aliases", id="aliases"),
        pytest.param(
            "a0: &a0 1\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9)),
            "more than 100,000 values",
            id="expanding",
        ),
    ],
)
def test_bad_input_gets_one_line_with_place_and_cause(read, content, message):
    with pytest.raises(InputError) as caught:
        read(content).validate(Study)
    assert message in str(caught.value)
    assert str(caught.value).startswith("s.yaml")
    assert "\n" not in str(caught.value)


def test_a_missing_file_suggests_its_neighbour(read):
    read(TEXT)
    with pytest.raises(InputError, match=r'no such file. Did you mean "s.yaml"'):
        read_document("s.yml")


def test_merged_and_aliased_values_are_separate_copies(read):
    document = read("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}\nc: *a").with_overrides({"c.x": 5})
    assert document.data == {"a": {"x": 1, "y": 2}, "b": {"x": 1, "y": 3}, "c": {"x": 5, "y": 2}}


def test_overrides(read):
    document = read(TEXT)
    changes = parse_assignments(
        ["controllers.mine.horizon=2 h", "rates=[1,2]", "rates.1=5", "limits.a.max=7"]
    )
    study = document.with_overrides(changes).validate(Study)
    assert study.controllers["Mine"].horizon == 120
    assert (study.rates, study.limits["a"].max) == ((1, 5), 7)
    assert document.validate(Study).rates == (1000, 0.9)


@pytest.mark.parametrize(
    ("assignment", "start"),
    [
        ("duration=3", "--set duration: "),
        ("limts.a.max=3", '--set limts.a.max: unknown key "limts"'),
        ("rates.7=3", "--set rates.7: rates is a list of 2"),
        ("title.a=3", "--set title.a: title is a single value"),
        ("rates=[1", "--set rates: not valid YAML"),
        ("rates", '--set "rates": expected KEY=VALUE'),
    ],
)
def test_bad_overrides_name_the_option(read, assignment, start):
    with pytest.raises(InputError) as caught:
        read(TEXT).with_overrides(parse_assignments([assignment])).validate(Study)
    assert str(caught.value).startswith(start)


def test_later_errors_are_given_their_place(read):
    error = FieldError(["controllers", "Mine", "horizon"], "too long.")
    with pytest.raises(InputError, match=r"^s.yaml, line 8: too long.$"), read(TEXT).located():
        raise error
    with (
        pytest.raises(InputError, match=r"^scenario: controllers.Mine.horizon: too long.$"),
        Document.from_mapping({}).located(),
    ):
        raise error


def test_a_dumped_model_reads_back(read):
    study = read(TEXT).validate(Study)
    text = dump_yaml(study.model_dump())
    assert "rates: [1000.0, 0.9]\n" in text
    assert read(text).validate(Study) == study


def test_attribute_docstrings_describe_fields():
    assert (
        Mpc.model_json_schema()["properties"]["horizon"]["description"] == "How far to look ahead."
    )


SCALARS = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False)
    | st.text("ab 1,.:#-'\"\né")
    | st.sampled_from(["on", "1e3", "tRuE", "2024-01-01", "010", "~"])
)


@settings(derandomize=True, deadline=None)
@given(
    st.recursive(SCALARS, lambda x: st.lists(x) | st.dictionaries(st.text("ab1"), x), max_leaves=12)
)
def test_any_data_reads_back_exactly(data):
    assert parse_yaml(dump_yaml({"data": data}))[0] == {"data": data}


PIECES = [
    "C:\\",
    "\\",
    " ",
    "  ",
    "Mill data",
    "x" * 30,
    ", ",
    "#",
    "'",
    '"',
    "\n",
    "\t",
    "é",
    "\xa0",
]
LONG_TEXT = st.lists(st.sampled_from(PIECES), min_size=10, max_size=40).map("".join)
SCALARS = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False)
KEYS = (st.text() | LONG_TEXT).map(str.strip)
WRITTEN = st.recursive(
    SCALARS | st.text() | LONG_TEXT,
    lambda inner: st.lists(inner, max_size=5) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=10,
)


@settings(max_examples=400, deadline=None, derandomize=True)
@given(WRITTEN)
def test_whatever_is_written_reads_back_equal(value):
    text = decode(dump_yaml({"it": value}).encode(), "file")[0]
    assert parse_yaml(text)[0] == {"it": value}


def test_a_windows_path_of_any_length_reads_back_equal():
    for length in range(60, 130):
        data = {"plant": "C:\\" + "x" * length + "\\Mill data\\SAG 1\\my plant.yaml"}
        assert parse_yaml(dump_yaml(data))[0] == data
