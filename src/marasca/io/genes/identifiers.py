"""What gene identifiers, and the headings above them, look like."""

import re
from collections import Counter
from collections.abc import Iterable

from marasca.errors import FileInputError, ReadingWarning, WarningText, listing
from marasca.missing_values import MISSING

REPEATED = "repeated gene ID; the one with the highest mean was kept"

GENE_HEADING = re.compile(
    r"#? ?(?:(?:ensembl|entrez|hgnc|mgi|external)[ ._-]?)?"
    r"(?:(?:gene|probe|probe[ ._-]?set|feature|transcript)s?(?:[ ._-]?(?:id|name|symbol|list)s?)?"
    r"|symbols?|(?!^(?-i:IDS|Ids))ids?|id_ref|identifiers?|names?)|ensembl|entrez",  # IDS is a gene.
    re.IGNORECASE,
)
POSITION_HEADING = re.compile(
    r"#?chr(om(osome)?)?([ ._]?name)?|seqnames?|(start|end)([ ._]?position)?|strand|(gene[ ._]?)?length|width",
    re.IGNORECASE,
)

# What a set's name or description often has, and a gene's never: a space, a link, words joined by "_", an accession.
SET_NAME = re.compile(
    r"\S \S|://|[A-Za-z]{2}_(?!PAR_Y)[A-Za-z]{3}|^(?:GO:|HP:|R-[A-Z]{3}-|WP|hsa|mmu|map|path:\D+)\d{2,}$"
)

ENSEMBL = re.compile(r"(ens[a-z]*\d+)(?:\.\d+(?:_\d+)?)?(_par_y)?", re.IGNORECASE)

_BETWEEN_PARTS = re.compile(r"(?<=\d)[_:](?!PAR_Y)(?=[A-Za-z])")
_MONTH = "(?:Jan|Feb|Mar|Mrz|Mär|Apr|May|Jun|Jul|Aug|Sept?|Oct|Okt|Nov|Dec|Dez)"
_DATE = re.compile(
    rf"\d\d?[-.] ?{_MONTH}(?:-\d{{2,4}})?|{_MONTH}-\d\d|\d{{4}}-\d\d-\d\d(?: 00:00:00)?|\d\d?/\d\d?/\d{{2,4}}"
)
_SUMMARY = re.compile(r"(?:grand )?totals?|sum|mean|average|__\w+|no_feature|N_(?:unmapped|noFeature)", re.IGNORECASE)


def is_summary(gene: str) -> bool:
    """Whether the label is that of a spreadsheet's total, or of a counter's unassigned reads."""
    return _SUMMARY.fullmatch(gene) is not None


def as_symbols(cells: Iterable[str]) -> list[str]:
    """Empty the cells that say a gene has no symbol, in a column beside the IDs. The fly has genes `na` and `nan`."""
    return ["" if cell in MISSING and cell not in ("na", "nan") else cell for cell in cells]


def missing_names(genes: Iterable[str]) -> set[str]:
    """The names that stand for no gene. One NA may be a gene's name, but several are R's missing values."""
    return {"", *(name for name, count in Counter(filter(MISSING.__contains__, genes)).items() if count > 1)}


def date_warnings(source: object, genes: Iterable[str]) -> list[WarningText]:
    """Report symbols that a spreadsheet made dates. They are not guessed: 1-Mar was MARCH1 or MARC1."""
    dates = list(dict.fromkeys(filter(_DATE.fullmatch, genes)))
    message = f"{source}: a spreadsheet has turned gene symbols into dates: {listing(dates)}. Restore them."
    return [WarningText(ReadingWarning, message)] if dates else []


def name_parts(name: str) -> list[str]:
    """Split `id|symbol` at its bars, and `ENSG01_MX1` after the Ensembl ID."""
    return _BETWEEN_PARTS.split(name, 1) if ENSEMBL.match(name) and "|" not in name else name.split("|")


def take_part(path: object, names: Iterable[str], number: int) -> list[str]:
    """The part of each name that `name_part` asks for. It is empty where a name has none, or TCGA's '?'."""
    parts = ["".join(name_parts(name)[number - 1 : number]).strip() for name in names]
    if number < 1 or not any(parts):
        raise FileInputError(f"{path}: no name has a part {number}. `name_part` counts from 1, as in `id|symbol`.")
    return ["" if part in ("?", "-") else part for part in as_symbols(parts)]


def without_version(name: str) -> str:
    """Cut the version from an Ensembl ID. Other names keep their dots, and a `_PAR_Y` copy stays apart."""
    return found[1] + (found[2] or "") if (found := ENSEMBL.fullmatch(name)) else name


def loosely(name: str) -> str:
    """The form in which two spellings of one gene agree."""
    return without_version(name).casefold()
