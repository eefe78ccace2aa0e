"""The manual's tables of functions, errors and options, from the source. `make api` writes them, and tests compare."""

import inspect
import re
from pathlib import Path

import marasca
from marasca import errors
from marasca.options import OPTIONS, AppliesTo, Place, names_of_options

PAGE = Path(__file__).parents[1] / "docs/reference/api.md"
OPTIONS_PAGE = PAGE.with_name("configuration.md")
APPLIES_TO = {AppliesTo.ALL: "all", AppliesTo.MATRIX: "a matrix", AppliesTo.PERMUTED: "permutation"}


def public():
    """The package's names, and the members of `Bounds`."""
    members = {name: getattr(value, "fget", value) for name, value in vars(marasca.Bounds).items() if name[0] != "_"}
    names = {name: getattr(marasca, name) for name in marasca.__all__ if name != "pl"}
    return names | {f"pl.{name}": getattr(marasca.pl, name) for name in marasca.pl.__all__}, members


def arguments(value):
    if value in (marasca.Bounds, marasca.InputError):  # Users make neither.
        return []
    return [argument for argument in inspect.signature(value).parameters.values() if argument.name != "self"]


def row(name, value):
    shown = inspect.Signature([each.replace(annotation=each.empty) for each in arguments(value)])
    is_called = not isinstance(vars(marasca.Bounds).get(name), property) and name not in ("Bounds", "InputError")
    summary = " ".join(inspect.getdoc(value).split("\n\n")[0].split())
    return f"| `{name}{shown if is_called else ''}` | {summary} |\n"


def kinds():
    """The rows for the classes of errors and warnings."""
    classes = [value for value in vars(errors).values() if inspect.isclass(value)]
    own = [kind for kind in classes if issubclass(kind, errors.InputError | errors.MarascaWarning)]
    return "".join(f"| `{kind.__name__}` | {inspect.getdoc(kind).splitlines()[0]} |\n" for kind in own)


def current():
    tables = iter([*("".join(row(*entry) for entry in part.items()) for part in public()), kinds()])
    pattern = r"(?<=\| from its docstring \|\n\|---\|---\|\n)(?:\|.*\n)*"
    return re.sub(pattern, lambda _: next(tables), PAGE.read_text("utf-8"))


def option_row(option):
    default = option.default if option.usual is None else option.usual
    shown = "" if default is None else f"`{str(default).lower()}`"
    return f"| `{option.name}` | {shown} | {APPLIES_TO[option.applies_to]} | `{option.step}` | {option.help} |\n"


def current_options():
    table = "".join(option_row(OPTIONS[name]) for name in names_of_options(place=Place.STUDY_OR_CONTRAST))
    pattern = r"(\| option \| default \| applies to .*\n.*\n)(?:\|.*\n)*"
    return re.sub(pattern, lambda found: found[1] + table, OPTIONS_PAGE.read_text("utf-8"))


if __name__ == "__main__":
    PAGE.write_text(current(), "utf-8")
    OPTIONS_PAGE.write_text(current_options(), "utf-8")
