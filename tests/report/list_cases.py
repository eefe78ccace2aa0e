"""Texts that people might paste as a list of genes: a table of cases, and random ones."""

import random

SYMBOLS = ["MX1", "OAS1", "IFIT1", "SET", "TOP", "WAS", "IDS", "NA", "C1orf2", "HLA-A", *(f"ZQ{n}" for n in range(30))]
FLY = ["dpp", "wg", "hh", "en", "Dl", "dl", "c(3)G", "Su(H)", "x"]
ENSEMBL = [f"ENSG{number:011}" for number in range(40)]
ENTREZ = [str(1 + 7 * number) for number in range(40)]
JOINED = ["TP53|7157", "ENSG07|MX2", "ENSG08|MX3"]
ODD = ["Straße", "é1", "=1+1", "a b", "1-Mar", "ENSG09.1", "ENSG09.2", "ENSG10.4", "Tbx"]
TESTED = [*SYMBOLS, *FLY, *ENSEMBL[:25], *ENTREZ[:25], *JOINED, *ODD]
DROPPED = ["TBX", "ENSG10.5"]

REFUSED = None
BOTH = ["MX1", "OAS1"]
THREE = ["MX1", "OAS1", "IFIT1"]

# Each text, with the names that it gives.
CASES = {
    # Separators
    "MX1\nOAS1\n": BOTH,
    "MX1, OAS1;IFIT1": THREE,
    "MX1 OAS1\xa0 IFIT1": THREE,
    "MX1\tOAS1\nIFIT1": THREE,
    "MX1|OAS1": BOTH,
    "ENSG07|MX2\nENSG08|MX3": JOINED[1:],
    "TP53|7157\nENSG07|MX2": JOINED[:2],
    "\ufeff MX1 \r\n\r\n,,\rOAS1\u200b\t\r\nMX1": BOTH,
    "e\u03011": ["é1"],
    "a b": ["a", "b"],
    # Titles, comments and remarks
    "my top gene set\nMX1\nOAS1": BOTH,
    "my top gene set\nMX1 OAS1": BOTH,
    "Top 20\nMX1\nOAS1": BOTH,
    "Hits: day 3\nMX1, OAS1\nexported by me": BOTH,
    "# SET\nMX1\n#TOP\nOAS1": BOTH,
    "HALLMARK_X\n> WAS\nMX1\nOAS1": BOTH,
    "```text\nMX1\nOAS1\n```": BOTH,
    "sep=,\ngene,p\nMX1,0.1\nOAS1,0.2\nthe set was cut": BOTH,
    "dpp wg\nhh\nen": ["dpp", "wg", "hh", "en"],
    "MX1\nthis was the set\nOAS1": REFUSED,
    "my top set MX1 OAS1": REFUSED,
    # Headings and tables
    "Gene symbol\nMX1\nOAS1": BOTH,
    "GENE İD\nMX1": ["MX1"],
    "row,id\nMX1,MX1.٣\nOAS1,OAS1.1": BOTH,
    "IDS\nMX1": ["IDS", "MX1"],
    "gene\tpartner\nMX1\tSET\nOAS1\tTOP": BOTH,
    "#gene,p\nMX1,0.1\nOAS1,": BOTH,
    "rank;Symbol;p\n1;MX1;0,1\n8;OAS1;0,2": BOTH,
    "gene,aliases\nMX1,SET;TOP\nOAS1,WAS;SET;TOP\nIFIT1,TOP;WAS": THREE,
    "gene p\nMX1  0.1\nOAS1 0.2": BOTH,
    "gene\teffect\tp_value\trank\n'=1+1\t\t0.1\t1\na b\t2\t0.2\t8": ["=1+1", "a b"],
    "gene_id,hugo\nENSG91,MX1\nENSG92,OAS1": BOTH,
    "MX1\tSET\nOAS1\tTOP\nIFIT1\tWAS": ["MX1", "SET", "OAS1", "TOP", "IFIT1", "WAS"],
    "MX1\t0.1\nOAS1\t0.2": REFUSED,
    "gene,p\nMX1,0.1\nOAS1": REFUSED,
    "gene,p\nMX1,0.1,8,9": REFUSED,
    ",score\n0.5,0.1\n1.5,0.2": REFUSED,
    "gene": REFUSED,
    'note,gene\n"first, part\nsecond",MX1\n"a, b\n""c"", d\ne",OAS1\nplain,IFIT1': THREE,
    'gene;note;more\nMX1;"a; b\nSET";"c; d\nTOP"\nOAS1;x;y\nIFIT1;x;y': THREE,
    'note,gene\n"stray,MX1\nplain,OAS1\n"quoted",IFIT1': THREE,
    "MX1\nOAS1\nIFIT1\ngene\nACTB\nTP53": ["ACTB", "TP53"],
    "Table S1\nHits:\nMX1, OAS1\nID\nACTB": ["ACTB"],
    # Row numbers and row names
    '"","x"\n"1","MX1"\n"2","OAS1"': BOTH,
    '"x"\n"1" "MX1"\n"2" "OAS1"': BOTH,
    ",0\n0,8\n1,15": ["8", "15"],
    "logFC\tP.Value\nMX1\t1\t0.1\nOAS1\t2\t0.2": BOTH,
    "8, 15, 22": ["8", "15", "22"],
    "1 MX1\n2 OAS1": REFUSED,
    "0,8\n1,15": REFUSED,
    # Quotes
    "'MX1', 'OAS1'": BOTH,
    '"MX1";"OAS1"': BOTH,
    'gene,about\nMX1,"binds, ""SET""\nand TOP"\nOAS1,"5\\" long"': BOTH,
    '"MX1\nOAS1': REFUSED,
    # R and Python
    'c("MX1", "OAS1")': BOTH,
    'My picks\nhits <- c("MX1",\n  "OAS1")': BOTH,
    "hits = {'MX1', 'OAS1'}": BOTH,
    '[\n  "MX1",\n  "OAS1"\n]': BOTH,
    "Index(['MX1', 'OAS1'], dtype='object', name='gene')": BOTH,
    '[1] "MX1" "OAS1"\n[3] "IFIT1"': THREE,
    "c(3)G\nSu(H)": ["c(3)G", "Su(H)"],
    "c()": REFUSED,
    'hits <- c("MX1", # top set\n"OAS1")': BOTH,
    "hits = [  # it's the set (top)\n  'MX1',#was, 'SET'\n#TOP, WAS\n  'OAS1'# top\n]  # the end": BOTH,
    'c("MX1", # see, "SET\n"OAS1")': BOTH,
    'c("a # b", "#1", ZQ#2,\n"#3",\n"#4")': ["a # b", "#1", "ZQ#2", "#3", "#4"],
    """c("MX1", "a b", 'c d', "PIP1;2", " OAS1")""": ["MX1", "a b", "c d", "PIP1;2", "OAS1"],
    "[beta'COP, # it's top\nzeta'COP]": ["beta'COP", "zeta'COP"],
    '"c(""MX1"", ""a b"") # top"': ["MX1", "a b"],
    "[MX1|OAS1]": BOTH,
    # Names that match loosely, or not at all
    "mx1\nMx1\nDL\ndl\nSTRASSE\nSTRAẞE\nıfit1": ["mx1", "Mx1", "DL", "dl", "STRASSE", "STRAẞE", "ıfit1"],
    "ENSG09\nensg09.1\nENSG10\nENSG10.5\nTBX\ntbx\nTbx": [
        "ENSG09",
        "ensg09.1",
        "ENSG10",
        "ENSG10.5",
        "TBX",
        "tbx",
        "Tbx",
    ],
    "1-Mar\nMX1": ["1-Mar", "MX1"],
    # Not text
    "": REFUSED,
    "{\\rtf1 MX1}": REFUSED,
    "MX1\0": REFUSED,
}

