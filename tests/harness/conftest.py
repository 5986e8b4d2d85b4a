"""A plant so simple that every figure of a study can be worked out on paper."""

import pytest

TANK = """
type: linear
manipulated:
  flow: {nominal: 10, concern: 2, travel: {min: -100, max: 100}}
disturbances:
  load: {nominal: 0, concern: 1}
outputs:
  level: {nominal: 50, concern: 0.5, instrument: {noise: 0.2}}
responses:
  level:
    flow: {gain: 2, lag: 5 min}
    load: {gain: 3}
setpoints: [level]
loops: {flow: level}
"""
# From the first sample on, the level stands 3 x load above its setpoint unless flow moves.
STEP = """
plant: tank.yaml
duration: 20 min
estimator: {type: perfect}
disturbances:
  - {signal: load, at: 0, to: 1}
controllers:
  manual: {type: manual}
  pid: {type: pid}
"""
OWN = """
import os
import time

from helper import NOMINAL


class Steady:
    def __init__(self, offset=0, trouble="", pause_s=0):
        self.offset, self.trouble = offset, trouble
        time.sleep(pause_s)

    def step(self, situation):
        if self.trouble == "crash":
            os._exit(1)
        if self.trouble == "raise":
            raise RuntimeError("the valve\\nis stuck")
        return {"flow": NOMINAL + self.offset}
"""


@pytest.fixture
def files(tmp_path, monkeypatch):
    """A folder of a user's files, which is not the working folder."""
    folder = tmp_path / "my études"
    folder.mkdir()
    texts = {"tank.yaml": TANK, "step.yaml": STEP, "own.py": OWN, "helper.py": "NOMINAL = 10"}
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    return folder


@pytest.fixture
def study(files):
    """Writes a study of the step scenario from its other lines."""

    def write(text):
        path = files / "study.yaml"
        path.write_text(f"scenario: step.yaml\n{text}\n", encoding="utf-8")
        return path

    return write
