"""Write edited data back into the YAML text that it came from, comments and all."""

import io
import re
import sys
from contextlib import suppress
from difflib import SequenceMatcher
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.error import YAMLError
from ruamel.yaml.representer import RoundTripRepresenter

from ..core.errors import InputError
from ..core.yaml_files.yaml_text import dump_yaml, parse_yaml

_COMMENT = re.compile(
    r"""^(?:[^#"'\n]|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|["']|(?<=\S)#)*+(#.*)$""", re.MULTILINE
)


class _NullAsWord(RoundTripRepresenter):
    """ruamel would leave the value out."""


_NullAsWord.add_representer(
    type(None), lambda self, _: self.represent_scalar("tag:yaml.org,2002:null", "null")
)


def with_comments(text: str, data: dict[str, Any]) -> str:
    """Text that reads as `data`. A comment whose line has gone is kept at the end."""
    written = dump_yaml(data)
    # Where the edit cannot be made in place, as in one of two aliases, the data still win.
    with suppress(YAMLError, InputError, ValueError):
        old = parse_yaml(text)[0]
        if old == data:
            return text
        yaml, stream = _round_trip(), io.StringIO()
        yaml.dump(_edited(yaml.load(text), old, data), stream)
        if parse_yaml(stream.getvalue())[0] == data:
            written = stream.getvalue()
    lost = [c.rstrip() for c in _COMMENT.findall(text) if c.rstrip() not in written]
    return written + "".join(f"\n{comment}" for comment in lost) + "\n" * bool(lost)


def _round_trip() -> YAML:
    yaml = YAML()
    yaml.Representer = _NullAsWord
    yaml.preserve_quotes, yaml.width = True, sys.maxsize
    yaml.indent(mapping=2, sequence=4, offset=2)
    return yaml


def _edited(node: Any, old: Any, new: Any) -> Any:
    """`node` is the text's own form of `old`, and only what differs from `new` is touched."""
    if old == new and isinstance(old, bool) == isinstance(new, bool):
        return node
    if isinstance(node, CommentedMap) and isinstance(new, dict):
        for key in [key for key in node if key not in new]:
            del node[key]
        for key, value in new.items():
            node[key] = _edited(node[key], old.get(key), value) if key in node else _fresh(value)
        return node
    if isinstance(node, CommentedSeq) and isinstance(new, list):
        matcher = SequenceMatcher(None, [*map(repr, old)], [*map(repr, new)], autojunk=False)
        for _, first, end, new_first, new_end in reversed(matcher.get_opcodes()):
            shared = min(end - first, new_end - new_first)
            for step in range(shared):
                at = first + step
                node[at] = _edited(node[at], old[at], new[new_first + step])
            for at in reversed(range(first + shared, end)):
                del node[at]
            for value in reversed(new[new_first + shared : new_end]):
                node.insert(first + shared, _fresh(value))
        return node
    return _fresh(new)


def _fresh(value: Any) -> Any:
    node = _round_trip().load(dump_yaml({"value": value}))["value"]
    if isinstance(node, CommentedMap) and not any(
        isinstance(v, dict | list) for v in node.values()
    ):
        node.fa.set_flow_style()
    return node
