"""YAML 1.2 text to plain data with line numbers, and back."""

import io
import math
import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.comments import CommentedSeq
from ruamel.yaml.emitter import RoundTripEmitter
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

from ..errors import InputError, Keys, quote
from ..limits import MAX_YAML_ALIASES, MAX_YAML_DEPTH, MAX_YAML_VALUES

_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_NOT_FINITE = {".inf": math.inf, "+.inf": math.inf, "-.inf": -math.inf, ".nan": math.nan}
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_FLOAT = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_CURLY_QUOTED = re.compile("[\u201c\u201e\u2018].*[\u201d\u201c\u2019]")


class YamlError(InputError):
    """A fault on a line of YAML text whose file is not known here."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(line, message)
        self.line = line
        self.message = message


def parse_yaml(text: str) -> tuple[Any, dict[Keys, int]]:
    """The data in `text`, and the line of every key path in it."""
    builder = _Builder(text)
    try:
        return builder.document(), builder.lines
    except MarkedYAMLError as error:
        raise _syntax_error(error, text) from None
    except (YAMLError, AssertionError) as error:
        line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        cause = str(error).splitlines()[0]
        raise YamlError(line, f"not valid YAML ({cause}). Retype the line.") from None


def dump_yaml(data: Any) -> str:
    """YAML that reads back as `data`, with lists of scalars on one line."""
    yaml = YAML()
    yaml.Emitter, yaml.width = _Emitter, 100
    yaml.indent(mapping=2, sequence=4, offset=2)
    stream = io.StringIO()
    yaml.dump(_styled(data), stream)
    # A no-break space is always in double quotes, and unescaped would be read as a space.
    return stream.getvalue().replace(", \n", ",\n").replace("\xa0", "\\_")


class _Emitter(RoundTripEmitter):
    """Long lists wrap, but text never does: ruamel.yaml can fold it so that it gains a space."""

    def write_plain(self, text: Any, split: Any = True) -> None:
        super().write_plain(text, split=False)

    def write_single_quoted(self, text: Any, split: Any = True) -> None:
        super().write_single_quoted(text, split=False)

    def write_double_quoted(self, text: Any, split: Any = True) -> None:
        super().write_double_quoted(text, split=False)


def _styled(value: Any) -> Any:
    if hasattr(value, "tolist"):  # NumPy arrays and scalars
        value = value.tolist()
    if isinstance(value, Mapping):
        return {_styled(key): _styled(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        items = CommentedSeq(_styled(item) for item in value)
        if not any(isinstance(item, dict | list) for item in items):
            items.fa.set_flow_style()
        return items
    if isinstance(value, PurePath):
        value = value.as_posix()
    if isinstance(value, str):
        value = str(value)
        plain = value.isprintable() and _plain_scalar(value) == value
        if not plain or _CURLY_QUOTED.fullmatch(value) or re.search(r"[,:?]|^<<$", value):
            return DoubleQuotedScalarString(value)
    return value


def _plain_scalar(text: str) -> Any:
    """Dates, `on`, `1:30` and `0x10` stay text, for the schema to judge."""
    folded = text.lower()
    if folded in _WORDS:
        return _WORDS[folded]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    return _NOT_FINITE.get(folded, text)


def _syntax_error(error: MarkedYAMLError, text: str) -> YamlError:
    unclosed = re.search("flow|quoted|simple key", error.context or "")
    mark = error.context_mark if unclosed and error.context_mark else error.problem_mark
    rows = text.split("\n")
    index = min(mark.line if mark else 0, len(rows) - 1)
    if "\t" in rows[index]:
        return YamlError(index + 1, "YAML does not allow a tab here. Use spaces.")
    return YamlError(
        index + 1,
        f"not valid YAML ({error.problem}). Check the indentation, that brackets and quotes "
        'are closed, that each key ends in ": ", and that text holding ": " is in quotes.',
    )


class _Builder:
    """Builds data from parser events, so that limits hold before anything large exists."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.events = YAML(typ="safe", pure=True).parse(text)
        self.lines: dict[Keys, int] = {}
        self.anchors: dict[str, Any] = {}
        self.aliases = 0
        self.values = 0

    def document(self) -> Any:
        data = None
        for event in self.events:
            if isinstance(event, events.DocumentStartEvent):
                value = self.value(next(self.events), ())
                if data is not None and value is not None:
                    raise _at(event, 'a second document starts here. Remove the "---" line.')
                data = data if value is None else value
        return data

    def value(self, event: Any, keys: Keys) -> Any:
        if isinstance(event, events.AliasEvent):
            return self.alias(event, keys)
        self.count(event, keys)
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise _at(event, f"the tag {quote(event.tag)} is not supported. Remove it.")
        value: Any
        if isinstance(event, events.MappingStartEvent):
            value = self.mapping(event, keys)
        elif isinstance(event, events.SequenceStartEvent):
            value = self.sequence(event, keys)
        elif event.style or event.tag:
            value = event.value
        elif _CURLY_QUOTED.fullmatch(event.value):
            raise _at(event, f"{event.value} is in curly quotes. Use straight quotes.")
        else:
            value = _plain_scalar(event.value)
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def mapping(self, start: Any, keys: Keys) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(event := next(self.events), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise _at(event, "a key must be a plain name. Check the brackets.")
            if start.flow_style:
                self.refuse_decimal_comma(event)
            key = event.value.strip()
            if key in own:
                first = self.lines[*keys, key]
                raise _at(event, f"the key {quote(key)} is already on line {first}. Keep one.")
            self.lines[*keys, key] = event.start_mark.line + 1
            value = self.value(next(self.events), (*keys, key))
            if key != "<<" or event.style:
                own[key] = value
                continue
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    raise _at(event, '"<<" merges mappings only. Give it the alias of one.')
                merged = source | merged
        return merged | own

    def sequence(self, start: Any, keys: Keys) -> list[Any]:
        items: list[Any] = []
        tight = []
        spaced = False
        while not isinstance(event := next(self.events), events.SequenceEndEvent):
            if start.flow_style and items:
                if self.follows_digit_and_comma(event):
                    tight.append(event)
                else:
                    spaced = True
            self.lines[*keys, len(items)] = event.start_mark.line + 1
            items.append(self.value(event, (*keys, len(items))))
        # [1,2,3] is three numbers, but [0,9, 1,1] was surely meant as two.
        if tight and spaced and not any(isinstance(item, float) for item in items):
            self.refuse_decimal_comma(tight[0])
        return items

    def follows_digit_and_comma(self, event: Any) -> bool:
        index = event.start_mark.index
        return bool(re.fullmatch(r"\d,\d", self.text[max(index - 2, 0) : index + 1]))

    def refuse_decimal_comma(self, event: Any) -> None:
        if self.follows_digit_and_comma(event):
            raise _at(
                event,
                "a comma between digits splits the number in two. Use a decimal point, "
                "no thousands separator, and a space after each comma between items.",
            )

    def alias(self, event: Any, keys: Keys) -> Any:
        self.aliases += 1
        if self.aliases > MAX_YAML_ALIASES:
            raise _at(event, f"more than {MAX_YAML_ALIASES:,} aliases. Use fewer.")
        if event.anchor not in self.anchors:
            raise _at(event, f"*{event.anchor} has no finished &{event.anchor} above it. Add one.")
        return self.copy(self.anchors[event.anchor], event, keys)

    def copy(self, value: Any, event: Any, keys: Keys) -> Any:
        self.count(event, keys)
        if isinstance(value, dict):
            return {key: self.copy(item, event, (*keys, key)) for key, item in value.items()}
        if isinstance(value, list):
            return [self.copy(item, event, (*keys, index)) for index, item in enumerate(value)]
        return value

    def count(self, event: Any, keys: Keys) -> None:
        self.values += 1
        if self.values > MAX_YAML_VALUES:
            raise _at(
                event, f"more than {MAX_YAML_VALUES:,} values. Put long series in a CSV file."
            )
        if len(keys) > MAX_YAML_DEPTH:
            raise _at(event, f"nested more than {MAX_YAML_DEPTH} deep. Check the brackets.")


def _at(event: Any, message: str) -> YamlError:
    return YamlError(event.start_mark.line + 1, message)
