"""What to call a gene set where there is room for only one of its name and its description."""

import re

_ACCESSION = re.compile(r"[A-Za-z:_-]{0,8}\d+")


def set_title(name: str, description: str) -> str:
    """The name, unless that is an accession and the description has words for it.

    >>> set_title("GO:0006412", "translation"), set_title("HALLMARK_HYPOXIA", "Genes up-regulated in hypoxia")
    ('translation', 'HALLMARK_HYPOXIA')
    >>> set_title("hsa04110", "https://www.kegg.jp/entry/hsa04110"), set_title("M1", "NA")
    ('hsa04110', 'M1')
    """
    telling = description.strip().casefold() not in ("", "na") and "://" not in description
    return description if telling and _ACCESSION.fullmatch(name) else name
