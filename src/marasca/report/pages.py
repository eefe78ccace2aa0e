"""The HTML pages: one report for each contrast, and the *index*, the page that compares a study's contrasts.

They are filled in from the templates in `markup/`. A report holds its styles, scripts and data, so that it needs no
other file. The index needs plain records alone, so matplotlib and pandas load only when a report is written.

A *bound* is a lower confidence bound on a set's number of truly differential genes, its *discoveries*. A *top list* is
the n genes with the smallest p-values, and the *band* is the table of every top list's bound. `Results` holds the
tables and the summary of one contrast.
"""

from __future__ import annotations

import re
from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from graphlib import TopologicalSorter
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined

from marasca import wording
from marasca.atomic import write_text
from marasca.report.across import Found, leading_sets
from marasca.report.comparison.comparison_summary import ComparisonSummary
from marasca.report.summary import Summary

if TYPE_CHECKING:
    import pandas as pd

    from marasca.report.content import Results

# The report's two plain tables stay short enough to read at a glance. The result files have every row.
_GENES_IN_TABLE = 20
_TOP_LIST_SIZES = (10, 50, 100, 500, 1000, 5000)

# The only forms of import and export that the page's JavaScript modules may use.
_IMPORT = re.compile(r'^import \{[\w\s,]+\} from "\./(?P<module>\w+\.js)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export (?=(?:const|class|function|async function) )", re.MULTILINE)


def write_report(results: Results, folder: Path, figure_format: str = "png") -> None:
    """Write a contrast's `band.png`, `volcano.png`, `sets/*.png` and `report.html`, with figures in any other form."""
    from marasca.report.band_figure import draw_band
    from marasca.report.sets_figure import draw_sets
    from marasca.report.volcano_figure import draw_volcano

    figures = {}
    for name, draw in (("band", draw_band), ("volcano", draw_volcano)):
        path = folder / f"{name}.png"
        draw(results, path, figure_format)
        figures[name] = b64encode(path.read_bytes()).decode("ascii")
    for collection in results.sets:
        draw_sets(results, collection, folder / "sets" / f"{collection}.png", figure_format)
    write_text(folder / "report.html", render_report(results, figures))


def render_report(results: Results, figures: Mapping[str, str]) -> str:
    """Give the text of `report.html`. `figures` are PNG files in base64, for readers whose viewer runs no scripts.

    The keys of `figures` are "band" and "volcano".
    """
    from marasca.report.content import set_origin
    from marasca.report.paragraph import methods, name_of_test
    from marasca.report.payload import payload

    return render(
        "report.html",
        summary=results.summary,
        confidence=results.confidence,
        facts=results.facts,
        test=name_of_test(results.facts.design) if results.facts.design else None,
        overview=results.overview,
        methods=methods(results.summary, results.facts),
        figures=figures,
        top_lists=_records(_top_lists(results)),
        genes=_records(results.ranked_genes.head(_GENES_IN_TABLE)),
        single=results.is_certified_singly,
        deciding_set=set_origin(results),
        presence_tested=_count_tested_present_only(results),
        data=payload(results),
        scripts=page_scripts("main"),
    )


def render_index(
    summaries: list[Summary], found: Sequence[Found] = (), comparisons: Sequence[ComparisonSummary] = ()
) -> str:
    """Give the text of `index.html`, which belongs beside the contrasts' folders.

    `found` holds each contrast's gene sets that have discoveries, by collection. It is in the order of `summaries`.
    """
    return render("index.html", summaries=summaries, across=leading_sets(found), comparisons=comparisons, scripts=[])


def compile_markup() -> None:
    """Compile every template ahead of time, for a process whose forks will each write a page."""
    for name in _environment().list_templates(extensions=["html", "css"]):
        _environment().get_template(name)


def _top_lists(results: Results) -> pd.DataFrame:
    """Pick the band's rows for some round sizes, for the longest list with at most 10% false, and for all genes."""
    band = results.band
    sizes = [*_TOP_LIST_SIZES, len(band)]
    if results.summary.top_fdp_10:
        sizes.append(results.summary.top_fdp_10)
    return band[band["size"].isin(sizes)]


def _count_tested_present_only(results: Results) -> int:
    """Count the tested genes that are present only in some groups. `missing: keep` leaves such genes in, with p = 1."""
    design = results.facts.design
    if design is None or not design.present_only_genes:
        return 0
    names = [name for group in design.present_only_genes.values() for name in group]
    return int(results.genes["gene"].isin(names).sum())


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Turn a table into records, with `None` for every kind of missing value."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def render(template: str, **content: Any) -> str:
    """Fill in the template with this file name in `markup/`."""
    return _environment().get_template(template).render(content)


@cache
def _environment() -> Environment:
    """Set up Jinja so that it escapes every label, and fails on a name that a template was not given."""
    environment = Environment(
        loader=PackageLoader("marasca.report", "markup"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    as_markup = environment.filters["safe"]
    environment.filters.update(
        confidence=wording.confidence,
        counted=wording.counted,
        first_sentence_and_rest=wording.first_sentence_and_rest,
        observed_share=wording.observed_share,
        path_segment=partial(quote, safe=""),
        share=wording.share,
        significant=wording.significant,
        whole=wording.count,
        with_code=lambda message: as_markup(wording.as_html(message)),
    )
    return environment


@dataclass(frozen=True)
class Script:
    """JavaScript that stands inside a page."""

    source: str

    @property
    def digest(self) -> str:
        """The name by which the page's Content-Security-Policy allows this script, and no other.

        It is `sha256-` and the source's checksum in base64.
        """
        checksum = sha256(self.source.encode()).digest()
        return f"sha256-{b64encode(checksum).decode()}"


def page_scripts(start: str) -> list[Script]:
    """Give Plotly's bundle, and then the pages' own code, which ends by calling the function named `start`.

    A function wraps that code, so that it makes no global names.
    """
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    own = join_modules(read_modules())
    return [Script(plotly), Script(f'(() => {{\n"use strict";\n{own}\n{start}();\n}})();')]


def read_modules() -> dict[str, str]:
    """Read the page's JavaScript modules, by file name in alphabetical order."""
    folder = files("marasca.report") / "markup" / "scripts"
    names = sorted(file.name for file in folder.iterdir() if file.name.endswith(".js"))
    return {name: (folder / name).read_text(encoding="utf-8") for name in names}


def join_modules(modules: Mapping[str, str]) -> str:
    r"""Join JavaScript modules into one plain script, in which each comes after those that it imports.

    Inline scripts cannot import each other, so the imports and the word `export` are dropped. The modules then share
    one scope, and no two may declare the same top-level name.

    >>> print(join_modules({"a.js": 'import { b } from "./b.js";\nconst a = b;', "b.js": "export const b = 1;"}))
    const b = 1;
    const a = b;
    """
    imports_by_module = {name: _IMPORT.findall(source) for name, source in modules.items()}
    parts = []
    for name in TopologicalSorter(imports_by_module).static_order():
        without_imports = _IMPORT.sub("", modules[name])
        parts.append(_EXPORT.sub("", without_imports))
    return "\n".join(parts)
