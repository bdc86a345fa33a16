"""Warnings about imputation: too much of it, or more in one group than another."""

from collections.abc import Iterator

import numpy as np

from .._design.randomisation import differ_between_groups
from .._sample import Sample
from .._utils.typing import Array
from .._utils.warnings import Notice, caution
from .case import Case
from .remedies import bootstrap_or

_MUCH = 1 / 5  # of all values
_MOST = 1 / 2  # of the curves at one point
_STRETCHES = 16  # of the grid, in which the missing shares are compared
# How many subjects' worth of values one group must lack beyond another, to do harm.
_HARMFUL_EXCESS = 4
_EQUAL_MISSINGNESS = (
    "Test only the complete curves. If too few are complete, give each curve of the "
    "other groups the missing values of a random curve of that group."
)


def mostly_imputed(case: Case) -> Iterator[Notice]:
    """Warn if so much was imputed that any permutation test is liberal."""
    imputed = case.sample.imputed
    if imputed is None or imputed.mean() <= _MUCH:
        return
    most = imputed.mean(axis=0).max()
    if most > _MOST:
        yield caution(
            "mostly imputed",
            cause=f"{imputed.mean():.0%} of the values were imputed, and at some "
            f"points {most:.0%}, so the type I error rate of a permutation test can "
            "be twice alpha",
            remedy=bootstrap_or(case, "Test only the points that most curves have."),
        )


def unequal_missingness(case: Case, is_fragile: bool = False) -> Iterator[Notice]:
    """Warn of a rejection that unequal shares of imputed values could explain.

    Imputation adds variance to the minor components, which some statistics weigh fully.
    Any significant excess does harm if a statistic `is_fragile`, and so it does under
    "within", where a missing value also moves its subject's other trials.
    """
    sample = case.sample
    if sample.imputed is None or not case.result.reject:
        return
    shares = _shares_by_stretch(sample, sample.imputed)
    by_group = np.array([shares[visits].mean(axis=0) for visits in sample.visit_groups])
    excess = np.ptp(by_group, axis=0).mean() * sample.subject_counts.mean()
    is_harmful = is_fragile or sample.variation == "within" or excess >= _HARMFUL_EXCESS
    if is_harmful and differ_between_groups(sample, shares):
        group = sample.label(by_group.mean(axis=1).argmax())
        yield caution(
            "unequal missingness",
            cause="The groups differ in their missing values, of which group "
            f"{group!r} has the most, and this test can mistake the imputed values "
            "for a difference",
            remedy=bootstrap_or(case) or _EQUAL_MISSINGNESS,
        )


def _shares_by_stretch(sample: Sample, imputed: Array) -> Array:
    """The share of each visit's values that was imputed: (n_visits, n_stretches)."""
    stretches = np.array_split(imputed, min(_STRETCHES, imputed.shape[1]), axis=1)
    return sample.visit_means(
        np.column_stack([each.mean(axis=1) for each in stretches])
    )
