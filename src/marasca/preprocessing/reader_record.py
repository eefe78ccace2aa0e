"""What `read_expression` recorded of a matrix in `adata.uns["marasca"]`. An AnnData from elsewhere has none of it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from marasca.errors import DesignInputError, WarningText, with_kinds


@dataclass(frozen=True)
class ReaderRecord:
    """The reader's remarks on a matrix.

    Attributes:
        counts: Whether X holds read counts; None if the reader was not told.
        log2: Whether the reader took log2 of X.
        dropped: The columns `gene` and `reason`, for the rows of the file that it left out.
        unsettled: Pairs of (column, sample). The sample sheet had several rows for that sample, which disagree in that
            column, so the reader left the column out.
    """

    notes: list[str]
    warnings: list[WarningText]
    counts: bool | None
    log2: bool
    dropped: pd.DataFrame
    unsettled: list[tuple[str, str]]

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
        )

    def require_settled(self, sheet: pd.DataFrame, settings: Iterable[Any]) -> None:
        """Raise `DesignInputError` if a setting names an unsettled column that `sheet` lacks, to say why it is gone.

        `settings` are the values of options that can name columns of the sample sheet. Each may be a name, several
        names, or a mapping from names. Case is ignored.
        """
        named = set()
        for setting in settings:
            names = setting if isinstance(setting, Mapping | tuple | list) else [setting]
            named |= {str(name).casefold() for name in names}
        for column, sample in self.unsettled:
            if column.casefold() in named and column not in sheet:
                raise DesignInputError(
                    f"The sheet has more than one row for {sample!r}, and they differ in {column!r}. "
                    "Make them agree, or keep one row for each sample."
                )
