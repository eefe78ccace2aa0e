"""The page's size, and how long it takes to write, to open and to answer a selection, in Chromium without a GPU."""

import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import print_table, seconds
from marasca.report.pages import write_report
from tests.report.browser import launched, opened
from tests.report.real import from_table, with_focus, z_tests

# From an event until the frame that shows its answer has been painted.
_TIMED = """async ([selector, value]) => {
  const target = document.querySelector(selector);
  document.getElementById("volcano").scrollIntoView({block: "end"});
  await new Promise((done) => setTimeout(done, 200));
  const started = performance.now();
  if (selector === "#volcano") target.emit("plotly_selected", value);
  else if (value === null) target.click();
  else Object.assign(target, {value}).dispatchEvent(new Event("input", {bubbles: true}));
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - started;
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
    "500 names": ("#names", " ".join(f"gene{number}" for number in range(0, 5000, 10))),
    "top list": ("#percent", "20"),
    "set": ("#set-rows .link", None),
}


def measure(browser: Any, genes: int, sets: int, focus: bool, folder: Path) -> list[str]:
    rng, names = np.random.default_rng(0), np.array([f"gene{number}" for number in range(genes)], object)
    collection = {
        f"set{number}": names[rng.choice(genes, rng.integers(15, 501), False)].tolist() for number in range(sets)
    }
    p, effect = z_tests(genes)  # A tenth of each set is differential, so nearly all of them must be counted.
    _, results = with_focus(p, collection, effect) if focus else from_table(p, effect, collections={"c": collection})
    writing = seconds({"write": lambda: write_report(results, folder)}, rounds=1)["write"]
    path, started = folder / "report.html", time.perf_counter()
    with opened(browser, path) as page:
        opening = time.perf_counter() - started
        updates = [
            statistics.median(page.evaluate(_TIMED, list(pick)) for _ in range(5)) for pick in _SELECTIONS.values()
        ]
    sizes = [f"{genes:,}", f"{sets:,}", "yes" if focus else "no", f"{path.stat().st_size / 1e6:.1f}"]
    return [*sizes, f"{writing:.1f}", f"{opening:.1f}", *(f"{update:.0f}" for update in updates)]


def main() -> None:
    header = ["genes", "sets", "focus", "MB", "write (s)", "open (s)", *(f"{name} (ms)" for name in _SELECTIONS)]
    with tempfile.TemporaryDirectory() as folder, launched() as browser:
        print_table(header, (measure(browser, *size, Path(folder)) for size in _CASES))


if __name__ == "__main__":
    main()
