import copy
import re

import pytest

from sagmpc.core.catalog import shipped
from sagmpc.core.yaml_files.yaml_text import parse_yaml
from sagmpc.workbench.comments import with_comments

TEXT = """# Top.
plant: northparkes  # ours
disturbances:
  - {signal: axb, to: 30}  # first
  - {signal: f80_mm, to: 99}  # second

# About limits.
limits:
  power_kw: &usual {max: 2950}  # the motor
  weight_t: *usual
"""


def test_only_the_edited_line_changes():
    data = parse_yaml(TEXT)[0]
    data["disturbances"][1]["to"] = 80
    assert with_comments(TEXT, data) == TEXT.replace("99", "80")


def test_a_comment_stays_with_its_item_or_else_at_the_end():
    data = parse_yaml(TEXT)[0]
    del data["disturbances"][0]
    written = with_comments(TEXT, data)
    assert re.search(r"to: 99\} +# second", written)
    assert written.endswith("# first\n")


def test_one_of_two_aliases_can_change():
    data = copy.deepcopy(parse_yaml(TEXT)[0])
    data["limits"]["weight_t"] = {"max": 180}
    written = with_comments(TEXT, data)
    assert parse_yaml(written)[0] == data
    assert all(comment in written for comment in re.findall("#.*", TEXT))


@pytest.mark.parametrize("name", shipped("scenario"))
def test_a_shipped_scenario_keeps_its_comments(name):
    text = shipped("scenario")[name].path.read_text(encoding="utf-8")
    data = parse_yaml(text)[0] | {"title": "1e3: # on", "seed": 7, "prices": {"feed_tph": 1e-7}}
    written = with_comments(text, data)
    assert parse_yaml(written)[0] == data
    assert [line for line in text.splitlines() if "#" in line and line not in written] == []
