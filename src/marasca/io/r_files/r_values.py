"""A view of the tree that `rdata` parses, which converts only the parts that are asked for.

So the functions and fitted models that Bioconductor's objects carry are never looked at. Every R value has a *type*,
such as integer or list, and *attributes*, such as its names and its class. The *slots* of an S4 object are attributes.

R stores some vectors in a *short form* (ALTREP): a sequence by its length, start and step, text that was made from
numbers by those numbers, and a sorted vector in a wrapper. They are expanded here, once their length has been checked.
A tree that is not as R writes it raises whatever error it happens to, which `unpacking.explaining_damage` reports.
"""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from marasca.io.limits import BYTES_PER_VALUE, MAX_CELLS, check_limit, check_memory
from marasca.io.text import FilePath, normalised

# The types that `rdata.parser.RObjectType` names, in R's words.
_TYPE_NAMES = {
    "NILVALUE": "NULL",
    "LGL": "logical",
    "INT": "integer",
    "REAL": "double",
    "STR": "character",
    "VEC": "list",
    "CLO": "function",
    "ENV": "environment",
    "S4": "S4",
}
_TYPE_OF_SHORT_FORM = {"compact_intseq": "integer", "compact_realseq": "double", "deferred_string": "character"}
_WRAPPER_PREFIX = "wrap_"

# The bits with which R marks the encoding of a string. One with neither is in that of the session that wrote it.
_LATIN1_BIT = 1 << 2
_UTF8_BIT = 1 << 3
# R writes a double as text with at most this many digits.
_SIGNIFICANT_DIGITS = 15


@dataclass
class RFile:
    """The file to which values belong.

    Attributes:
        encoding: That of the R session which wrote it, if the file says so.
        notes: What was guessed or left out while its values were converted.
    """

    path: FilePath
    encoding: str | None
    notes: list[str] = field(default_factory=list)

    def decode(self, string: Any) -> str | None:
        """Give the text of one of R's strings, as `rdata` parsed it, or None for NA."""
        if string.info.type.name != "CHAR":
            raise ValueError("a vector of text holds something else")
        stored: bytes | None = string.value
        if stored is None:
            return None
        if stored.isascii():
            return stored.decode()

        encoding = self._session_encoding
        if string.info.gp & _LATIN1_BIT:
            encoding = "cp1252"  # As R itself reads Latin-1.
        elif string.info.gp & _UTF8_BIT:
            encoding = "utf-8"
        try:
            return normalised(stored.decode(encoding))
        except UnicodeDecodeError:
            text = stored.decode("cp1252", errors="backslashreplace")
        if not any("Windows-1252" in note for note in self.notes):
            self.notes.append(f"{self.path}: text in an unknown encoding was read as Windows-1252: {text!r}.")
        return text

    @cached_property
    def _session_encoding(self) -> str:
        """The encoding of unmarked strings. It is UTF-8 if the file names none, an unknown one, or mere ASCII."""
        try:
            name = codecs.lookup(self.encoding or "utf-8").name
        except LookupError:
            return "utf-8"
        return "utf-8" if name == "ascii" else name


