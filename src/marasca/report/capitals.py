"""Turning a phrase in capitals into ordinary writing, without losing its acronyms and gene symbols.

The capitals do not say which words are symbols, so their form must. A word keeps its capitals if it has a digit or no
vowel, if it is short and no common word, or if it is known as a symbol. In doubt a short word keeps them, since "LEE"
for "Lee" misleads nobody, and "kit" for "KIT" does.
"""

import re
from collections.abc import Collection

# Most symbols without a digit have up to so many letters, and the words of that length are few enough to list.
_LONGEST_SHORT_WORD = 4

# Short words that sets' names use as words. Those that are more often symbols there, such as KIT and MET, are left out.
_SHORT_WORDS_TEXT = """
    an as at by de ex in is of on or to up vs
    age aid all and any are arm bad bud but cap cis cup cut day dry due ear egg end eye fat fed for gap gas gut hot hub
    ion its jaw key leg lip low mid new non not off old one out per pre pro raw ray red rod sac sex tag the tip top two
    use via way wax
    acid acyl aged also anti apex arch area axis axon back band bare base beta bile bind blue body bond bone born both
    bulb burn cage call cell clot coat code cold cone copy cord core cyst dark days dead deep diet disc dose down drug
    dual duct dust edge exit exon face fast fate fear feed fine five flow flux foam fold food foot fork form four free
    from full gain gait gate gene germ gill good gram gray grey hair half hand hard head heat heme high hind home host
    hour into iron knee lack lamb last late lead leaf lean left lens less life like limb line link lobe long loop loss
    lung lyme main male many mass mast meal mice mild milk mode mono more most nail near neck nick node nose novo null
    only onto open oral over pain pair part path peak plus pole poly pool poor pore post pump rare rate real rich ring
    risk role roof root salt same scar seed self semi sets side sign site size skin slow soft soma sort stem step stop
    tail term test than that time toll tone tree tube type upon used uvea vein very vivo wake wall wave weak week wide
    wild wing with year yolk zeta zinc zone
"""
_SHORT_WORDS = frozenset(_SHORT_WORDS_TEXT.upper().split())

# Symbols that the rules would miss, and names with capitals of their own.
_SPELLINGS_TEXT = """
    mRNA mRNAs tRNA tRNAs rRNA miRNA miRNAs ncRNA lncRNA snRNA snoRNA siRNA piRNA dsRNA ssRNA dsDNA ssDNA mtDNA RNAs
    snRNP microRNA microRNAs cAMP cGMP mTOR mTORC1 mTORC2 p38 p53 p63 p73 p75 pH CoA IgA IgE IgG IgM CpG Fc GPCRs TLRs
    ATPase ATPases GTPase GTPases RNase DNase GABAergic SUMOylation Wnt Ras Rho Rac Golgi Krebs Schwann Fanconi
    Alzheimer Alzheimers Parkinson Parkinsons Huntington Huntingtons Th1 Th2 Th17 Treg Notch kappaB NFkappaB
    NADPH NMDAR ESCRT SNARE COPII COVID PPARA PPARG VEGFA VEGFR PDGFRA PDGFRB TGFBR CREBBP MAPKK XVIII
"""
_SPELLINGS = {word.upper(): word for word in _SPELLINGS_TEXT.split()} | {"DN": "down"}

# These are genes too, but a set that holds the gene still means the word.
_WORDS_THAT_ARE_GENES = frozenset(["CLOCK", "IMPACT", "LARGE", "NODAL"])

# After these, "A" is the article. Elsewhere it is a letter, as in "vitamin A".
_BEFORE_AN_ARTICLE = frozenset(["AS", "AT", "BY", "FROM", "IN", "INTO", "OF", "ON", "TO", "VIA", "WITH"])

_WORD = re.compile(r"[^\W_]+")
_VOWEL = re.compile("[AEIOUY]")


def in_ordinary_case(phrase: str, genes: Collection[str] = ()) -> str:
    """Rewrite a phrase that is in capitals as the start of a sentence. Words that are among `genes` are symbols.

    >>> in_ordinary_case("TNFA SIGNALING VIA NFKB"), in_ordinary_case("MRNA DECAY IN A T CELL")
    ('TNFA signaling via NFKB', 'mRNA decay in a T cell')
    >>> in_ordinary_case("TARGETS OF HOTAIR", genes=["HOTAIR"])
    'Targets of HOTAIR'
    """
    symbols = set(_WORD.findall(phrase)).intersection(genes) - _WORDS_THAT_ARE_GENES
    previous = ""

    def rewritten(match: re.Match[str]) -> str:
        nonlocal previous
        word = match[0]
        is_article = word == "A" and previous in _BEFORE_AN_ARTICLE
        previous = word
        if word in _SPELLINGS:
            return _SPELLINGS[word]
        if not is_article and _is_symbol(word, symbols):
            return word
        return word.capitalize() if match.start() == 0 else word.lower()

    return _WORD.sub(rewritten, phrase)


def _is_symbol(word: str, symbols: Collection[str]) -> bool:
    """Tell whether a word in capitals is an acronym or a gene's symbol. `symbols` are known to be."""
    if word in _SHORT_WORDS:
        return False
    if word in symbols or len(word) <= _LONGEST_SHORT_WORD:
        return True
    return not word.isalpha() or not _VOWEL.search(word)
