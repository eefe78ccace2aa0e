"""What gene sets are called wherever a person reads them: "DNA repair" for HALLMARK_DNA_REPAIR.

A set's *name* is its key in the collection, which the tables keep. Its *title* is what figures, pages and the terminal
show. An *accession* is a name that is only a code in a database, such as GO:0006412.

Titles follow from the collection alone, so they are the same in every contrast. Nothing here may import pandas, since
the page that sums up a study's contrasts uses this module and must be written quickly.
"""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from typing import NamedTuple

from marasca.report.capitals import in_ordinary_case

# The prefixes by which a name gives its database, each with that database as people write it.
_DATABASES = {
    "BIOCARTA": "BioCarta",
    "CORUM": "CORUM",
    "GO": "GO",
    "GO_BP": "GO process",
    "GO_CC": "GO component",
    "GO_MF": "GO function",
    "GOBP": "GO process",
    "GOCC": "GO component",
    "GOMF": "GO function",
    "HALLMARK": "Hallmark",
    "HP": "HPO",
    "HUMANCYC": "HumanCyc",
    "KEGG": "KEGG",
    "KEGG_MEDICUS": "KEGG Medicus",
    "METACYC": "MetaCyc",
    "MP": "MPO",
    "NETPATH": "NetPath",
    "PANTHER": "PANTHER",
    "PID": "PID",
    "REACTOME": "Reactome",
    "SMPDB": "SMPDB",
    "WIKIPATHWAYS": "WikiPathways",
    "WP": "WikiPathways",
}
_PREFIXED = re.compile(rf"({'|'.join(sorted(_DATABASES, key=len, reverse=True))})_(.+)", re.IGNORECASE)
_LONGEST_PREFIX_LIKE_A_WORD = 3  # In lower case, "go_" or "hp_" is more likely a user's own word than a database.
_SAYS_NOTHING_ALONE = re.compile(r"(up|dn|down|[\d_])+", re.IGNORECASE)  # As in KEGG_UP, which needs its prefix.

# WikiPathways and Enrichment Map write "Apoptosis%WikiPathways_20240110%WP254%Homo sapiens".
_WITH_FIELDS = re.compile(r"([^%]+)%[^%\s][^%]*%([^%\s]+)(?:%[^%]*)?")

# GO:0006412, R-HSA-1640170, WP254, hsa04110 or 7157, and not a user's "M1", "top100" or "DEG2024".
_ACCESSION = re.compile(r"[A-Za-z]+:[A-Za-z]*\d+|R-[A-Z]{3}-[\d.]+|(?:WP|PWY-)?\d+|M\d{3,}|[A-Za-z_-]{1,8}\d{5,}")

_PLACEHOLDERS = frozenset(["", "na", "n/a", "<na>", "#n/a", "nan", "none", "null", "-", "."])
_LINK = re.compile(r">?\s*(?:\w+://|www\.)\S+")

# Names such as "ISG", "MY_GENES" and "cluster_12" are a user's own labels, who will look for them as they were typed.
_LONGEST_LABEL = 12


class SetTitle(NamedTuple):
    """What a reader is shown of one set's name and description.

    Attributes:
        text: The title. No other set of the collection has it.
        accession: The set's code in a database, if the title does not give it. Otherwise "".
        description: What the collection says of the set beyond the title, or "".
    """

    text: str
    accession: str = ""
    description: str = ""

    @property
    def with_accession(self) -> str:
        """The title, and any accession in brackets."""
        return f"{self.text} ({self.accession})" if self.accession else self.text


def set_titles(gene_sets: Mapping[str, Collection[str]], descriptions: Mapping[str, str]) -> dict[str, SetTitle]:
    """Give the title of each set of one collection, by its name. The sets' genes help to tell symbols from words.

    >>> names = ["HALLMARK_E2F_TARGETS", "KEGG_APOPTOSIS", "WP_APOPTOSIS", "GO:0006412", "my_genes"]
    >>> titles = set_titles(dict.fromkeys(names, []), {"GO:0006412": "translation"})
    >>> [title.text for title in titles.values()]
    ['E2F targets', 'Apoptosis (KEGG)', 'Apoptosis (WikiPathways)', 'translation', 'my_genes']
    """
    # Where most names are long and in capitals, the short ones come from the same database, and are no labels.
    long_capitals = sum(len(name) > _LONGEST_LABEL and name.isupper() and not _database(name) for name in gene_sets)
    has_labels = long_capitals <= len(gene_sets) / 2
    choices = {
        name: _choices(name, _informative(descriptions.get(name, ""), name), genes, has_labels=has_labels)
        for name, genes in gene_sets.items()
    }
    return _first_distinct(choices)


def _choices(name: str, description: str, genes: Collection[str], *, has_labels: bool) -> list[SetTitle]:
    """List a set's possible titles, from the most readable to the name itself, which is surely unique."""
    as_named = SetTitle(name, description=description)
    if _ACCESSION.fullmatch(name):
        if not description:
            return [as_named]
        _, words = _split_off_database(description)
        title = SetTitle(_readable(words, genes) or description, accession=name)
        return [title, SetTitle(title.with_accession), as_named]

    source, words = _split_off_database(name)
    if not source and has_labels and len(name) <= _LONGEST_LABEL:
        return [as_named]
    text = _readable(words, genes)
    if text == name or not text:
        return [as_named]
    beyond_title = _informative(description, text)
    with_source = [SetTitle(f"{text} ({source})", description=beyond_title)] if source else []
    return [SetTitle(text, description=beyond_title), *with_source, as_named]


def _database(name: str) -> str:
    """Name the database that a set's name points to, or give ""."""
    return _split_off_database(name)[0]


def _split_off_database(name: str) -> tuple[str, str]:
    """Split a name into what tells where it is from, which may be "", and the words that tell what it is."""
    with_fields = _WITH_FIELDS.fullmatch(name)
    if with_fields:
        return with_fields[2], _split_off_database(with_fields[1])[1]
    prefixed = _PREFIXED.fullmatch(name)
    if not prefixed:
        return "", name
    prefix, words = prefixed.groups()
    may_be_a_word = len(prefix) <= _LONGEST_PREFIX_LIKE_A_WORD and not prefix.isupper()
    if may_be_a_word or _SAYS_NOTHING_ALONE.fullmatch(words):
        return "", name
    return _DATABASES.get(prefix.upper(), prefix), words


def _readable(words: str, genes: Collection[str]) -> str:
    """Put spaces for underscores, and ordinary case for capitals throughout."""
    phrase = " ".join(words.replace("_", " ").split())
    return in_ordinary_case(phrase, genes) if phrase.isupper() else phrase


def _informative(description: str, title: str) -> str:
    """Give a description, or "" if it is a placeholder, a bare link, or the title again."""
    text = description.strip()
    if text.casefold() in _PLACEHOLDERS or text.casefold() == title.casefold() or _LINK.fullmatch(text):
        return ""
    return text


def _first_distinct(choices: dict[str, list[SetTitle]]) -> dict[str, SetTitle]:
    """Take each set's first choice that no other set has, whatever the case. All sets that clash move on together."""
    while True:
        uses = Counter(titles[0].text.casefold() for titles in choices.values())
        clashing = [titles for titles in choices.values() if len(titles) > 1 and uses[titles[0].text.casefold()] > 1]
        if not clashing:
            return {name: titles[0] for name, titles in choices.items()}
        for titles in clashing:
            del titles[0]
