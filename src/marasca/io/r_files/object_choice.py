"""Choosing the object to read among those of an R file.

A workspace has named objects, and a plain list, such as tximport's, has named elements. Both are chosen by name, as in
`counts` or `txi$counts`. Single values, vectors and functions cannot be meant, and are passed over.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from marasca.errors import FileInputError, OptionInputError, listing, suggestion
from marasca.io.r_files.r_values import RFile, RValue
from marasca.io.r_files.unpacking import explaining_damage, is_r_file, parse_r_file
from marasca.io.text import FilePath

# Lists within lists are searched down to this depth, as far as `study$results$day1`.
_DEEPEST_LIST = 3
_MOST_NAMES_SHOWN = 30


@dataclass(frozen=True)
class RObject:
    """An object that was chosen from an R file.

    Attributes:
        name: Its name, or "" if it is the whole of an rds file.
    """

    name: str
    value: RValue

    @property
    def path(self) -> FilePath:
        """Its file."""
        return self.value.file.path

    @property
    def notes(self) -> list[str]:
        """What was guessed or left out so far. More can be appended."""
        return self.value.file.notes

    @property
    def kind(self) -> str:
        """What R users call it: its class, or else "matrix" or its type."""
        if self.value.classes:
            return self.value.classes[0]
        if self.value.shape:
            return "matrix" if len(self.value.shape) == 2 else "array"
        return self.value.type

    @property
    def title(self) -> str:
        """How a message refers to it."""
        title = f"the {self.kind} object" if self.value.classes else f"the {self.kind}"
        if self.name:
            return f"{title} {self.name!r}"
        return title


def choose_object(path: FilePath, name: str | None, option: str = "object") -> RObject | None:
    """Parse an R file, and give the object of this name, or with None the only one that may hold data.

    The result is None if this is no R file and no name is given. `option` is the option that gives the name.
    """
    if not is_r_file(path):
        refuse_object_name(path, name, option)
        return None
    parsed = parse_r_file(path)
    root = RValue(parsed.root, RFile(path, parsed.encoding))
    with explaining_damage(path):
        named_values = root.pairs() if parsed.is_workspace else [("", root)]
        objects = list(_objects_with_data(named_values, depth=0))
        return _pick(path, objects, name, option)


def refuse_object_name(source: object, name: str | None, option: str) -> None:
    """Refuse the name of an R object, if one is given, for a source that is no R file."""
    if name is not None:
        message = f"{source}: this is not an R file, so it has no object {name!r}. Leave `{option}` unset."
        raise OptionInputError(message, option)


def _objects_with_data(named_values: Iterable[tuple[str, RValue]], depth: int) -> Iterator[RObject]:
    """Yield the matrices and the objects of a class, also from within plain lists."""
    for name, value in named_values:
        is_plain_list = value.type == "list" and value.classes in ([], ["list"]) and not value.shape
        if is_plain_list and depth < _DEEPEST_LIST:
            prefix = f"{name}$" if name else ""
            numbered = enumerate(value.named_items(), start=1)
            elements = [(f"{prefix}{own_name or number}", element) for number, (own_name, element) in numbered]
            yield from _objects_with_data(elements, depth + 1)
        elif len(value.shape) > 1 or (value.classes and value.type in ("list", "S4", "environment")):
            yield RObject(name, value)


def _pick(path: FilePath, objects: list[RObject], name: str | None, option: str) -> RObject:
    """Give the one object of this name, or with None the only one. The error lists the choices."""
    if not objects:
        message = f"{path}: the R file holds no matrix and no data frame. Save the data as one of those, with saveRDS."
        raise FileInputError(message)
    if name is None:
        if len(objects) > 1:
            shown = ", ".join(f"{each.name!r} ({each.kind})" for each in objects[:_MOST_NAMES_SHOWN])
            if len(objects) > _MOST_NAMES_SHOWN:
                shown += f" and {len(objects) - _MOST_NAMES_SHOWN:,} more"
            raise OptionInputError(f"{path}: it holds several objects: {shown}. Name one as `{option}`.", option)
        (only,) = objects
        if only.name:
            only.notes.append(f"{path}: read {only.title}.")
        return only

    matching = [each for each in objects if each.name == name]
    if len(matching) == 1:
        return matching[0]
    if matching:
        raise FileInputError(f"{path}: several objects are named {listing([name])}. Give each its own name in R.")
    remedy = f"It holds only {objects[0].title}, which has no name. Leave `{option}` unset."
    if objects[0].name:
        remedy = suggestion(name, [each.name for each in objects])
    raise OptionInputError(f"{path}: it has no matrix or table {name!r}. {remedy}", option)
