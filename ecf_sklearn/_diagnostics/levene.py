"""Where `Levene` is liberal: with tied values, and with unequal correlations."""

from collections.abc import Iterator

import numpy as np

from .._sample import Sample
from .._statistics.levene import LeveneStatistic
from .._utils.warnings import Notice, caution
from .case import Case
from .group_measure import GroupMeasure, sign_flip_test_rejects

_ENOUGH_FOR_TIES = 100  # subjects in every group
# The ratio of group sizes from which unequal correlations matter, as
# `benchmarks/levene.py` measures.
_UNEQUAL_SIZES = 2


def tied_values(case: Case, statistic: LeveneStatistic) -> Iterator[Notice]:
    """Warn of a rejection by the bootstrap that rests on points with mostly ties.

    A group's spread can be 0 there by chance, which no sign flip reproduces.
    """
    result = case.result
    sample = case.sample
    is_tied = statistic.tied.any(axis=0)
    is_small = sample.subject_counts.min() < _ENOUGH_FOR_TIES
    if case.permutes or not (result.reject and is_small and is_tied.any()):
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


def unequal_correlations(case: Case, statistic: LeveneStatistic) -> Iterator[Notice]:
    """Warn of a rejection by permutation that unequal correlations can explain.

    The distribution of the maximum or the mean over the points depends on their
    correlations: mostly the small group's, but under permutation the large group's.
    """
    sample = case.sample
    counts = sample.subject_counts
    is_unequal = counts.max() >= _UNEQUAL_SIZES * counts.min()
    if not (case.result.reject and is_unequal and sample.is_nested):
        return
    if len(sample.weights) < 2:
        return
    if not _quadrant_correlations(sample, statistic).differs():
        return
    measured = LeveneStatistic(case.measured, statistic.maximum)
    if not sign_flip_test_rejects(case.measured, measured.flipped, case.result.alpha):
        yield caution(
            "unequal correlations",
            cause="The groups differ in the correlations between points, and with "
            "unequal group sizes a permutation test can mistake that for a difference "
            "in spread",
            remedy="Use BootstrapNull().",
        )


def _quadrant_correlations(sample: Sample, statistic: LeveneStatistic) -> GroupMeasure:
    """Each group's mean product of the signs of two median-centred values of a curve.

    Signs do not depend on the spread. The maximum depends on how well neighbouring
    points agree, and the mean on how well all points do.
    """
    signs = np.sign(statistic.centred)
    if statistic.maximum:
        products = np.mean(signs[:, 1:] * signs[:, :-1], axis=1)
    else:
        products = np.mean(signs, axis=1) ** 2
    moments = np.array([sample.by_cell(products), sample.cell_sizes])
    return GroupMeasure(sample, moments, np.divide)
