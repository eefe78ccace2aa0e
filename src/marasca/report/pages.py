"""The page of one contrast, and the index that compares the contrasts.

The index needs plain records alone, so matplotlib and pandas load only when a contrast's page is written.

The page's scripts, which are inlined so that it needs no other file.
"""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined

from marasca.atomic import write_text
from marasca.report import wording
from marasca.report.across import Found, leading_sets
from marasca.report.summary import Summary

if TYPE_CHECKING:
    import pandas as pd

    from marasca.report.content import Results


_TOP_GENES = 20
_LIST_SIZES = (10, 50, 100, 500, 1000, 5000)


def write_report(results: Results, folder: Path) -> None:
    """Write `band.png`, `volcano.png`, `sets/*.png` and `report.html`, which needs no other file."""
    from marasca.report.figures import draw_band, draw_sets, draw_volcano

    figures = {}
    for name, draw in (("band", draw_band), ("volcano", draw_volcano)):
        path = folder / f"{name}.png"
        draw(results, path)
        figures[name] = b64encode(path.read_bytes()).decode("ascii")
    for collection in results.sets:
        draw_sets(results, collection, folder / "sets" / f"{collection}.png")
    write_text(folder / "report.html", render_report(results, figures))


def render_report(results: Results, figures: Mapping[str, str]) -> str:
    """Return `report.html`. `figures` are PNG files in base64, for readers whose viewer runs no scripts."""
    from marasca.report.content import set_origin
    from marasca.report.paragraph import methods
    from marasca.report.payload import payload

    band, data = results.band, payload(results)
    sizes = [*_LIST_SIZES, results.summary.top_fdp_10 or len(band), len(band)]
    return _render(
        "report.html",
        summary=results.summary,
        confidence=results.confidence,
        facts=results.facts,
        overview=results.overview,
        methods=methods(results.summary, results.facts),
        figures=figures,
        top_lists=_rows(band[band["size"].isin(sizes)]),
        genes=_rows(results.ranked_genes.head(_TOP_GENES)),
        single=results.single,
        deciding_set=set_origin(results),
        data=data,
        scripts=scripts(),
    )


def render_index(summaries: list[Summary], found: Sequence[Found] = ()) -> str:
    """Return `index.html`, which belongs beside the contrasts' folders. `found` has each contrast's sets."""
    return _render("index.html", summaries=summaries, across=leading_sets(found), scripts=[])


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Turn a table into records, with `None` for every kind of missing value."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def compile_markup() -> None:
    """Ahead of time, in a process whose forks will each write a page."""
    for name in _environment().list_templates(extensions=["html", "css"]):
        _environment().get_template(name)


def _render(page: str, **content: Any) -> str:
    return _environment().get_template(page).render(content)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("marasca.report", "markup"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        confidence=wording.confidence,
        counted=wording.counted,
        path_segment=lambda name: quote(name, safe=""),
        share=wording.share,
        significant=wording.significant,
        whole=wording.count,
    )
    return environment


@dataclass(frozen=True)
class Script:
    source: str

    @property
    def digest(self) -> str:
        """The name by which the page's Content-Security-Policy allows this script, and no other."""
        return f"sha256-{b64encode(sha256(self.source.encode()).digest()).decode()}"


def scripts() -> list[Script]:
    """Plotly's bundle, then the page's own files in one scope. They only declare things, so their order is free."""
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    parts = sorted((files("marasca.report") / "markup" / "scripts").iterdir(), key=lambda part: part.name)
    own = "\n".join(part.read_text(encoding="utf-8") for part in parts if part.name.endswith(".js"))
    return [Script(plotly), Script(f'(() => {{\n"use strict";\n{own}\nmain();\n}})();')]
