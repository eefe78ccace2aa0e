"""What `read_expression` recorded of a matrix in `adata.uns["marasca"]`. An AnnData from elsewhere has none of it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from marasca.errors import DesignInputError, SampleSheetWarning, WarningText, with_kinds


@dataclass(frozen=True)
class ReaderRecord:
    """The reader's remarks on a matrix.

    Attributes:
        counts: Whether X holds read counts; None if the reader was not told.
        log2: Whether the reader took log2 of X.
        dropped: The columns `gene` and `reason`, for the rows of the file that it left out.
        unsettled: Pairs of (column, sample). The sample sheet had several rows for that sample, which disagree in that
            column, so the reader left the column out.
        repeated_headings: The headings that the sample sheet has above several columns, and that so name none.
        column_doubts: Pairs of (column, note). The note is a warning to an analysis that uses that column of the sheet.
    """

    notes: list[str]
    warnings: list[WarningText]
    counts: bool | None
    log2: bool
    dropped: pd.DataFrame
    unsettled: list[tuple[str, str]]
    repeated_headings: list[str]
    column_doubts: list[tuple[str, str]]

    @classmethod
    def of(cls, adata: Any) -> Self:
        """Read the record. Its lists may have become arrays, if the AnnData has been written and read again."""
        stored = adata.uns.get("marasca", {})
        dropped = stored.get("dropped", {})
        return cls(
            notes=[str(note) for note in stored.get("notes", ())],
            warnings=with_kinds(stored.get("warnings", ()), stored.get("warning_kinds", ())),
            counts=stored.get("counts"),
            log2=bool(stored.get("log2")),
            dropped=pd.DataFrame({name: list(dropped.get(name, ())) for name in ("gene", "reason")}, dtype=object),
            unsettled=[(str(column), str(sample)) for column, sample in stored.get("unsettled", ())],
            repeated_headings=[str(heading) for heading in stored.get("repeated_headings", ())],
            column_doubts=[(str(column), str(note)) for column, note in stored.get("column_doubts", ())],
        )

    def for_settings(self, settings: Iterable[Any]) -> Self:
        """Give the record with warnings in place of its notes on the columns that `settings` name."""
        named = _names_in(settings)
        doubts = [note for column, note in self.column_doubts if column.casefold() in named]
        notes = [note for note in self.notes if note not in doubts]
        warnings = self.warnings + [WarningText(SampleSheetWarning, doubt) for doubt in doubts]
        return replace(self, notes=notes, warnings=warnings)

    def require_settled(self, sheet: pd.DataFrame, settings: Iterable[Any]) -> None:
        """Raise `DesignInputError` if a setting names an unsettled or repeated column that `sheet` lacks, to say why.

        `settings` are the values of options that can name columns of the sample sheet. Each may be a name, several
        names, or a mapping from names. Case is ignored.
        """
        named = _names_in(settings)
        for heading in self.repeated_headings:
            if heading.casefold() in named and heading not in sheet:
                raise DesignInputError(
                    f"The sheet's header repeats {heading!r}, so it is unclear which column is meant. "
                    "Give every column its own name."
                )
        for column, sample in self.unsettled:
            if column.casefold() in named and column not in sheet:
                raise DesignInputError(
                    f"The sheet has more than one row for {sample!r}, and they differ in {column!r}. "
                    "Make them agree, or keep one row for each sample."
                )


def _names_in(settings: Iterable[Any]) -> set[str]:
    """Gather the names in settings, in lower case. Each is a name, several names, or a mapping from names."""
    named = set()
    for setting in settings:
        names = setting if isinstance(setting, Mapping | tuple | list) else [setting]
        named |= {str(name).casefold() for name in names}
    return named
