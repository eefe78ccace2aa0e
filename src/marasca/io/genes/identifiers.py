"""What gene identifiers, and the headings above them, look like."""

import re
from collections import Counter
from collections.abc import Iterable

from marasca.errors import OptionInputError, ReadingWarning, WarningText, listing
from marasca.missing_values import MISSING

# The reason that is recorded for a row that was dropped in favour of another row of the same gene.
REPEATED = "repeated gene ID; the one with the highest mean was kept"

# The usual headings of a column of genes: "gene", "Gene symbol", "ensembl_gene_id", "Probe Set ID", "ID_REF".
GENE_HEADING = re.compile(
    r"#? ?(?:(?:ensembl|entrez|hgnc|mgi|external)[ ._-]?)?"
    r"(?:(?:gene|probe|probe[ ._-]?set|feature|transcript)s?(?:[ ._-]?(?:id|name|symbol|list)s?)?"
    r"|symbols?|(?!^(?-i:IDS|Ids))ids?|id_ref|identifiers?|names?)|ensembl|entrez",  # IDS is a gene.
    re.IGNORECASE,
)

# The headings of columns that say where a gene lies or how long it is: "Chr", "start_position", "Strand", "Length".
POSITION_HEADING = re.compile(
    r"#?chr(om(osome)?)?([ ._]?name)?|seqnames?|(start|end)([ ._]?position)?|strand|(gene[ ._]?)?length|width",
    re.IGNORECASE,
)

# What a set's name or description often has, and a gene's never: a space, a link, words joined by "_", an accession.
SET_NAME = re.compile(
    r"\S \S|://|[A-Za-z]{2}_(?!PAR_Y)[A-Za-z]{3}|^(?:GO:|HP:|R-[A-Z]{3}-|WP|hsa|mmu|map|path:\D+)\d{2,}$"
)

# An Ensembl ID, perhaps with a version (".14", or ".4_2" in a lifted annotation). Group 1 is the ID without it.
# Group 2 is the "_PAR_Y" that marks the Y chromosome's copy of a gene that is also on X.
ENSEMBL = re.compile(r"(ens[a-z]*\d+)(?:\.\d+(?:_\d+)?)?(_par_y)?", re.IGNORECASE)

# The "_" or ":" between an Ensembl ID and a symbol, as in "ENSG01_MX1".
_AFTER_ENSEMBL_ID = re.compile(r"(?<=\d)[_:](?!PAR_Y)(?=[A-Za-z])")

# What stands in a name such as "?|100130426" for a part that is not known.
_UNKNOWN_PARTS = ("?", "-")

# Two genes of the fly are spelt like missing values.
_FLY_GENES = ("na", "nan")

# Dates as English and German spreadsheets write them: "1-Mar", "Sep-15", "2020-03-01", "3/1/2020".
_MONTH = "(?:Jan|Feb|Mar|Mrz|Mär|Apr|May|Jun|Jul|Aug|Sept?|Oct|Okt|Nov|Dec|Dez)"
_DATE = re.compile(
    rf"\d\d?[-.] ?{_MONTH}(?:-\d{{2,4}})?|{_MONTH}-\d\d|\d{{4}}-\d\d-\d\d(?: 00:00:00)?|\d\d?/\d\d?/\d{{2,4}}"
)

# A number in scientific notation, as spreadsheets and R write long ones: "1.01E+08", "2,31E+19", "1e+05".
SCIENTIFIC = re.compile(r"\d(?:[.,]\d+)?[Ee]\+\d+")

# What stands between the genes of a probe or a protein group that has several: "A /// B", "A;B", "A, B".
_BETWEEN_GENES = re.compile(r"///|[;,]")

_SUMMARY = re.compile(r"(?:grand )?totals?|sum|mean|average|__\w+|no_feature|N_(?:unmapped|noFeature)", re.IGNORECASE)


def is_summary(gene: str) -> bool:
    """Tell whether a row's label is that of a spreadsheet's total or mean, or of a counter's unassigned reads."""
    return _SUMMARY.fullmatch(gene) is not None


def as_symbols(cells: Iterable[str]) -> list[str]:
    """Read a column of symbols that stands beside the IDs, with "" for each cell that says a gene has no symbol.

    >>> as_symbols(["MX1", "NA", "nan"])  # The last is a gene of the fly.
    ['MX1', '', 'nan']
    """
    placeholders = MISSING.difference(_FLY_GENES)
    return ["" if cell in placeholders else cell for cell in cells]


