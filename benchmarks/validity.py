"""How often any discovery is certified among the truly null genes, at alpha 0.05."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

from scipy.stats import binomtest
from threadpoolctl import threadpool_limits

from benchmarks.measure import print_table
from benchmarks.parts import (
    alarms,
    censored,
    check_time,
    claims,
    focus,
    remedies,
    small_studies,
    unmended,
    variance_prior,
    variants,
    venn,
)
from benchmarks.scenarios import ALPHA, Scenario


def case(design: str, noise: str, signal: str, sizes: tuple[int, ...], spread: float = 1, **options: Any) -> Scenario:
    if options.get("template") == "meinshausen":  # With few relabellings it certifies nothing, and cannot err.
        return Scenario(design, noise, signal, sizes, options, spread, genes=200, permutations=1000)
    return Scenario(design, noise, signal, sizes, options, spread)


TWO = "two groups"
PARTS = {
    "exact": [
        case(TWO, "independent", "none", (10, 10)),
        case(TWO, "factors", "sparse", (10, 10)),
        case(TWO, "real", "dense", (15, 15)),
        case(TWO, "heavy tails", "none", (4, 16)),
        case(TWO, "ties", "none", (5, 5)),
        case(TWO, "real", "none", (6, 24), template="linear"),
        case(TWO, "factors", "dense", (10, 10), template="linear", statistic="student"),
        case(TWO, "real", "sparse", (10, 10), template="shifted"),
        case(TWO, "heavy tails", "none", (10, 10), template="shifted", alternative="greater"),
        case(TWO, "independent", "none", (10, 10), template="beta"),
        case(TWO, "factors", "sparse", (6, 14), template="beta", statistic="student"),
        case(TWO, "independent", "none", (10, 10), template="meinshausen"),
        case(TWO, "real", "none", (6, 14), template="meinshausen"),
        case(TWO, "independent", "dense", (15, 15), template="linear", step_down=True),
        case(TWO, "real", "dense", (15, 15), step_down=True),
        case(TWO, "ties", "sparse", (6, 14), statistic="rank"),
        case("pairs", "factors", "sparse", (10, 10)),
        case("pairs", "ties", "none", (10, 10), statistic="rank", template="linear"),
        case("blocks", "real", "sparse", (8, 12)),
        case("blocks", "heavy tails", "dense", (10, 10), template="linear", step_down=True),
        case("levels", "real", "none", (4, 8, 12)),
        case("levels", "ties", "sparse", (7, 7, 7), statistic="rank", template="shifted"),
        case("levels, blocks", "factors", "sparse", (8, 8, 8)),
        case("numeric", "heavy tails", "sparse", (10, 10)),
        case("numeric", "ties", "none", (10, 10), statistic="rank", template="beta"),
        case("numeric, blocks", "real", "sparse", (12, 12)),
    ],
    "meinshausen with signal": [
        case(TWO, noise, signal, (10, 10), template="meinshausen")
        for noise, signal in [
            ("independent", "sparse"),
            ("factors", "dense, weak"),
            ("real", "sparse"),
            ("real", "dense"),
        ]
    ],
    "meinshausen with signal and few relabellings": [
        Scenario(TWO, "independent", "5%", (20, 20), {"template": "meinshausen", "permutations": count}, 1, 5000)
        for count in (20, 100)
    ],
    "moderated": [
        case(TWO, "real", "none", (4, 4), statistic="moderated"),
        case(TWO, "factors", "sparse", (5, 5), statistic="moderated"),
        case(TWO, "real", "dense", (8, 16), statistic="moderated", step_down=True),
        case("pairs", "factors", "dense, weak", (8, 8), statistic="moderated"),
        case("blocks", "heavy tails", "sparse", (8, 12), statistic="moderated"),
        case("levels", "real", "sparse", (4, 4, 4), statistic="moderated"),
        case("numeric", "factors", "sparse", (6, 6), statistic="moderated"),
    ],
    "Freedman–Lane": [
        case("covariates", "independent", "none", (10, 10)),
        case("covariates", "independent", "none", (5, 5)),
        case("covariates", "real", "sparse", (8, 22)),
        case("covariates", "heavy tails", "none", (4, 16)),
        case("covariates", "ties", "none", (6, 14)),
        case("covariates", "factors", "none", (5, 5), statistic="moderated"),
        case("covariates", "independent", "none", (5, 5), statistic="moderated"),
        case("8 batches as a covariate", "equal variances", "none", (12, 12), statistic="moderated"),
        case("pairs, covariates", "factors", "sparse", (10, 10)),
        case("levels, covariates", "real", "none", (6, 6, 6)),
        case("numeric, blocks, covariates", "heavy tails", "none", (12, 12)),
    ],
    "counts": [
        case(TWO, "counts", "none", (8, 8)),
        case(TWO, "counts", "sparse", (5, 11), statistic="moderated"),
        case(TWO, "counts", "dense", (8, 8)),
    ],
    "unequal variances": [
        case(TWO, "independent", "none", sizes, spread=3, statistic=statistic)
        for sizes, statistic in [
            *(((6, 24), name) for name in ("welch", "student", "rank")),
            *(((24, 6), name) for name in ("welch", "student")),
            ((15, 15), "welch"),
            ((30, 120), "welch"),
        ]
    ],
    "counts with changes in one direction": [case(TWO, "counts", f"{share}% up", (20, 20)) for share in (2, 10, 20)],
}
# Each of these draws its own seeds, and prints its own tables.
REPORTS = {
    "remedies": remedies.report,
    "hidden faults": partial(remedies.report, cases=remedies.HIDDEN),
    "options": variants.report,
    "false alarms": alarms.report,
    "time of the checks": check_time.report,
    "focus": focus.report,
    "direction": claims.report,
    "unchanged": venn.report_unchanged,
    "jointly": venn.report_joint,
    "censored times": censored.report,
    "small studies": small_studies.report,
    "variance prior": variance_prior.report,
    "no remedy": unmended.report,
}


def count_errors(job: tuple[int, Scenario, int]) -> int:
    number, scenario, data_sets = job
    return sum(scenario.errs((number, index)) for index in range(data_sets))


def row(scenario: Scenario, errors: int, data_sets: int, scenarios: int) -> list[str]:
    interval = binomtest(errors, data_sets).proportion_ci()
    is_above = binomtest(errors, data_sets, ALPHA, alternative="greater").pvalue < 0.05 / scenarios
    options = ", ".join(
        {"step_down": "step-down", "permutations": f"B = {value}"}.get(name, value)
        for name, value in scenario.options.items()
    )
    rate = f"**{errors / data_sets:.3f}**" if is_above else f"{errors / data_sets:.3f}"
    described = [scenario.design, "+".join(map(str, scenario.sizes)), options, scenario.noise, scenario.signal]
    return [*described, rate, f"{interval.low:.3f}–{interval.high:.3f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, help="2,000 by default, and 1,000 for: " + ", ".join(REPORTS))
    parser.add_argument("--processes", type=int)
    parser.add_argument("--part", choices=[*PARTS, *REPORTS], action="append")
    arguments = parser.parse_args()
    numbered = list(enumerate((part, scenario) for part, scenarios in PARTS.items() for scenario in scenarios))
    with ProcessPoolExecutor(arguments.processes, initializer=threadpool_limits, initargs=(1,)) as pool:
        for wanted in arguments.part or [*PARTS, *REPORTS]:
            print(f"\n### {wanted}")
            if wanted in REPORTS:
                REPORTS[wanted](arguments.data_sets or 1000, pool.map)
                continue
            data_sets = arguments.data_sets or 2000
            jobs = [(number, scenario, data_sets) for number, (part, scenario) in numbered if part == wanted]
            counted = zip(PARTS[wanted], pool.map(count_errors, jobs), strict=True)
            print(f"\nIn bold: above {ALPHA} at a one-sided level of 0.05 / {len(numbered)} scenarios.")
            print_table(
                ["design", "samples", "options", "noise", "signal", "error rate", "95% interval"],
                (row(scenario, errors, data_sets, len(numbered)) for scenario, errors in counted),
            )


if __name__ == "__main__":
    main()
