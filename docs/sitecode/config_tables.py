"""The tables of the configuration's reference, from the declarations of the commands, keys and options.

On the page, a table stands below a comment that names it, such as `<!-- from the code: options -->`.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import typer.main
from pydantic import BaseModel

from marasca.cli import app
from marasca.options import OPTIONS, AppliesTo, Place, names_of_options
from marasca.study.config.schema import Config, ContrastConfig
from sitecode import PageError

_TABLE = re.compile(r"^(?P<comment><!-- from the code: (?P<name>.*) -->\n)(?:\|.*\n)*", re.MULTILINE)
_FLAG = re.compile(r"(?<!`)--[a-z-]+")  # Outside backticks, the site would turn its hyphens into a dash.
_APPLIES_TO = {AppliesTo.ALL: "all", AppliesTo.MATRIX: "a matrix", AppliesTo.PERMUTED: "permutation"}


def with_current_tables(page: str) -> str:
    """Give the page's text with each table made afresh. It must have a place for every table, and for no other."""
    tables = {
        "study": _keys_table(Config),
        "contrast": _keys_table(ContrastConfig),
        "options": _options_table(),
        **_command_tables(),
    }
    places = {found["name"] for found in _TABLE.finditer(page)}
    if places != tables.keys():
        names = ", ".join(sorted(places ^ tables.keys()))
        raise PageError(f"The code's tables and the page's `<!-- from the code: NAME -->` lines differ in: {names}.")
    return _TABLE.sub(lambda found: found["comment"] + tables[found["name"]], page)


def _keys_table(section: type[BaseModel]) -> str:
    """List the keys of a section of the configuration, apart from the options."""
    rows = []
    for name, key in section.model_fields.items():
        if name not in OPTIONS:
            default = "required" if key.is_required() else _as_written(key.default)
            rows.append([f"`{name}`", default, key.description or ""])
    return _table(["key", "default", "meaning"], rows)


def _options_table() -> str:
    """List the options that a study or a contrast can set."""
    rows = []
    for name in names_of_options(place=Place.STUDY_OR_CONTRAST):
        option = OPTIONS[name]
        default = option.default if option.usual is None else option.usual
        applies_to = _APPLIES_TO[option.applies_to]
        rows.append([f"`{name}`", _as_written(default), option.help, applies_to, f"`{option.step}`"])
    return _table(["option", "default", "meaning", "applies to", "a change reruns from"], rows)


def _command_tables() -> dict[str, str]:
    """List each command's arguments and options with their help, by names such as `marasca run`."""
    group: Any = typer.main.get_command(app)
    tables = {}
    for name, command in group.commands.items():
        rows = [[f"`{_usage(parameter)}`", _FLAG.sub(r"`\g<0>`", parameter.help)] for parameter in command.params]
        tables[f"marasca {name}"] = _table(["argument", "meaning"], rows)
    return tables


def _usage(parameter: Any) -> str:
    """Write an argument or an option as it is typed."""
    if parameter.param_type_name == "argument":
        return parameter.metavar
    flag = parameter.opts[0]
    if parameter.is_flag:
        return flag
    return f"{flag} {parameter.metavar or 'VALUE'}"


def _as_written(default: Any) -> str:
    """Write a default as a configuration would. One that stands for nothing is left out."""
    if default is None or default == {}:
        return ""
    return f"`{str(default).lower()}`"


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Write a Markdown table."""
    rule = "|---" * len(headings) + "|\n"
    return _row(headings) + rule + "".join(_row(cells) for cells in rows)


def _row(cells: Sequence[str]) -> str:
    escaped = [" ".join(cell.split()).replace("|", r"\|") for cell in cells]
    return f"| {' | '.join(escaped)} |\n"
