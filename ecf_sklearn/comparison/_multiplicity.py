"""Adjusting p-values for having run several tests."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.stats import false_discovery_control

from .._results.distributions import Replicates
from .._utils.typing import Array


def holm(pvalues: Array) -> Array:
    """Holm's step-down adjustment."""
    order = np.argsort(pvalues)
    steps = pvalues[order] * np.arange(len(pvalues), 0, -1)
    return np.maximum.accumulate(steps).clip(max=1)[np.argsort(order)]


CORRECTIONS: dict[str | None, Callable[[Array], Array]] = {
    "holm": holm,
    "bonferroni": lambda pvalues: (pvalues * len(pvalues)).clip(max=1),
    "benjamini-hochberg": false_discovery_control,
    None: np.copy,
}


def inflation(correction: str | None, count: int) -> int:
    """What a correction multiplies `count` equal, small p-values by."""
    return count if correction in ("holm", "bonferroni") else 1


def step_down_min_p(
    observed: Sequence[float], distributions: Sequence[Replicates]
) -> Array:
    """Westfall and Young's adjustment, for replicates from the same draws."""
    counts = list(map(Replicates.standings, distributions, observed))
    order = np.argsort([count[0] for count in counts], kind="stable")
    steps = np.empty(len(order))
    smallest = counts[order[-1]]
    for step in reversed(range(len(order))):
        smallest = np.minimum(smallest, counts[order[step]])
        steps[step] = np.mean(smallest <= counts[order[step]][0])
    return np.maximum.accumulate(steps)[np.argsort(order)]
