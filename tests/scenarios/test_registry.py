import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import sagmpc

ROOT = Path(__file__).parents[2]

NEW_FILE = '''
from typing import Literal

from ..distributions import either_side
from .base import ControllerKind, named


class Steady(ControllerKind):
    """Holds one move at a multiple of where it starts."""

    type: Literal["steady"] = "steady"
    move: str | None = None
    factor: float = 0.99

    def filled(self, briefing):
        return self.model_copy(update={"move": next(iter(briefing.model.plant.practice.loops))})

    def make(self, briefing):
        moves = {self.move: self.factor * briefing.model.signals()[self.move]}
        return type("Holder", (), {"step": lambda self, situation: moves})()

    def in_words(self, signals):
        return f"Steady {named(signals[self.move])}"

    def usual_ranges(self, briefing, written):
        return {"factor": either_side(self.factor, 1.02)}
'''
USE = """
import sagmpc

scenario = {"plant": "thesis-linear", "duration": "5 min", "controllers": {"mine": "steady"}}
result = sagmpc.run(scenario)
feed, start = result.frames["mine"]["feed_tph"], result.setup.model.signals()["feed_tph"]
assert abs(feed.iloc[-1] - 0.99 * start) < 1e-9
result.save("run")
assert list(sagmpc.tune(scenario, trials=2, workers=0).settings.index) == [
    "controllers.mine.factor"
]
"""


def test_a_new_controller_is_one_file_and_one_line(tmp_path):
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    for package, folder in sorted(settings["tool"]["setuptools"]["package-dir"].items()):
        shutil.copytree(ROOT / folder, tmp_path.joinpath(*package.split(".")))
    home = tmp_path / "sagmpc" / "scenarios" / "controllers"
    (home / "steady.py").write_text(NEW_FILE)
    listed = (home / "__init__.py").read_text()
    (home / "__init__.py").write_text(listed.replace("_KINDS = (", '_KINDS = ("steady:Steady",'))

    subprocess.run([sys.executable, "-c", USE], cwd=tmp_path, check=True)
    assert "move: feed_tph" in (tmp_path / "run" / "scenario.yaml").read_text()
    assert "Steady f" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("stated", [{"estimator": "kalman"}, {"controllers": {"a": "fuzzy"}}])
def test_an_unknown_type_is_an_error(stated):
    with pytest.raises(sagmpc.InputError, match="unknown type"):
        sagmpc.run({"plant": "thesis-linear", **stated})