_TITLES = [
    *["my top gene set", "Top 20", "Gene List", "Hits:", "Day 3: up", "HALLMARK_X", "> what was found", "sep=;"],
    *["# a comment", "#SET", '"# quoted', "```", "", ",,", "Genes (up)", "the genes, by name", "Größe 2", "x"],
]
_GENE_HEADINGS = ["gene", "Gene symbol", "SYMBOL", "ensembl_gene_id", "#id", "names", "Ids", "entrez", "probe.set"]
_OTHER_HEADINGS = ["", "", "x", "0", "hugo", "p", "logFC", "chr", "start", "gene length", "about it", "row"]
_SEPARATORS = ["\t", "\t", ",", ",", ", ", ";", " ", "  ", "|"]
_CODE = ["c({})", "hits <- c({})", "[{}]", "x={{{}}}", "({});", "array([{}], dtype=object)", "[1] {}", "set([{}])"]
_STRAY = [*'\t\n\r ,;|""\'#:>()[]\\.0\xa0\u2028\u200b\f', '""', "\n\n", "é", "−", "²", "٣", " was "]


def random_texts(seed, count):
    """Make tables, loose lists and code, often with titles or remarks, and a third of them garbled."""
    rng = random.Random(seed)
    texts = []
    for _ in range(count):
        make_lines = rng.choice([_table, _table, _table, _loose_list, _loose_list, _code])
        above = rng.sample(_TITLES, rng.choice([0, 0, 0, 1, 1, 2]))
        below = rng.sample(_TITLES, rng.choice([0, 0, 0, 0, 1]))
        text = rng.choice(["\n", "\n", "\r\n"]).join([*above, *make_lines(rng), *below])
        for _ in range(rng.choice([0, 0, 0, 0, 1, 3])):
            start = rng.randrange(len(text) + 1)
            text = text[:start] + rng.choice(_STRAY) + text[start + rng.randrange(3) :]
        texts.append(text)
    return texts


