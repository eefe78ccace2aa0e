"""The page's size, and how long it takes to write, to open and to answer a selection, in Chromium without a GPU.

Each selection has two times: until its bounds, with up and down, are painted, and until its plot against the size is.
"""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import print_table, seconds
from marasca.report.comparison.comparison_folder import write_figure_and_page
from marasca.report.pages import write_report
from tests.report.browser import launched, opened
from tests.report.real import compared_contrasts, from_matrix

# From an event until the frame that shows its answer has been painted, and then until the plot of sizes has.
_TIMED = """async ([selector, value]) => {
  const target = document.querySelector(selector);
  document.querySelector(".cloud").scrollIntoView({block: "end"});
  await new Promise((done) => setTimeout(done, 200));
  const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  const [started, painted] = [performance.now(), frame()];
  if (target.emit) target.emit("plotly_selected", value);
  else if (value === null) target.click();
  else Object.assign(target, {value}).dispatchEvent(new Event("input", {bubbles: true}));
  await painted;
  const answered = performance.now() - started;
  do await frame(); while (document.getElementById("sizes")?.ariaBusy === "true");
  return [answered, performance.now() - started];
}"""
_CASES = ((20_000, 10_000, False), (20_000, 10_000, True), (850_000, 1000, False))
_TURNS = np.linspace(0, 2 * np.pi, 40)
_SELECTIONS = {
    "box": ("#volcano", {"range": {"x": [0.2, 9], "y": [1, 99]}}),
    "lasso": (
        "#volcano",
        {"lassoPoints": {"x": (1 + np.cos(_TURNS)).tolist(), "y": (5 + 4 * np.sin(_TURNS)).tolist()}},
    ),
    "threshold": ("#thresholds [name=p]", "0.05"),
    "all genes": ("#thresholds [name=p]", "1"),
    "size of their effect": ("#size", "0.2"),
    "500 names": ("#names", " ".join(f"gene{number}" for number in range(0, 5000, 10))),
    "top list": ("#percent", "20"),
    "set": ("#set-rows .link", None),
}
_COMPARISON_SELECTIONS = {
    "lasso around all genes": (
        "#effects",
        {"lassoPoints": {"x": (4 * np.cos(_TURNS)).tolist(), "y": (4 * np.sin(_TURNS)).tolist()}},
    ),
    "500 names": _SELECTIONS["500 names"],
    "set": _SELECTIONS["set"],
}


def random_sets(genes: int, sets: int) -> dict[str, list[str]]:
    rng, names = np.random.default_rng(0), np.array([f"gene{number}" for number in range(genes)], object)
    return {f"set{number}": names[rng.choice(genes, rng.integers(15, 501), False)].tolist() for number in range(sets)}


def measure_comparison(browser: Any, genes: int, sets: int, folder: Path) -> list[str]:
    """All nine cells have discoveries, and each selection's time is the median and the longest of five."""
    _, compared = compared_contrasts(genes, random_sets(genes, sets))
    write_figure_and_page(compared, folder)
    path = folder / "report.html"
    with opened(browser, path) as page:
        updates = [[page.evaluate(_TIMED, list(pick))[0] for _ in range(5)] for pick in _COMPARISON_SELECTIONS.values()]
    sizes = [f"{genes:,}", f"{sets:,}", f"{path.stat().st_size / 1e6:.1f}"]
    return [*sizes, *(f"{np.median(times):.0f} / {max(times):.0f}" for times in updates)]


def measure(browser: Any, genes: int, sets: int, focus: bool, folder: Path) -> list[str]:
    collection = random_sets(genes, sets)
    # Welch's tests. A tenth of each set is differential, so nearly all of them must be counted.
    options = {"permutations": 400, "focus": collection} if focus else {"method": "simes"}
    _, results = from_matrix(genes, collection, 0.1, **options)
    writing = seconds({"write": lambda: write_report(results, folder)}, rounds=1)["write"]
    path, started = folder / "report.html", time.perf_counter()
    with opened(browser, path) as page:
        opening = time.perf_counter() - started
        updates = [
            np.median([page.evaluate(_TIMED, list(pick)) for _ in range(5)], axis=0) for pick in _SELECTIONS.values()
        ]
    sizes = [f"{genes:,}", f"{sets:,}", "yes" if focus else "no", f"{path.stat().st_size / 1e6:.1f}"]
    return [*sizes, f"{writing:.1f}", f"{opening:.1f}", *(f"{answer:.0f} / {plot:.0f}" for answer, plot in updates)]


def main() -> None:
    header = ["genes", "sets", "focus", "MB", "write (s)", "open (s)", *(f"{name} (ms)" for name in _SELECTIONS)]
    with tempfile.TemporaryDirectory() as folder, launched() as browser:
        print_table(header, (measure(browser, *size, Path(folder)) for size in _CASES))
        header = ["genes", "sets", "MB", *(f"{name} (ms)" for name in _COMPARISON_SELECTIONS)]
        print_table(header, [measure_comparison(browser, 20_000, 10_000, Path(folder))])


if __name__ == "__main__":
    main()
