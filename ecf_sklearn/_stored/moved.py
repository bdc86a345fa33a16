"""Modules that released pickles name, and that are gone. Add a row when one moves."""

import sys
from types import ModuleType

from .._pointwise_anova import Kind
from .._results.distributions import Replicates, ScaledChiSquare
from .._results.summary import Summary
from .._results.table import Table
from .._utils.warnings import ECFWarning

_MOVED: dict[str, dict[str, type]] = {
    "_nulls.distributions": {
        "Replicates": Replicates,
        "ScaledChiSquare": ScaledChiSquare,
    },
    "_results.levene_summary": {"LeveneSummary": Summary},
    "_statistics.reduction": {"Kind": Kind},
    "_summary": {"Summary": Summary},
    "_table": {"Table": Table},
    "_warnings": {"ECFWarning": ECFWarning},
}


def register() -> None:
    """Let pickle find today's classes under those names."""
    for name, classes in _MOVED.items():
        module = ModuleType(f"ecf_sklearn.{name}")
        vars(module).update(classes)
        sys.modules[module.__name__] = module
