import pickle
import subprocess
import sys

import pytest

from sagmpc.core.errors import FieldError, InputError, SagmpcError, SolverError, quote, suggest


@pytest.mark.parametrize(
    "error", [SagmpcError("a"), InputError("b"), SolverError("c"), FieldError(["x", 1], "d")]
)
def test_errors_survive_the_trip_from_a_worker(error):
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy), vars(copy)) == (type(error), str(error), vars(error))


@pytest.mark.parametrize(
    ("word", "hint"),
    [
        ("f80", ' Did you mean "f80_mm"?'),
        ("POWR_KW", ' Did you mean "power_kw"?'),
        ("zzz", " Choose from: f80_mm, power_kw."),
    ],
)
def test_suggest(word, hint):
    assert suggest(word, ["f80_mm", "power_kw"]) == hint


def test_quoted_text_stays_on_one_short_line():
    assert quote("a\nb") == '"a\\nb"'
    assert len(quote("x" * 1000)) < 70


def test_reading_yaml_loads_no_heavy_package():
    code = (
        "import sys, sagmpc.core.yaml_files.documents, sagmpc.core.units, sagmpc.core.output;"
        "print({'pandas', 'numpy', 'casadi'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