class RValue:
    """One value in an R file, over the `rdata.parser.RObject` that was parsed for it."""

    def __init__(self, node: Any, file: RFile) -> None:
        self._node = node.referenced_object or node
        self.file = file

    @cached_property
    def type(self) -> str:
        """Its type as R's `typeof` gives it, or "other" for one that holds no data."""
        if self._short_form is None:
            return _TYPE_NAMES.get(self._node.info.type.name, "other")
        if self._is_wrapper:
            return self._inner().type
        return _TYPE_OF_SHORT_FORM.get(self._short_form, "other")

    @cached_property
    def attributes(self) -> dict[str, "RValue"]:
        """Its attributes by name, without those that are NULL."""
        node = self._node.attributes
        if self._short_form is not None:
            _, _, node = self._node.value
        if node is None:
            return {}
        return {name: value for name, value in RValue(node, self.file).pairs() if not value._is_null()}

    @cached_property
    def classes(self) -> list[str]:
        """The names in its attribute `class`. An S4 object has only its own, without those that it extends."""
        if "class" not in self.attributes:
            return []
        return self.attributes["class"].names()

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The sizes in its attribute `dim`, or () if it has none."""
        if "dim" not in self.attributes:
            return ()
        return tuple(int(size) for size in self.attributes["dim"].numbers())

    def numbers(self) -> np.ma.MaskedArray:
        """Give a logical, integer or double vector in its stored type. NA is masked, but in doubles it is a NaN."""
        if self.type not in ("logical", "integer", "double"):
            raise ValueError(f"numbers are stored as {self.type}")
        if self._short_form is None:
            return np.ma.asarray(self._node.value)
        if self._is_wrapper:
            return self._inner().numbers()
        length, start, step = self._state().numbers()
        check_limit(self.file.path, int(length), MAX_CELLS, "values in a sequence")
        sequence = start + step * np.arange(int(length))
        return np.ma.asarray(sequence.astype(np.int32 if self.type == "integer" else np.float64))

    def doubles(self) -> np.ndarray:
        """Give a logical, integer or double vector as a new array of doubles, with NaN for NA."""
        stored = self.numbers()
        check_memory(self.file.path, BYTES_PER_VALUE * len(stored))
        if "integer64" in self.classes:  # The package bit64 keeps integers in the bits of doubles.
            stored = np.ma.masked_equal(stored.data.view(np.int64), np.iinfo(np.int64).min)
        values = np.array(stored.data, dtype=np.float64)
        # R's NA is a NaN of the sort that makes NumPy warn, so it is replaced too.
        values[np.ma.getmask(stored) | np.isnan(values)] = np.nan
        return values

    def texts(self) -> list[str | None]:
        """Give a character vector, with None for NA."""
        if self.type != "character":
            raise ValueError(f"text is stored as {self.type}")
        if self._short_form is None:
            return [self.file.decode(string) for string in self._node.value]
        if self._is_wrapper:
            return self._inner().texts()

        _, penalty_node = self._state()._node.value
        numbers = self._inner()
        if numbers.type == "integer":
            return [None if number is None else str(number) for number in numbers.numbers().tolist()]
        penalty = int(RValue(penalty_node, self.file).numbers()[0])
        return [_as_r_writes(number, penalty) for number in numbers.doubles().tolist()]

    def names(self) -> list[str]:
        """Give a character vector as names: without spaces around them, and with "" for NA."""
        return [(text or "").strip() for text in self.texts()]

    def items(self) -> list["RValue"]:
        """Give the elements of a list."""
        if self.type != "list":
            raise ValueError(f"a list is stored as {self.type}")
        if self._is_wrapper:
            return self._inner().items()
        return [RValue(node, self.file) for node in self._node.value]

    def named_items(self) -> list[tuple[str, "RValue"]]:
        """Give the elements of a list with their names, which are "" if it has none."""
        items = self.items()
        names = [""] * len(items)
        if "names" in self.attributes:
            names = self.attributes["names"].names()
        return list(zip(names, items, strict=True))

    def members(self) -> dict[str, "RValue"]:
        """Give, by name, what a list or an environment holds. Of two elements with one name R takes the first."""
        if self.type == "environment":
            chains = [RValue(self._node.value.frame, self.file)]
            hash_table = RValue(self._node.value.hash_table, self.file)
            if hash_table.type == "list":
                chains += hash_table.items()
            named = [pair for chain in chains for pair in chain.pairs()]
        else:
            named = self.named_items()
        members: dict[str, RValue] = {}
        for name, value in named:
            if not value._is_null():
                members.setdefault(name, value)
        return members

    def pairs(self) -> Iterator[tuple[str, "RValue"]]:
        """Yield the names and values of a chain of pairs, which is how attributes and a workspace are stored."""
        node = self._node
        while node.info.type.name == "LIST":
            value, rest = node.value
            yield RValue(node.tag, self.file)._symbol(), RValue(value, self.file)
            node = rest
        if node.info.type.name != "NILVALUE":
            raise ValueError("a list does not end")

    def _symbol(self) -> str:
        """Give the name that a symbol stands for."""
        return self.file.decode(self._node.value) or ""

    def _is_null(self) -> bool:
        """Tell whether this is NULL, or the symbol that stands for it in a slot."""
        if self._node.info.type.name == "SYM":
            return self._symbol() == "\x01NULL\x01"
        return self.type == "NULL"

    @cached_property
    def _short_form(self) -> str | None:
        """The name of the short form in which it is stored, or None."""
        if self._node.info.type.name != "ALTREP":
            return None
        description, _, _ = self._node.value
        name, _ = description.value
        return RValue(name, self.file)._symbol()

    @property
    def _is_wrapper(self) -> bool:
        return self._short_form is not None and self._short_form.startswith(_WRAPPER_PREFIX)

    def _state(self) -> "RValue":
        """Give what a short form is expanded from."""
        _, state, _ = self._node.value
        return RValue(state, self.file)

    def _inner(self) -> "RValue":
        """Give the vector in a wrapper, or the numbers from which text was made."""
        first, _ = self._state()._node.value
        return RValue(first, self.file)


def _as_r_writes(number: float, penalty: int) -> str | None:
    """Write a double as R's `as.character` does: with an exponent if that saves more than `penalty` characters.

    >>> [_as_r_writes(number, 0) for number in (0.1 + 0.2, 7157.0, 100000.0, float("nan"))]
    ['0.3', '7157', '1e+05', None]
    """
    if np.isnan(number):
        return None
    if np.isinf(number):
        return "Inf" if number > 0 else "-Inf"
    rounded = float(f"{number:.{_SIGNIFICANT_DIGITS}g}")
    fixed = np.format_float_positional(rounded, trim="-")
    scientific = np.format_float_scientific(rounded, trim="-")
    return scientific if len(fixed) > len(scientific) + penalty else fixed