def missing_names(genes: Iterable[str]) -> set[str]:
    """Find the names that stand for no gene: the empty one, and any spelling of a missing value that repeats.

    One NA may be a gene's name, but several are R's missing values.

    Of the spellings such as "NA", the result holds those that occur more than once in `genes`. It always holds "".
    """
    uses = Counter(filter(MISSING.__contains__, genes))
    return {""} | {name for name, count in uses.items() if count > 1}


def date_warnings(source: object, genes: Iterable[str]) -> list[WarningText]:
    """Warn if a spreadsheet has turned some symbols into dates. `source` names the file in the message.

    The symbols are not restored, since 1-Mar was either MARCH1 or MARC1.
    """
    dates = list(dict.fromkeys(filter(_DATE.fullmatch, genes)))
    if not dates:
        return []
    message = f"{source}: a spreadsheet has turned gene symbols into dates: {listing(dates)}. Restore them."
    return [WarningText(ReadingWarning, message)]


def rounded_id_warnings(source: object, genes: Iterable[str]) -> list[WarningText]:
    """Warn if some IDs were written as numbers in scientific notation. `source` names the file in the message.

    They cannot be restored, since 1.01E+08 stands for any of a million Entrez IDs.
    """
    rounded = list(dict.fromkeys(filter(SCIENTIFIC.fullmatch, genes)))
    if not rounded:
        return []
    message = (
        f"{source}: a spreadsheet or another program has turned gene IDs into scientific notation: {listing(rounded)}. "
        "They match no gene elsewhere, and IDs that became alike count as one gene. Restore them, and keep IDs as text."
    )
    return [WarningText(ReadingWarning, message)]


def joined_genes(name: str) -> list[str]:
    """List the genes in a name that joins several. The list is empty for any other name.

    >>> joined_genes("DDR1 /// MIR4640"), joined_genes("HBA1;HBA2"), joined_genes("MX1")
    (['DDR1', 'MIR4640'], ['HBA1', 'HBA2'], [])
    """
    if not _BETWEEN_GENES.search(name):
        return []
    return [part.strip() for part in _BETWEEN_GENES.split(name) if part.strip()]


def name_parts(name: str) -> list[str]:
    """Split a compound name at its bars or, if it has none, after a leading Ensembl ID.

    >>> name_parts("4599|MX1"), name_parts("ENSG01_MX1"), name_parts("1007_s_at")
    (['4599', 'MX1'], ['ENSG01', 'MX1'], ['1007_s_at'])
    """
    if ENSEMBL.match(name) and "|" not in name:
        return _AFTER_ENSEMBL_ID.split(name, maxsplit=1)
    return name.split("|")


def take_part(path: object, names: Iterable[str], number: int) -> list[str]:
    """Take from each compound name the part that the option `name_part` asks for, counting from 1.

    The result is "" where a name has no such part, or where the part is a placeholder such as TCGA's "?". Raises
    `OptionInputError` if no name has the part. `path` names the file in that message.
    """
    taken = []
    for name in names:
        parts = name_parts(name)
        taken.append(parts[number - 1].strip() if 1 <= number <= len(parts) else "")
    if not any(taken):
        message = f"{path}: no name has a part {number}. `name_part` counts from 1, as in `id|symbol`."
        raise OptionInputError(message, "name_part")
    return ["" if part in _UNKNOWN_PARTS else part for part in as_symbols(taken)]


def without_version(name: str) -> str:
    """Cut the version from an Ensembl ID. Other names keep their dots, and a `_PAR_Y` copy keeps that ending.

    >>> without_version("ENSG01.14"), without_version("ENSG01.14_PAR_Y"), without_version("AC104389.1")
    ('ENSG01', 'ENSG01_PAR_Y', 'AC104389.1')
    """
    match = ENSEMBL.fullmatch(name)
    if match is None:
        return name
    stable_id, y_copy_ending = match.groups(default="")
    return stable_id + y_copy_ending


def loose_spelling(name: str) -> str:
    """Reduce a name to the form in which two spellings of one gene agree: lower case, and no Ensembl version."""
    return without_version(name).casefold()
