"""Post hoc inference for genomics: at least d of these genes are truly differential, for every selection at once."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from marasca.api import (
        calibrate,
        closed_regression,
        closed_testing,
        from_critical_values,
        from_p_values,
        from_permutations,
        from_rejections,
        from_z_scores,
        read_gene_sets,
    )
    from marasca.bounds.bounds import Bounds, load
    from marasca.design.contrast import Contrast
    from marasca.errors import InputError
    from marasca.io.expression import read_expression

__all__ = [
    "Bounds",
    "Contrast",
    "InputError",
    "calibrate",
    "closed_regression",
    "closed_testing",
    "from_critical_values",
    "from_p_values",
    "from_permutations",
    "from_rejections",
    "from_z_scores",
    "load",
    "read_expression",
    "read_gene_sets",
]

# Names load on first use, so that the command line starts without numba or AnnData. The rest are in `api`.
_HOMES = {
    "bounds.bounds": ("Bounds", "load"),
    "design.contrast": ("Contrast",),
    "errors": ("InputError",),
    "io.expression": ("read_expression",),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("marasca")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"marasca.{home}"), name)
    if name in __all__:
        return getattr(import_module("marasca.api"), name)
    raise AttributeError(f"module 'marasca' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
