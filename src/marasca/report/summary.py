"""`summary.json`: one contrast's method, counts and headline."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self


@dataclass(frozen=True)
class CollectionCounts:
    sets: int
    with_discoveries: int


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The fields are the file's keys, in order, and are kept for good. What a method cannot give is None."""

    contrast: str
    headline: str
    alpha: float
    study_alpha: float | None = None
    approximate: bool
    description: str | None = None
    effect: str | None = None
    method: str
    design: str | None = None
    statistic: str | None = None
    alternative: str | None = None
    template: str | None = None
    step_down: bool | None = None
    seed: int | None = None
    relabellings: int | None = None
    exhaustive: bool | None = None
    lambda_: float | None = None
    monte_carlo_range: list[int] | None = None
    samples: int | None = None
    groups: dict[str, int] | None = None
    genes: int
    dropped: int = 0
    discoveries: int
    estimate: int
    single_genes: int
    top_fdp_10: int
    collections: dict[str, CollectionCounts]
    assumptions: list[str]
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    version: str
    focus: dict[str, int] | None = None
    focus_share: float | None = None
    focus_level: float | None = None
    up: int | None = None
    down: int | None = None
    min_effect: float = 0.0
    directed_headline: str | None = None

    def text(self) -> str:
        content = {name.rstrip("_"): value for name, value in asdict(self).items()}
        return json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n"

    @classmethod
    def read(cls, path: Path) -> Self:
        content = json.loads(path.read_bytes())
        content["lambda_"] = content.pop("lambda")
        content["collections"] = {name: CollectionCounts(**counts) for name, counts in content["collections"].items()}
        return cls(**content)
