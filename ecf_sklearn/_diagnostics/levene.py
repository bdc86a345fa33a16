"""Where `Levene` is liberal: with tied values, and with unequal correlations."""

from collections.abc import Iterator

import numpy as np

from .._design.orders import random_signs
from .._sample import Sample
from .._statistics.levene import LeveneStatistic
from .._utils.linalg import TINY
from .._utils.warnings import Notice, caution
from .case import Case
from .group_measure import GroupMeasure

_ENOUGH_FOR_TIES = 100  # subjects in every group
# The ratio of group sizes from which unequal correlations matter. Below it, a
# permuted group is about as much like either real one.
_UNEQUAL_SIZES = 2
_RESAMPLES = 199  # of the bootstrap that checks a permutation test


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
    values = statistic.pointwise[sample.varying]
    if statistic.maximum:  # which reports each significant point
        is_tied &= result.distribution.pvalue(values) <= result.alpha
        rests_on_ties = is_tied.any()
    else:
        weights = sample.weights * ~is_tied
        without_ties = weights @ values / (weights.sum() + TINY)
        rests_on_ties = result.distribution.pvalue(without_ties) > result.alpha
    if rests_on_ties:
        yield caution(
            "tied values",
            cause=f"The result rests on {is_tied.sum():,} point(s) at which most "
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
    signs = random_signs(case.measured.n_subjects, 0, range(_RESAMPLES))
    as_large = np.sum(measured.flipped(signs) >= _weakest_finding(case, measured))
    if (1 + as_large) / (1 + _RESAMPLES) > max(case.result.alpha, 1 / _RESAMPLES):
        yield caution(
            "unequal correlations",
            cause="The groups differ in the correlations between points, and with "
            "unequal group sizes a permutation test can mistake that for a difference "
            "in spread",
            remedy="Use BootstrapNull().",
        )


def _weakest_finding(case: Case, measured: LeveneStatistic) -> float:
    """The mean W of the measured curves, or the lowest peak of a reported interval."""
    if not measured.maximum:
        return measured.observed
    assert case.result.map is not None
    values = measured.pointwise
    intervals = [region.columns[0] for region in case.result.map.regions()]
    return float(min(values[columns].max() for columns in intervals))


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
    moments = np.array([sample.by_visit(products), sample.visit_sizes])
    return GroupMeasure(sample, moments, np.divide)
