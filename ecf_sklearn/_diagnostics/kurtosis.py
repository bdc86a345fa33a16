"""Warnings of kurtosis and skewness that make a test liberal."""

from collections.abc import Iterator

import numpy as np

from .._statistics.transport import TransportStatistic
from .._utils.linalg import TINY
from .._utils.warnings import Notice, caution
from .case import Case, Setup
from .diagnosis import Diagnosis

_LEAST_FOR_KURTOSIS = 5  # subjects a group, below which kurtosis cannot be compared
# Of `Diagnosis.pooling_bias`. Below this range power is lost, and above it the level.
_HARMLESS_POOLING = 0.85, 1.03
_FEW_POINTS = 0.1  # the share of the grid whose kurtosis does not count for a band


def unequal_kurtosis(case: Case) -> Iterator[Notice]:
    """For the methods of the paper, which pool the groups' noise as it is.

    That does no harm at equal group sizes.
    """
    sample = case.sample
    low, high = _HARMLESS_POOLING
    if sample.subject_counts.min() < _LEAST_FOR_KURTOSIS:
        return
    if low < case.diagnosis.pooling_bias < high:
        return
    if pair := case.diagnosis.unequal_kurtosis:
        heavy, light = map(sample.label, pair)
        yield caution(
            "unequal kurtosis",
            cause=f"Group {heavy!r} has higher kurtosis (heavier tails) than group "
            f"{light!r}, and this method can mistake that for a difference",
            remedy="Use the default null.",
        )


def many_components(setup: Setup, statistic: TransportStatistic) -> Iterator[Notice]:
    """For `TransportMap`, which counts the least component as fully as the first."""
    if not (statistic.is_chosen or statistic.has_few_components):
        yield caution(
            "transport in many dimensions",
            cause=f"With {setup.diagnosis.groups} in {statistic.scores.shape[1]} "
            "dimensions, the type I error rate of TransportMap can be three times "
            "alpha on real curves",
            remedy="Leave n_components at 'auto'.",
        )


def not_gaussian(case: Case) -> Iterator[Notice]:
    """Under the large-sample nulls."""
    if case.assumes_gaussian and case.diagnosis.heavy_tails:
        yield caution(
            "not Gaussian",
            cause="The curves have heavier tails than Gaussian ones, so a method "
            "that assumes Gaussian curves makes the p-value far too small",
            remedy="Use PermutationNull(), which is the default.",
        )


def too_heavy_for_a_band(diagnosis: Diagnosis) -> Iterator[Notice]:
    """For `sd_ratio`, if a group is likely to lack the rare curves that another shows.

    A kurtosis of κ means that about one curve in κ makes up the variance.
    """
    sample = diagnosis.sample
    squares = sample.standardised**2
    counts = sample.sizes[:, None]
    if sample.present is not None:
        counts = sample.by_group(sample.present)
    kurtosis = (
        counts * sample.by_group(squares**2) / (sample.by_group(squares) ** 2 + TINY)
    )
    highest = np.quantile(kurtosis.max(axis=0), 1 - _FEW_POINTS)
    if highest > sample.sizes.min():
        yield caution(
            "too heavy for a band",
            cause=f"The kurtosis reaches {highest:.0f}, so group {sample.label(0)!r}, "
            f"with {sample.sizes.min()} curves, may lack the rare ones that make up "
            "the variance, and the confidence bounds can miss in a fifth of studies",
            remedy="Take them as a rough guide, or add curves.",
        )
