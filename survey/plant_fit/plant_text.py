"""A fitted plant as a file that a person can read: each value with its origin and its meaning."""

import re
import textwrap
from collections.abc import Iterator
from typing import Any

from ...core.yaml_files.documents import dump_yaml
from ...plant.sag.file import CircuitFile
from .draft import Draft

_WIDTH, _COMMENT_COLUMN = 100, 32
_LEGEND = """\
Made by `sagmpc fit plant`. A value with no mark is from the survey file. The marks are:
  fitted     chosen so that the model gives the survey's figures
  inferred   not measured, but follows from what was
  assumed    a usual value; give your own in the survey file and fit again"""
_MORE_MARKS = {
    "predicted": "  predicted  from the ore tests, by Morrell's method",
    "sized": "  sized      designed for this feed rate and grind; put your own here",
}


def plant_text(draft: Draft, warning: str = "") -> str:
    """YAML that reads back as the draft's data."""
    file = draft.file
    lines = [f"# {line}" for line in f"{warning}\n{_LEGEND}".strip().splitlines()]
    lines += [f"# {line}" for mark, line in _MORE_MARKS.items() if mark in draft.origins.values()]
    for section in CircuitFile.model_fields:
        value, part = draft.data.get(section), getattr(file, section)
        if value in (None, "", {}, []):
            continue
        if isinstance(value, list) and isinstance(value[0], dict):
            lines += ["", f"{section}:", *(f"  - {_flow(item)}" for item in value)]
        elif not isinstance(value, dict):
            lines += [""] * isinstance(value, list) + list(_entry(section, value, "", ""))
        elif isinstance(part, dict):
            lines += ["", f"{section}:", *(f"  {_flow({k: v})[1:-1]}" for k, v in value.items())]
        else:
            lines += ["", f"{section}:"]
            texts = part.descriptions()
            for name in type(part).model_fields:
                if name in value:
                    origin = draft.origins.get(f"{section}.{name}")
                    meaning = re.split(r"\.(?: |$)", " ".join(texts.get(name, "").split()))[0]
                    comment = f"{origin}: {meaning}" if origin else meaning
                    lines += _entry(name, value[name], comment, "  ")
    return "\n".join(lines) + "\n"


def _entry(name: str, value: Any, comment: str, indent: str) -> Iterator[str]:
    if isinstance(value, str):
        yield from (indent + line.rstrip() for line in dump_yaml({name: value}).splitlines())
        return
    if isinstance(value, dict) and value and all(isinstance(v, dict) for v in value.values()):
        yield f"{f'{indent}{name}:':<{_COMMENT_COLUMN - 1}} # {comment}"
        yield from (f"{indent}  {_flow({key: each})[1:-1]}" for key, each in value.items())
        return
    text, items = f"{indent}{name}: {_flow(value)}", []
    if isinstance(value, list | tuple) and len(text) > _WIDTH - _COMMENT_COLUMN:
        inner = indent + "  "
        items = textwrap.wrap(_flow(value)[1:-1], _WIDTH - 8 - len(inner), break_on_hyphens=False)
        text, items = f"{indent}{name}: [", [inner + item for item in (*items, "]")]
    yield f"{text:<{_COMMENT_COLUMN - 1}} # {comment}" if comment else text
    yield from items


def _flow(value: Any) -> str:
    """A value on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(k)}: {_flow(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str):
        return " ".join(dump_yaml([value]).split())[1:-1]
    return f"{value:.12g}"
