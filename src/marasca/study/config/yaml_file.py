"""Parsing YAML with every value kept as the text that was typed, and with the line of every key.

An ordinary parser would turn the levels `yes`, `001` and `null` into True, 1 and None, which no sample sheet has.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import yaml

from marasca.errors import FileInputError

KeyPath = tuple[str | int, ...]  # The keys, and the positions in lists, that lead to a value.

# Far more than a study needs. They keep a huge file, or aliases that multiply or hold themselves, from exhausting the
# memory or the stack.
MAX_VALUES = 1_000_000
MAX_DEPTH = 20
# From this many characters, the parser in C is used. It is tens of times faster, but Python's explains faults better.
_LONG_TEXT = 2**15

_MERGE_TAG = "tag:yaml.org,2002:merge"  # The tag of the key `<<`, which brings in other mappings' entries.
_TOO_LARGE = (
    f"the file is too large or too deeply nested, past the limit of {MAX_VALUES:,} values or {MAX_DEPTH} levels. "
    "Look for an alias that repeats itself, and keep data in files of their own."
)
_SYNTAX_REMEDY = "Indent with spaces, close every bracket, and put values that hold ':' or '#' in quotes."


@dataclass
class Document:
    """One source of configuration: a parsed file, or a mapping that was given directly.

    Attributes:
        source: The name by which messages refer to it, such as the file's path.
        content: From a file: nested dicts, lists and strings, with None for an empty value.
        lines: The line, counted from 1, on which each key stands, by the key's `KeyPath`. Empty if there is no file.
    """

    source: str
    content: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)


def parse_yaml(text: str, source: str) -> Document:
    """Parse YAML text, keeping its values as typed. `source` names it in errors.

    Text without any value gives the content None. Raises FileInputError for invalid YAML, a repeated key, or more than
    `MAX_VALUES` values or `MAX_DEPTH` levels.

    >>> parse_yaml("a: [yes, 001, 1e3]", "example").content
    {'a': ['yes', '001', '1e3']}
    """
    text = _without_web_debris(text)
    loader: Any = yaml.SafeLoader
    if len(text) >= _LONG_TEXT:
        loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # PyYAML may have been built without it.
    try:
        _require_small(yaml.parse(text, Loader=loader), source)
        root = yaml.compose(text, Loader=loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise FileInputError(f"{source}{line}: not valid YAML ({error.problem}). {_SYNTAX_REMEDY}") from None
    except (yaml.YAMLError, RecursionError):
        raise FileInputError(f"{source}: not valid YAML. {_SYNTAX_REMEDY}") from None

    if root is None:
        return Document(source)
    converter = _Converter(source)
    content = converter.convert(root, place=(), depth=0)
    return Document(source, content, converter.lines)


def _without_web_debris(text: str) -> str:
    """Remove what text brings along when it is copied from a web page. Every line keeps its number.

    Code fences become empty lines. No-break spaces become plain ones in an indent, and after `:`, `,` or `-`.
    """
    text = re.sub(r"(?m)^```.*", "", text)
    return re.sub(r"(?m)(?:^|(?<=[:,-]))[ \xa0]+", _as_plain_spaces, text)


def _as_plain_spaces(spaces: re.Match[str]) -> str:
    return " " * len(spaces.group())


def _require_small(events: Iterable[Any], source: str) -> None:
    """Refuse a file with too many values or too deep a nesting, from the parser's events, before any value is built."""
    values = 0.0
    open_is_mapping: list[bool] = []  # For each list or mapping that has yet to end, from the outermost.
    for event in events:
        if isinstance(event, yaml.NodeEvent):
            is_in_mapping = bool(open_is_mapping) and open_is_mapping[-1]
            values += 0.5 if is_in_mapping else 1  # A key and its value count as one.
        if isinstance(event, yaml.CollectionStartEvent):
            open_is_mapping.append(isinstance(event, yaml.MappingStartEvent))
        elif isinstance(event, yaml.CollectionEndEvent):
            open_is_mapping.pop()
        depth = len(open_is_mapping) - 1  # The outermost lies at depth 0.
        if values > MAX_VALUES or depth > MAX_DEPTH:
            raise FileInputError(f"{source}, line {event.start_mark.line + 1}: {_TOO_LARGE}")


class _Converter:
    """Turns the nodes of one YAML file into dicts, lists and strings, and notes the line of each key in `lines`.

    It applies the limits again, because aliases are expanded only here.
    """

    def __init__(self, source: str) -> None:
        self.lines: dict[KeyPath, int] = {}
        self._source = source
        self._values = 0

    def convert(self, node: yaml.Node, place: KeyPath, depth: int) -> Any:
        """Turn a node into a dict, a list, a string, or None for an empty value.

        `place` leads from the root to the node, and `depth` counts the lists and mappings around it.
        """
        self._values += 1
        if depth > MAX_DEPTH or self._values > MAX_VALUES:
            raise self._error_at(node, _TOO_LARGE)
        if isinstance(node, yaml.MappingNode):
            return self._convert_mapping(node, place, depth)
        if isinstance(node, yaml.SequenceNode):
            return [self.convert(item, (*place, index), depth + 1) for index, item in enumerate(node.value)]
        return None if node.value == "" else node.value

    def _convert_mapping(self, node: yaml.MappingNode, place: KeyPath, depth: int) -> dict[str, Any]:
        """Give a mapping's entries, and refuse a repeated key.

        Its own entries win over those that `<<` brings in. Of several merged mappings, the first to have a key wins.
        """
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self._error_at(key, "a key must be plain text. Put it in quotes.")
            key_place = (*place, key.value)
            if key.tag == _MERGE_TAG:
                parents = value.value if isinstance(value, yaml.SequenceNode) else [value]
                for parent in parents:
                    if not isinstance(parent, yaml.MappingNode):
                        raise self._error_at(key, "'<<' takes a mapping. Give it the alias of one.")
                    inherited = self.convert(parent, place, depth + 1) | inherited
            elif key.value in own:
                first_line = self.lines[key_place]
                message = f"{key.value!r} is already given on line {first_line}. Remove or rename one of them."
                raise self._error_at(key, message)
            else:
                self.lines[key_place] = key.start_mark.line + 1
                own[key.value] = self.convert(value, key_place, depth + 1)
        return inherited | own

    def _error_at(self, node: yaml.Node, message: str) -> FileInputError:
        return FileInputError(f"{self._source}, line {node.start_mark.line + 1}: {message}")
