"""The warning of `OperatorDistance` about rough curves of unequal sizes."""

from collections.abc import Iterator

import numpy as np

from .._statistics.distance import METRICS, DistanceStatistic
from .._utils.linalg import EPS, ratio, self_product
from .._utils.typing import Array
from .._utils.warnings import Notice, caution
from .case import Case

# The replicates fall short by about five times the `bias` below, in their own SDs. That
# stops growing from this excess. Half an SD about doubles the type I error rate.
_MOST_EXCESS = 0.06
_HARMFUL_BIAS = 0.1


def rough_curves(case: Case, statistic: DistanceStatistic) -> Iterator[Notice]:
    """Warn if centring makes the permuted groups overlap more than the real ones.

    The curves of a group share the error of its centre. In many dimensions, little else
    makes two curves alike. The statistic makes up for that only if the curves' norms
    vary no more than Gaussian ones, whose squared coefficient of variation is 1 / 2d.
    """
    if not METRICS[statistic.metric].aligns:
        return
    sample = statistic.sample
    curves = statistic.aligned_curves
    norms = np.linalg.norm(curves, axis=1, keepdims=True)
    d = _dimensions(ratio(curves, norms, norms > 0), sample.groups)
    excess = min(norms.var() / norms.mean() ** 2 - 1 / (2 * d), _MOST_EXCESS)
    counts = sample.subject_counts
    bias = excess * d * np.mean(1 / counts) * np.sqrt(len(counts) / 2)
    if bias > _HARMFUL_BIAS:
        yield caution(
            "rough curves",
            cause=f"With {case.diagnosis.groups}, whose curves differ in size and vary "
            f"in about {d:.0f} dimensions, OperatorDistance can reject nearly every "
            "true null hypothesis",
            remedy="Use SizeShape.",
        )


def _dimensions(directions: Array, groups: list[slice]) -> float:
    """1 / the mean squared cosine between rows of different groups."""
    squares = np.sum(self_product(directions) ** 2)
    n_pairs = len(directions) ** 2
    for rows in groups:
        squares -= np.sum(self_product(directions[rows]) ** 2)
        n_pairs -= (rows.stop - rows.start) ** 2
    return float(n_pairs / max(squares, EPS))
