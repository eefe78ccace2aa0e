"""Trying a remedy on a design before a warning offers it, and wording the lines of configuration that it takes.

A remedy *works* if its model can be built, a statistic serves it, and α is within reach of its relabellings. Where it
does not work alone, it may with a *concession*: another way of resampling, no focus, or Simes' test. Nothing here looks
at the genes' values.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from marasca.arrays import Floats
from marasca.design.building import build_model
from marasca.design.contrast import Contrast
from marasca.design.model import Model
from marasca.design.resampling.permutations import Permutations
from marasca.design.resampling.rotations import Rotations
from marasca.diagnostics.remedies import Remedy, Setup
from marasca.errors import InputError
from marasca.methods.local_tests import SIMES
from marasca.methods.registry import method_of
from marasca.options import DEFAULTS, OPTIONS, PERMUTATION, AppliesTo, Options, names_of_options
from marasca.permuting.too_small import is_within_reach, quoted
from marasca.statistics.catalogue import FOR_FEW_SAMPLES, STATISTICS, Statistic, choose_statistic

# A text that YAML reads as it stands, even within a list: words, and no word that it takes for a truth value or null.
_PLAIN_TEXT = re.compile(r"(?!(?:true|false|yes|no|on|off|null)$)[^\W\d][\w.-]*(?: [\w.-]+)*", re.IGNORECASE)

# Simes' test takes the rows to be independent, but for a mean of each pair.
_MOST_ROWS_OF_A_UNIT_UNDER_SIMES = 2


@dataclass(frozen=True)
class Adviser:
    """Tries remedies on one contrast. It is the `Advise` function of the checks.

    Attributes:
        model, options, statistic: How the contrast is analysed at present.
        own_df: Each tested gene's residual degrees of freedom, or None if no gene has a gap.
    """

    model: Model
    options: Options
    statistic: Statistic
    own_df: Floats | None

    def __call__(self, *remedies: Remedy) -> str | None:
        """Say how to take the remedy that works with the least concession, or give None if none works.

        Of those that need the same concession, the first is taken.
        """
        for concession in self._concessions():
            for remedy in remedies:
                is_undone = any(concession.get(name, value) != value for name, value in remedy.options.items())
                if is_undone:
                    continue
                setup = self._tried(remedy, concession)
                if setup is not None:
                    return self._in_words(setup)
        return None

    def _concessions(self) -> Iterator[dict[str, Any]]:
        """Yield the further changes to the options that a remedy may need, from none to the greatest."""
        ways: list[dict[str, Any]] = [{}]
        if not self.options.permutes or self.model.resampling.removes_effect:
            ways.append({"method": PERMUTATION, "resampling": Permutations.name})
        ways.append({"method": PERMUTATION, "resampling": Rotations.name})
        yield from ways
        if self.options.focus:
            for way in ways:
                yield way | {"focus": (), "focus_share": None}
        if self.options.permutes and self.model.kind.has_fallback:
            unset = {name: getattr(DEFAULTS, name) for name in names_of_options(applies_to=AppliesTo.PERMUTED)}
            yield unset | {"method": SIMES.name, "statistic": FOR_FEW_SAMPLES}

    def _tried(self, remedy: Remedy, concession: dict[str, Any]) -> Setup | None:
        """Give the setup that a remedy leads to under a concession, or None if it is refused or mends nothing."""
        sheet = self.model.sheet if remedy.sheet is None else remedy.sheet
        try:
            options = replace(self.options, **{**remedy.options, **concession})
            method_of(options)
            model = build_model(sheet, replace(self.model.contrast, **remedy.contrast), options)
        except InputError:
            return None

        if options.permutes and not is_within_reach(model, options):
            return None
        gives_up_relabelling = self.options.permutes and not options.permutes
        if gives_up_relabelling and np.bincount(model.units).max() > _MOST_ROWS_OF_A_UNIT_UNDER_SIMES:
            return None

        if self.own_df is not None:
            if not model.serves_gaps or model.resampling.removes_effect:
                options = replace(options, missing="drop", min_present=None)
            has_complete_genes = (self.own_df == self.model.df).any()
            if not options.keeps_gaps and not has_complete_genes:
                return None

        setups = self._with_each_statistic(model, options)
        return next((setup for setup in setups if remedy.mends(setup)), None)

    def _with_each_statistic(self, model: Model, options: Options) -> Iterator[Setup]:
        """Yield a setup for each statistic that serves a model, the best first. Ranks are never brought in.

        The best is the one that the user chose, or that is in use for having few samples, and else the default.
        """
        default = choose_statistic(model, replace(options, statistic=None, trend=False))
        best = default
        if options.statistic is not None or self.statistic.name == FOR_FEW_SAMPLES:
            best = STATISTICS[options.statistic or FOR_FEW_SAMPLES]
        others = [statistic for statistic in STATISTICS.values() if statistic is not best and not statistic.scores]
        for statistic in [best, *others]:
            if statistic.serves(model):
                name = None if options.statistic is None and statistic is default else statistic.name
                chosen = replace(options, statistic=name, trend=options.trend and statistic.trends)
                yield Setup(model, chosen, statistic.unpooled)

    def _in_words(self, setup: Setup) -> str:
        """List the lines that must be written and removed to turn the present setup into another."""
        changes = {}
        for name in (each.name for each in fields(Contrast)):
            value = getattr(setup.model.contrast, name)
            if _as_yaml(value) != _as_yaml(getattr(self.model.contrast, name)):
                changes[name] = value
        for name, declared in OPTIONS.items():
            value = getattr(setup.options, name)
            if value != getattr(self.options, name):
                applies = setup.options.permutes or declared.applies_to is not AppliesTo.PERMUTED
                changes[name] = value if applies else None

        to_write = [f"{name}: {_as_yaml(value)}" for name, value in changes.items() if value is not None]
        to_remove = [name for name, value in changes.items() if value is None]
        if not to_write:
            return f"Remove {quoted(to_remove)}"
        if not to_remove:
            return f"Write {quoted(to_write)}"
        return f"Write {quoted(to_write)}, and remove {quoted(to_remove)}"


def _as_yaml(value: Any) -> str:
    """Write a setting's value as in a configuration. A list of one is written as its item.

    >>> _as_yaml(("run",)), _as_yaml(("age", "RIN, day 2")), _as_yaml({"hours": 77}), _as_yaml(True), _as_yaml(())
    ('run', '[age, "RIN, day 2"]', '{hours: 77}', 'true', '[]')
    """
    if isinstance(value, str):
        return value if _PLAIN_TEXT.fullmatch(value) else json.dumps(value, ensure_ascii=False)
    if isinstance(value, Mapping):
        entries = [f"{_as_yaml(key)}: {_as_yaml(entry)}" for key, entry in value.items()]
        return f"{{{', '.join(entries)}}}"
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, Iterable):
        return str(value)
    items = list(value)
    if len(items) == 1:
        return _as_yaml(items[0])
    return f"[{', '.join(map(_as_yaml, items))}]"
