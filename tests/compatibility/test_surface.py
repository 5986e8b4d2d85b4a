"""Public names, arguments and flags can be added to, and never withdrawn.

After adding one, run this file as a script to put it on record.
"""

import inspect
import json
from pathlib import Path

import pytest
import typer

import sagmpc
import sagmpc.figures
from sagmpc.cli.main import make_app

RECORD = Path(__file__).with_name("surface.json")
RELEASED = sorted(RECORD.parent.glob("release-*/surface.json"))


def public_functions():
    for module in (sagmpc, sagmpc.figures):
        for name in module.__all__:
            yield f"{module.__name__}.{name}", getattr(module, name)


def arguments(thing):
    """Positional arguments carry their place, and required ones a mark."""
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return [f"is a {base.__name__}" for base in thing.__mro__[1:]]
    return [
        (p.name if p.kind is p.KEYWORD_ONLY else f"{place}:{p.name}") + "!" * (p.default is p.empty)
        for place, p in enumerate(inspect.signature(thing).parameters.values())
    ]


def flags(command, name):
    for child, below in getattr(command, "commands", {}).items():
        yield from flags(below, f"{name} {child}")
    yield name, [flag for p in command.params for flag in (*p.opts, *p.secondary_opts)]


def surface():
    calls = {name: arguments(thing) for name, thing in public_functions()}
    # Users make only two of the classes, and with only the arguments that the manual gives.
    for name, public in {"Decision": 2, "Estimate": 2, "Result": 0, "Situation": 0}.items():
        calls[f"sagmpc.{name}"] = calls[f"sagmpc.{name}"][:public]
    return calls | dict(flags(typer.main.get_command(make_app()), "sagmpc"))


@pytest.mark.parametrize("record", [RECORD, *RELEASED], ids=lambda path: path.parent.name)
def test_nothing_on_record_is_gone_and_nothing_new_is_required(record):
    now = surface()
    for name, recorded in json.loads(record.read_text()).items():
        assert set(recorded) <= {*now[name], *(f"{entry}!" for entry in now[name])}, name
        assert {entry for entry in now[name] if entry.endswith("!")} <= set(recorded), name


def test_everything_public_is_on_record():
    assert surface() == json.loads(RECORD.read_text())


@pytest.mark.parametrize("name", sagmpc.__all__)
def test_every_argument_is_documented(name):
    thing = getattr(sagmpc, name)
    assert thing.__doc__
    if inspect.isfunction(thing):
        assert [p for p in inspect.signature(thing).parameters if p not in thing.__doc__] == []


if __name__ == "__main__":
    lines = (f" {json.dumps(name)}: {json.dumps(entry)}" for name, entry in surface().items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
