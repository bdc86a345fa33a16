"""The one place that decides how a fit is resampled.

The choice follows the design. It is made before any resampling, and never from a
p-value. The docstring of `AutoNull` repeats the rules for users.
"""

from typing import NamedTuple

from .._nulls.auto import AutoNull
from .._nulls.base import Null, StatisticOrClass
from .._residuals.subsampling import kept_share
from .._sample import Sample

# Of the curves. Balancing then costs no power, and the bootstrap has less of it.
_NEARLY_ALL = 0.9
# Subjects in a group, below which the bootstrap has little power. Missing values are
# then imputed, unless a group lacks so many that imputation would blur it.
_SMALL_GROUP = 30
_MOST_MISSING = 1 / 5


class Choice(NamedTuple):
    """The null that is to run."""

    null: Null
    reason: str = ""  # to follow "since"; nothing if the user named the null


def choose_method(
    null: Null | AutoNull, sample: Sample, statistic: StatisticOrClass
) -> Choice:
    """Check a null that the user named, or else take the first rule that applies."""
    if isinstance(null, Null):
        null._check_suits(sample, statistic)
        return Choice(null)
    permutation = null._permutation()
    bootstrap = null._bootstrap()

    if not statistic.has_bootstrap:
        return Choice(permutation, "this test has no bootstrap")
    if not statistic._takes_permutation:
        return Choice(bootstrap, "a term of a model cannot be permuted")

    if not sample.is_nested:
        if len(sample.sizes) > 2:  # permutation would need compound symmetry
            return Choice(bootstrap, "the conditions may be unequally correlated")
        if sample.arrangement == "irregular":
            return Choice(bootstrap, "the subjects' two conditions are not balanced")
        if statistic._prefers_bootstrap_if_crossed:
            return Choice(bootstrap, "each subject is in both groups")

    if sample.arrangement == "irregular" and kept_share(sample) < _NEARLY_ALL:
        return Choice(bootstrap, "the numbers of trials are unequal")
    if sample.present is not None and not _is_worth_imputing(sample, statistic):
        return Choice(bootstrap, "values are missing")
    if sample.present is not None:
        return Choice(permutation, "a group is small and few values are missing")
    if sample.arrangement == "irregular":
        return Choice(permutation, "the groups have similar numbers of trials")
    return Choice(permutation, "the curves are complete and exchangeable")


def _is_worth_imputing(sample: Sample, statistic: StatisticOrClass) -> bool:
    is_small = sample.subject_counts.min() < _SMALL_GROUP
    is_modest = sample.missing_shares.max() <= _MOST_MISSING
    is_total = sample.variation == "total"
    return bool(statistic._prefers_imputation and is_small and is_modest and is_total)
