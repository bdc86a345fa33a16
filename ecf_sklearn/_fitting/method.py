"""The one place that decides how a fit is resampled.

The choice follows the design. It is made before any resampling, and never from a
p-value. The docstring of `AutoNull` repeats the rules for users.
"""

from typing import NamedTuple

from .._nulls.auto import AutoNull
from .._nulls.base import Null, StatisticOrClass
from .._residuals.subsampling import kept_share
from .._sample import Sample
from .._spread.model import SpreadModel
from .._statistics.levene import LeveneStatistic

# Of the curves. Balancing then costs no power, and the bootstrap has less of it.
_NEARLY_ALL = 0.9
# Subjects in a group, below which the bootstrap has little power. It also misses the
# skewness of such a group, which makes it liberal beside a group that is so many times
# as large, or among so many groups.
_SMALL_GROUP = 30
_LARGER = 2
_MANY = 6
_HARDLY_ANY = 0.01  # of the values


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
    if isinstance(statistic, LeveneStatistic):
        reason = _against_permuting_spreads(statistic.model)
        if reason:
            return Choice(bootstrap, reason)
        return Choice(permutation, "the groups are of similar sizes")

    # Permutation would need compound symmetry.
    if not sample.is_nested and len(sample.sizes) > 2:
        return Choice(bootstrap, "the conditions may be unequally correlated")
    if sample.is_nested and sample.covariates is not None:
        return Choice(permutation, "strata allow for any effect of the covariates")
    if statistic.needs_welch_factor and _defeats_the_bootstrap(sample):
        return Choice(permutation, "a group is too small for the bootstrap")
    if kept_share(sample) < _NEARLY_ALL:
        return Choice(bootstrap, "the numbers of trials are unequal")
    if sample.present is not None and not _is_worth_imputing(sample, statistic):
        return Choice(bootstrap, "values are missing")
    if _lacks_hardly_any(sample):
        return Choice(permutation, "hardly any values are missing")
    if sample.present is not None:
        return Choice(permutation, "a group is too small for the bootstrap")
    if sample.arrangement == "irregular":
        return Choice(permutation, "the groups have similar numbers of trials")
    return Choice(permutation, "the curves are complete and exchangeable")


def _against_permuting_spreads(model: SpreadModel) -> str:
    """Why `Levene` is to flip signs; nothing if it can permute."""
    sample = model.sample
    if sample.regressors or not model.term.is_of_the_groups:
        return "a term of a model is tested given the others"
    if not sample.is_nested:
        return "subjects are in several groups"
    if sample.arrangement == "irregular":
        return "the numbers of trials are unequal"
    if sample.present is not None:
        return "values are missing"
    if not sample.has_similar_sizes:
        return "the groups differ in size"
    return ""


def _defeats_the_bootstrap(sample: Sample) -> bool:
    """Tell whether a small group stands beside a large one, or beside many."""
    counts = sample.subject_counts
    is_beside_more = counts.max() >= _LARGER * counts.min() or len(counts) >= _MANY
    return bool(counts.min() < _SMALL_GROUP and is_beside_more)


def _is_worth_imputing(sample: Sample, statistic: StatisticOrClass) -> bool:
    # Within subjects, an imputed value would also move the subject's other trials.
    is_small = sample.subject_counts.min() < _SMALL_GROUP
    is_total = sample.variation == "total"
    return bool(
        statistic._prefers_imputation
        and is_total
        and (is_small or _lacks_hardly_any(sample))
    )


def _lacks_hardly_any(sample: Sample) -> bool:
    """Tell whether values are missing, but so few that imputing them changes little."""
    return sample.present is not None and 1 - sample.present.mean() < _HARDLY_ANY
