"""The tables of docs/api.md, from the docstrings. `make api` writes them, and a test compares."""

import inspect
import re
from pathlib import Path

import marasca

PAGE = Path(__file__).parents[1] / "docs/api.md"


def public():
    """The package's names, and the members of `Bounds`."""
    members = {name: getattr(value, "fget", value) for name, value in vars(marasca.Bounds).items() if name[0] != "_"}
    return {name: getattr(marasca, name) for name in marasca.__all__}, members


def arguments(value):
    if value in (marasca.Bounds, marasca.InputError):  # Users make neither.
        return []
    return [argument for argument in inspect.signature(value).parameters.values() if argument.name != "self"]


def row(name, value):
    shown = inspect.Signature([each.replace(annotation=each.empty) for each in arguments(value)])
    is_called = not isinstance(vars(marasca.Bounds).get(name), property) and name not in ("Bounds", "InputError")
    summary = " ".join(inspect.getdoc(value).split("\n\n")[0].split())
    return f"| `{name}{shown if is_called else ''}` | {summary} |\n"


def current():
    tables = iter("".join(row(*entry) for entry in part.items()) for part in public())
    pattern = r"(?<=\| from its docstring \|\n\|---\|---\|\n)(?:\|.*\n)*"
    return re.sub(pattern, lambda _: next(tables), PAGE.read_text("utf-8"))


if __name__ == "__main__":
    PAGE.write_text(current(), "utf-8")
