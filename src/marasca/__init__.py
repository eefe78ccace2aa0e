"""Post hoc inference for genomics: at least d of these genes are truly differential, for every selection at once."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from marasca import pl
    from marasca.api import (
        calibrate,
        closed_regression,
        closed_testing,
        from_critical_values,
        from_p_values,
        from_permutations,
        from_rejections,
        from_table,
        from_z_scores,
        jointly,
        read_gene_sets,
    )
    from marasca.bounds.bounds import Bounds, load
    from marasca.design.contrast import Contrast
    from marasca.errors import InputError
    from marasca.io.expression import read_expression
    from marasca.study.results.writing import write_results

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
    "from_table",
    "from_z_scores",
    "jointly",
    "load",
    "pl",
    "read_expression",
    "read_gene_sets",
    "write_results",
]

# The modules that define the public names. Those that are not listed are in `marasca.api`.
_MODULE_BY_NAME = {
    "Bounds": "marasca.bounds.bounds",
    "Contrast": "marasca.design.contrast",
    "InputError": "marasca.errors",
    "load": "marasca.bounds.bounds",
    "read_expression": "marasca.io.expression",
    "write_results": "marasca.study.results.writing",
}


def __getattr__(name: str) -> Any:
    """Import a public name when it is first used, so that the command line starts without numba or AnnData."""
    if name == "__version__":
        return import_module("importlib.metadata").version("marasca")
    if name == "pl":
        return import_module("marasca.pl")
    if name not in __all__:
        raise AttributeError(f"module 'marasca' has no attribute {name!r}")
    module = import_module(_MODULE_BY_NAME.get(name, "marasca.api"))
    return getattr(module, name)


def __dir__() -> list[str]:
    return list(__all__)
