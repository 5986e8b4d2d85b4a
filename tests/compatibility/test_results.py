"""A result's documented attributes are never withdrawn.

After naming a new attribute in a result's docstring, add it to `results.json`.
"""

import ast
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import sagmpc

RECORD = json.loads(Path(__file__).with_name("results.json").read_text())
"""By the function that gives each result. A method is followed by its arguments."""


def result_class(name):
    thing = getattr(sagmpc, name)
    if inspect.isclass(thing):
        return thing
    if name == "simulate_historian":  # Its class is imported only when it is called.
        return type(thing("northparkes", duration="12 h"))
    return thing.__annotations__["return"]


def attributes(kind):
    found = set(dir(kind))
    for base in kind.__mro__:
        if base.__module__.startswith("sagmpc"):
            found |= set(inspect.get_annotations(base))
            nodes = ast.walk(ast.parse(inspect.getsource(base)))
            stored = (n for n in nodes if isinstance(getattr(n, "ctx", None), ast.Store))
            found |= {node.attr for node in stored if isinstance(node, ast.Attribute)}
    return {name for name in found if not name.startswith("_")}


def entry(kind, name):
    method = getattr(kind, name, None)
    if not inspect.isfunction(method):
        return [name]
    parameters = list(inspect.signature(method).parameters.values())[1:]
    return [name, *("*" * (p.kind is p.KEYWORD_ONLY) + p.name for p in parameters)]


@pytest.mark.parametrize("function", RECORD)
def test_no_attribute_or_argument_of_a_result_is_gone(function):
    kind = result_class(function)
    present, recorded = attributes(kind), [line.split() for line in RECORD[function]]
    for line in recorded:
        assert line[0] in present
        now, positional = entry(kind, line[0]), [word for word in line if word[0] != "*"]
        assert now[: len(positional)] == positional
        assert set(line) <= set(now)
    assert set(re.findall(r"`(\w+)", kind.__doc__)) & present <= {line[0] for line in recorded}


def test_the_record_keeps_all_that_was_released():
    for path in Path(__file__).parent.glob("release-*/results.json"):
        for function, lines in json.loads(path.read_text()).items():
            now = {line.split()[0]: line.split() for line in RECORD[function]}
            assert all(set(line.split()) <= set(now[line.split()[0]]) for line in lines)


def test_the_secondary_circuit_is_still_fitted_from_the_command_line(tmp_path):
    command = [sys.executable, "-m", "sagmpc.survey.secondary_fit"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "d50c_mm" in done.stdout
