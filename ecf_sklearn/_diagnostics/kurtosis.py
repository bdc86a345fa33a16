"""Warnings of kurtosis and skewness that make a test liberal."""

from collections.abc import Iterator

import numpy as np

from .._utils.linalg import TINY
from .._utils.typing import Array
from .._utils.warnings import Notice, caution
from .case import Case
from .diagnosis import Diagnosis
from .remedies import bootstrap_or

_LEAST_FOR_KURTOSIS = 5  # subjects a group, below which kurtosis cannot be compared
# Of `Diagnosis.pooling_bias`. Below this range power is lost, and above it the level.
_HARMLESS_POOLING = 0.85, 1.03
# Skewness and kurtosis do harm beyond these, times the root of the smallest group.
_SKEWNESS = 0.45
_KURTOSIS = 0.55
# TransportMap is liberal under heavy tails in more groups, if one is below that size.
_TRANSPORT_GROUPS = 3
_TRANSPORT_SIZE = 50
_FEW_POINTS = 0.1  # the share of the grid whose kurtosis does not count for a band


def unequal_kurtosis(
    case: Case, mistaken: str = "a method that pools the groups can mistake that"
) -> Iterator[Notice]:
    """Warn if the groups differ in kurtosis, under a null that pools them."""
    sample = case.sample
    if sample.subject_counts.min() < _LEAST_FOR_KURTOSIS:
        return
    if pair := case.diagnosis.unequal_kurtosis:
        heavy, light = map(sample.label, pair)
        yield caution(
            "unequal kurtosis",
            cause=f"Group {heavy!r} has higher kurtosis (heavier tails) than group "
            f"{light!r}, and {mistaken} for a difference",
            remedy=bootstrap_or(case),
        )


def unequal_kurtosis_at_unequal_sizes(case: Case) -> Iterator[Notice]:
    """For the pointwise statistics, which are robust to it at equal group sizes."""
    low, high = _HARMLESS_POOLING
    if not low < case.diagnosis.pooling_bias < high:
        yield from unequal_kurtosis(case)


def unequal_kurtosis_under_ranks(case: Case) -> Iterator[Notice]:
    """For `NormRank`, at any sizes."""
    return unequal_kurtosis(case, "a rank test mistakes that")


def unequal_kurtosis_of_typical_curves(case: Case) -> Iterator[Notice]:
    """For `SizeShape`, at any sizes."""
    return unequal_kurtosis(case, "a test of typical curves mistakes that")


def even_norms(case: Case) -> Iterator[Notice]:
    """For `NormRank`: if norms hardly vary, errors in the means decide their ranks."""
    diagnosis = case.diagnosis
    if (
        case.result.reject
        and diagnosis.unequal_norm_variances
        and not diagnosis.unequal_kurtosis
    ):
        yield caution(
            "even norms",
            cause="The curves all lie about as far from their group's centre, as "
            "when each is standardised, and the type I error rate of NormRank can "
            "then be three times alpha",
            remedy="Use QuasiFmax.",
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
            remedy="Take them as a rough guide. Levene rests less on rare curves.",
        )


def skewed_maximum(case: Case) -> Iterator[Notice]:
    """For `TmaxSup`, which looks only where the variance is large."""
    if case.diagnosis.skewness > _SKEWNESS * np.sqrt(case.sample.sizes.min()):
        yield caution(
            "skewed maximum",
            cause="The curves are strongly skewed where they vary most, so the type "
            "I error rate of TmaxSup can be two to three times alpha",
            remedy="Use QuasiFmax.",
        )


def fragile_transport(case: Case, scores: Array) -> Iterator[Notice]:
    """For `TransportMap`, which counts the least component as fully as the first."""
    n, rank = scores.shape
    smallest = case.sample.sizes.min()
    counts = case.sample.subject_counts
    is_many_small = len(counts) > _TRANSPORT_GROUPS and counts.min() < _TRANSPORT_SIZE
    if smallest <= rank:
        yield caution(
            "transport in many dimensions",
            cause=f"With {case.diagnosis.groups} in {rank} dimensions, the type I "
            "error rate of TransportMap can be three times alpha on real curves",
            remedy=f"Give it n_components={max(smallest // 4, 1)} or fewer, or use "
            "OperatorDistance.",
        )
    elif _kurtosis(scores[:, : n // 2]) > _KURTOSIS * np.sqrt(smallest):
        yield caution(
            "transport with outliers",
            cause="A few curves make up most of some of the components, so the type "
            "I error rate of TransportMap can be three times alpha",
            remedy="Use OperatorDistance.",
        )
    elif is_many_small and case.diagnosis.heavy_tails:
        yield caution(
            "transport with heavy tails",
            cause=f"With {case.diagnosis.groups} that have heavy tails, the type I "
            "error rate of TransportMap can be three times alpha",
            remedy="Use OperatorDistance, or compare two groups at a time with "
            "pairwise_tests.",
        )


def _kurtosis(scores: Array) -> float:
    """Mardia's measure beyond that of Gaussian curves, over twice the components.

    `scores` has shape (n, m), and uncorrelated columns.
    """
    n, m = scores.shape
    squared_distances = scores**2 @ (1 / np.mean(scores**2, axis=0))
    if_gaussian = m * (m + 2) * (n - 1) / (n + 1)
    return float(np.mean(squared_distances**2) - if_gaussian) / (2 * m)
