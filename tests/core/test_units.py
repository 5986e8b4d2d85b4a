import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sagmpc.core.errors import InputError
from sagmpc.core.units import conversion_factor, format_minutes, parse_minutes, to_unit


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        ("8 h", 480),
        ("8h", 480),
        ("90 min", 90),
        ("30 s", 0.5),
        ("2 d", 2880),
        (" 1.5 H ", 90),
        (0, 0),
    ],
)
def test_durations(text, minutes):
    assert parse_minutes(text) == minutes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (8, "no unit"),
        ("8", "no unit"),
        ("1:30", "h:min or min:s"),
        ("1,5 h", "comma"),
        ("-1 h", "negative"),
        ("5 m", "not a unit of time"),
        ("30 min 1 h", "largest first"),
        ("1e999 h", "finite"),
        (True, "expected a duration"),
    ],
)
def test_unclear_durations_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_minutes(text)


@settings(derandomize=True, deadline=None)
@given(st.floats(0, 1e9) | st.integers(0, 10**6).map(lambda seconds: seconds / 60))
def test_durations_read_back_exactly(minutes):
    assert parse_minutes(format_minutes(minutes)) == minutes


def test_durations_are_written_in_a_natural_unit():
    assert [format_minutes(m) for m in (0.5, 90, 480, 4320)] == ["30 s", "90 min", "8 h", "3 d"]


@pytest.mark.parametrize(
    ("value", "unit", "expected"),
    [
        (3, "kW", 3),
        ("2.9 MW", "kW", 2900),
        ("185 TPH", "t/h", 185),
        ("10 kg/s", "t/h", 36),
        ("10 L/s", "m³/h", 36),
        ("80 m3/h", "m³/h", 80),
        ("150 µm", "mm", 0.15),
        ("150 μm", "mm", 0.15),
        ("5 in", "mm", 127),
        ("14.696 psi", "kPa", 101.325),
        ("3.14159265 rad", "°", 180),
        ("12%", "%", 12),
        ("1e3", "", 1000),
    ],
)
def test_quantities(value, unit, expected):
    assert to_unit(value, unit) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("value", "unit", "cause"),
    [
        ("3 t", "kW", "mass, not of power"),
        ("3 tons", "t", "unknown unit"),
        ("3 kW", "", "has no unit"),
        ("2,950 kW", "kW", "comma"),
        ("high", "kW", "not a number"),
        (float("nan"), "kW", "finite"),
        (True, "kW", "not true"),
    ],
)
def test_wrong_quantities_are_refused(value, unit, cause):
    with pytest.raises(InputError, match=cause):
        to_unit(value, unit)


def test_an_unlisted_unit_converts_only_to_itself():
    assert conversion_factor("1/h", "1/h") == 1
    with pytest.raises(InputError, match="Give it in 1/h"):
        conversion_factor("kW", "1/h")


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        ("1 h 30 min", 90),
        ("1h30min", 90),
        ("2 days, 3 hours and 30 s", 3060.5),
        ("1 H 0.5 MIN", 60.5),
        ("1e2 min", 100),
    ],
)
def test_a_duration_may_have_several_units(text, minutes):
    assert parse_minutes(text) == minutes
    assert to_unit(text, "h") == pytest.approx(minutes / 60)


@pytest.mark.parametrize("text", ["1 h 1 h", "1 h 30", "1 h 30 kg", "1 h -5 min"])
def test_a_muddled_duration_is_refused(text):
    with pytest.raises(InputError):
        parse_minutes(text)
