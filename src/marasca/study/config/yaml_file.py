"""YAML with every value kept as typed, so that the levels `yes`, `001` and `null` reach the sample sheet unchanged."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import yaml

from marasca.errors import FileInputError, InputError

Place = tuple[str | int, ...]

MAX_VALUES = 1_000_000
MAX_DEPTH = 20
_LONG_TEXT = 2**15
_TOO_LARGE = (
    f"the file is too large or too deeply nested, past the limit of {MAX_VALUES:,} values or {MAX_DEPTH} levels. "
    "Look for an alias that repeats itself, and keep data in files of their own."
)
_MERGE = "tag:yaml.org,2002:merge"


@dataclass
class Document:
    """Nested dicts, lists and strings, with None for an empty value, and the line on which each key stands."""

    source: str
    content: Any = None
    lines: dict[Place, int] = field(default_factory=dict)
    _values: int = 0

    def _convert(self, node: yaml.Node, place: Place, depth: int) -> Any:
        self._values += 1
        if depth > MAX_DEPTH or self._values > MAX_VALUES:
            raise self._error(node, _TOO_LARGE)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, place, depth)
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*place, index), depth + 1) for index, item in enumerate(node.value)]
        return node.value or None

    def _mapping(self, node: yaml.MappingNode, place: Place, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self._error(key, "a key must be plain text. Put it in quotes.")
            if key.tag == _MERGE:
                for parent in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(parent, yaml.MappingNode):
                        raise self._error(key, "'<<' takes a mapping. Give it the alias of one.")
                    merged = self._convert(parent, place, depth + 1) | merged
            elif key.value in own:
                first = self.lines[*place, key.value]
                raise self._error(key, f"{key.value!r} is already given on line {first}. Remove or rename one of them.")
            else:
                self.lines[*place, key.value] = key.start_mark.line + 1
                own[key.value] = self._convert(value, (*place, key.value), depth + 1)
        return merged | own

    def _error(self, node: yaml.Node, message: str) -> InputError:
        return FileInputError(f"{self.source}, line {node.start_mark.line + 1}: {message}")


def _require_small(events: Iterable[Any], source: str) -> None:
    """Count the values as they are parsed, before any is built."""
    values, open_nodes = 0.0, list[bool]()
    for event in events:
        if isinstance(event, yaml.NodeEvent):
            values += 0.5 if open_nodes[-1:] == [True] else 1  # A mapping's key and value are one entry.
        if isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append(isinstance(event, yaml.MappingStartEvent))
        elif isinstance(event, yaml.CollectionEndEvent):
            open_nodes.pop()
        if values > MAX_VALUES or len(open_nodes) > MAX_DEPTH + 1:
            raise FileInputError(f"{source}, line {event.start_mark.line + 1}: {_TOO_LARGE}")


def parse_yaml(text: str, source: str) -> Document:
    """Parse `text`; `source` names it in errors.

    >>> parse_yaml("a: [yes, 001, 1e3]", "example").content
    {'a': ['yes', '001', '1e3']}
    """
    remedy = "Indent with spaces, close every bracket, and put values that hold ':' or '#' in quotes."
    # Text that was copied from a web page brings its code fence, and no-break spaces.
    text = re.sub(r"(?m)^```.*", "", text)
    text = re.sub(r"(?m)(?:^|(?<=[:,-]))[ \xa0]+", lambda spaces: " " * len(spaces[0]), text)
    try:
        # The parser in Python explains a fault better, and the one in C is tens of times faster.
        loader = yaml.SafeLoader if len(text) < _LONG_TEXT else getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        _require_small(yaml.parse(text, Loader=loader), source)
        root = yaml.compose(text, Loader=loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise FileInputError(f"{source}{line}: not valid YAML ({error.problem}). {remedy}") from None
    except (yaml.YAMLError, RecursionError):
        raise FileInputError(f"{source}: not valid YAML. {remedy}") from None
    document = Document(source)
    if root is not None:
        document.content = document._convert(root, (), 0)
    return document