def _names(rng, count):
    pool = rng.choice([SYMBOLS, SYMBOLS, SYMBOLS, ENSEMBL, ENTREZ, FLY, JOINED, SYMBOLS[:5] + ODD + DROPPED])
    names = rng.sample(pool, count) if count <= len(pool) and rng.random() < 0.7 else rng.choices(pool, k=count)
    respell = rng.choice([str, str, str, str, str.lower, str.title, "{}.2".format, "U{}".format])
    return [respell(name) for name in names]


def _column(rng, genes):
    """Make the cells of a column that could stand beside these genes."""
    rows = range(len(genes))
    columns = [
        genes,
        _names(rng, len(genes)),
        _names(rng, len(genes)),
        [gene + rng.choice(["", "", ".1", "_2"]) for gene in genes],
        [f"{gene}.{row}" for row, gene in enumerate(genes)],
        [rng.choice([gene, "", "NA", "", ""]) for gene in genes],
        [str(row + 1) for row in rows],
        [f"{row}.0" for row in rows],
        [str(3 * row + 1) for row in rows],
        [str(rng.randrange(2, 9)) for _ in rows],
        [rng.choice(["0.5", "-1,5", "1e-05", "Inf", "NA"]) for _ in rows],
        [rng.choice(["up", "down"]) for _ in rows],
        [f'binds "{gene}", or not' for gene in genes],
        [f"chr1:{row}-99" for row in rows],
    ]
    return rng.choice(columns)


def _table(rng):
    genes = _names(rng, rng.choice([1, 2, 3, 5, 12, 30]))
    columns = [genes, *(_column(rng, genes) for _ in range(rng.randrange(4)))]
    rng.shuffle(columns)
    header = [rng.choice(rng.choice([_GENE_HEADINGS, _OTHER_HEADINGS])) for _ in columns]
    header = rng.choice([header, header, header, ["", *header[1:]], header[1:], []])
    separator = rng.choice(_SEPARATORS)
    write = rng.choice([str, str, _quoted])
    return [separator.join(map(write, cells)) for cells in [header, *zip(*columns, strict=True)]]


def _quoted(cell):
    return '"' + cell.replace('"', '""') + '"'


def _loose_list(rng):
    names = list(map(rng.choice([str, str, str, repr, _quoted]), _names(rng, rng.randrange(1, 12))))
    width = rng.choice([1, 1, 2, 3, 20])
    separator = rng.choice(_SEPARATORS)
    return [separator.join(names[start : start + width]) for start in range(0, len(names), width)]


def _code(rng):
    items = map(rng.choice([str, repr, _quoted]), _names(rng, rng.randrange(6)))
    return [rng.choice(_CODE).format(rng.choice([", ", ",", " ", ",\n  ", ", # best\n"]).join(items))]
