"""Where the bootstrap of `Levene` is liberal: at points with tied values."""

from collections.abc import Iterator

import numpy as np

from .._statistics.levene import LeveneStatistic
from .._utils.warnings import Notice, caution
from .case import Case

_ENOUGH_FOR_TIES = 100  # subjects in every group


def tied_values(case: Case, statistic: LeveneStatistic) -> Iterator[Notice]:
    """Warn of a rejection by the bootstrap that rests on points with mostly ties.

    A group's spread can be 0 there by chance, which no sign flip reproduces.
    """
    result = case.result
    sample = case.sample
    is_tied = statistic.tied.any(axis=0)
    is_small = sample.subject_counts.min() < _ENOUGH_FOR_TIES
    if not (result.reject and is_small and is_tied.any()):
        return
    assert result.along_curve is not None
    others = result.along_curve.values[sample.varying][~is_tied]
    without_ties = 0.0
    if len(others) and statistic.maximum:
        without_ties = others.max()
    elif len(others):
        without_ties = float(np.average(others, weights=sample.weights[~is_tied]))
    if result.distribution.pvalue(without_ties) > result.alpha:
        yield caution(
            "tied values",
            cause=f"The rejection rests on {is_tied.sum():,} point(s) at which most "
            "values of some group are equal, and there the type I error rate of the "
            "bootstrap can be three times alpha",
            remedy="Use PermutationNull(), on two conditions at a time if subjects "
            "are in three or more.",
        )
