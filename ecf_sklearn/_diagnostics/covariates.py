"""Checks of the adjustment for covariates: overlap, model fit and equal slopes."""

from collections.abc import Iterator

import numpy as np

from .._design.strata import exchangeable_share, stratify
from .._residuals.adjustment import CovariateFit
from .._residuals.spread_model import one_minus_r2
from .._sample import Sample
from .._utils.batches import some_columns
from .._utils.linalg import TINY, basis, less_means, means_by, summing_by, whitener
from .._utils.text import joined_up_to
from .._utils.typing import Array
from .._utils.warnings import Notice, caution
from .case import Case, Setup
from .correlations import changing_correlations
from .diagnosis import Diagnosis
from .group_measure import sign_flip_test_rejects
from .remedies import BY_LEVEL, MORE_OVERLAP, OWN_EFFECTS

_LEAST_EXCHANGEABLE = 0.25  # see `strata.exchangeable_share`
_PLAIN_OVERLAP = 0.8  # a 1 − R² above which it need not be measured
_COLUMNS = 32  # the most of X's that are looked at
# The share of a group's freedom that the covariates may take, and the share of the grid
# at which it may be more, as at the thin end of curves that stop early.
_MOST_FREEDOM = 1 / 4
_FEW_POINTS = 0.1
_ROUNDING = 1e-9  # of such a share
_LEAST_SQUARE = 1e-3  # of a standardised row: zeros would rule the logarithms
_BINS = 6  # of a number, in which the spread is looked at
_HARMFUL_BIAS = 0.125  # in standard errors of the groups' overall variances
_PLAIN_DIFFERENCE = 5  # times the bias and that error, which then cannot explain it
_MOST_UNTIED = 2  # values of a group that is nearly constant at a point
_SLOPES_SHARE = 0.03  # of the variance, from which unequal slopes matter


def little_overlap(setup: Setup) -> Iterator[Notice]:
    """Warn if the groups' propensity scores hardly overlap."""
    fit = setup.measured.covariate_fit
    if fit is None:
        return
    share = _overlap_of_rows(setup.measured, fit.spread_terms)
    if setup.permutes and setup.sample.strata is not None:
        share = min(
            share, exchangeable_share(setup.sample.visit_codes, setup.sample.strata)
        )
    if share < _LEAST_EXCHANGEABLE:
        yield caution(
            "little overlap",
            cause="The groups hardly overlap in their covariates, so a permutation "
            f"within propensity-score strata moves only {share:.0%} as many subjects "
            "as an unrestricted one",
            remedy="The test then has little power, and rests on a few curves. "
            f"{MORE_OVERLAP}",
        )


def _overlap_of_rows(sample: Sample, z: Array) -> float:
    """`strata.exchangeable_share` in strata of the spread model's terms z.

    The propensity score is fitted to all rows. The strata take one row of each visit,
    or one subject's rows would fill a stratum.
    """
    if one_minus_r2(z, sample.row_codes) > _PLAIN_OVERLAP:
        return 1.0
    groups = sample.visit_codes
    scores = z @ means_by(z, sample.row_codes).T  # (n, k), as the z are orthonormal
    strata = stratify(groups, scores[sample.visit_middles], np.zeros_like(groups))
    return exchangeable_share(groups, strata)


def unadjusted(case: Case, with_correlations: bool = True) -> Iterator[Notice]:
    """Warn of effects of the covariates that the adjustment leaves in."""
    sample = case.measured
    fit = sample.covariate_fit
    if fit is None:
        return
    # The slopes were fitted within these.
    codes = sample.row_visits if sample.variation == "within" else sample.row_codes
    axes = _axes(fit.span, codes)
    if crowded := next(_many_covariates(sample, fit, axes), None):
        yield crowded  # which would set off the others
        return
    if case.result.reject:
        yield from unequal_trials(sample, of_a_rejection=True)
    terms = fit.columns_by_name
    yield from _uneven_spread(case, terms)
    yield from _unequal_slopes(sample, terms, codes, axes)
    if with_correlations:
        yield from changing_correlations(case, fit.spread_terms)


def _axes(columns: Array, codes: Array) -> Array:
    """An orthonormal basis of the columns, less their means by code."""
    centred = less_means(columns, codes)
    return centred @ whitener(centred)


def _many_covariates(
    sample: Sample, fit: CovariateFit, axes: Array
) -> Iterator[Notice]:
    """Warn if they take too many of a group's degrees of freedom."""
    by_column = fit.freedom_taken[np.argsort(sample.ranks)][:, sample.varying]
    shares = np.quantile(by_column, 1 - _FEW_POINTS, axis=1)
    if sample.subjects is not None:
        # The leverage on subjects' means, to which what varies within them adds little.
        leverages = np.sum(sample.by_visit(axes) ** 2, axis=1) / sample.visit_sizes
        taken = np.bincount(sample.visit_codes, leverages)
        shares = np.maximum(shares, taken / (sample.subject_counts - 1))
    if shares.max() > _MOST_FREEDOM + _ROUNDING:
        yield caution(
            "many covariates",
            cause=f"The covariates use up {shares.max():.0%} of the degrees of "
            f"freedom in group {sample.label(shares.argmax())!r}, and beyond a "
            "quarter the p-value is unreliable",
            remedy="Add curves, leave out covariates in which the groups do not "
            "differ, or drop the columns of X that few curves have.",
        )


def unequal_trials(sample: Sample, of_a_rejection: bool = False) -> Iterator[Notice]:
    """Warn if fitting the covariates to unequal trials makes the groups differ.

    Subjects with many trials pull the fit towards themselves, and so away from those
    with few. The correction for leverage takes the trials to be independent.
    """
    has_unequal_trials = np.ptp(sample.visit_sizes) > 0 and sample.variation == "total"
    covariates = sample.covariates
    if not (has_unequal_trials and covariates and covariates.columns_by_name):
        return
    bias = np.ptp(_variances_after_a_fit(sample, covariates.columns_by_name))
    diagnosis = Diagnosis(sample)
    error = np.sqrt(4 / (diagnosis.effective_counts * diagnosis.dimensions).min())
    variances = sample.by_group(np.sum(sample.standardised**2, axis=1)) / sample.sizes
    difference = np.ptp(np.log(variances + TINY))
    differ_anyway = of_a_rejection and difference > _PLAIN_DIFFERENCE * (bias + error)
    if bias > _HARMFUL_BIAS * error and not differ_anyway:
        yield caution(
            "covariates with unequal trials",
            cause="The covariates are fitted more closely to the subjects with more "
            f"trials, which alone can make the groups' variances differ by {bias:.0%}, "
            "so a false finding can be many times as likely as it should be",
            remedy="Use equally many trials of each subject in each group, drawn at "
            "random.",
        )


def hidden_ties(sample: Sample, indices: list[int]) -> Iterator[Notice]:
    """For `sd_ratio`, where one of these classes was all but constant, as at a floor.

    Its resamples would collapse, and the band be wide. But the adjustment gives tied
    values a little noise, which passes for a well-estimated variance.
    """
    if sample.covariates is None or sample.as_given is None:
        return
    for index in indices:
        values = sample.as_given[sample.groups[sample.ranks[index]]]
        counts = np.count_nonzero(~np.isnan(values), axis=0)
        middles = np.take_along_axis(np.sort(values, axis=0), counts[None] // 2, axis=0)
        tied = np.count_nonzero(values == middles, axis=0)
        others = counts - tied
        is_flat = sample.varying & (others <= _MOST_UNTIED) & (tied > _MOST_UNTIED)
        if is_flat.any():
            yield caution(
                "hidden ties",
                cause=f"Group {sample.label(sample.ranks[index])!r} is constant, or "
                f"nearly so, {joined_up_to(sample.axis.ranges(is_flat))}. Adjusting "
                "for covariates hides that, so the confidence band is far too narrow "
                "there",
                remedy="Leave those columns out of X.",
            )
            return


def _variances_after_a_fit(sample: Sample, terms: dict[str, Array]) -> Array:
    """What a fit of the covariates multiplies each group's variance by: shape (k,).

    With a basis a of the covariates, the leverages h, and T_s = Σ a vᵀ over the rows of
    subject s, the expected square of a corrected residual is about

        (‖v‖² − 2 aᵀ T_s v + aᵀ (Σ T_s T_sᵀ) a) / (1 − h)
    """
    axes = _axes(np.hstack(list(terms.values())), sample.row_codes)
    v = some_columns(sample.standardised, _COLUMNS)
    sizes = np.sqrt(sample.by_group(np.sum(v**2, axis=1)) / sample.sizes)
    v = v / (sizes[sample.row_codes, None] + TINY)

    by_subject = summing_by(sample.row_subjects, np.ones(len(v)))
    own = np.zeros(len(v))
    of_all = np.zeros((axes.shape[1], axes.shape[1]))
    for column in v.T:
        sums = by_subject @ (column[:, None] * axes)
        own += column * np.sum(axes * sums[sample.row_subjects], axis=1)
        of_all += sums.T @ sums
    squares = np.sum(v**2, axis=1) - 2 * own + np.sum(axes @ of_all * axes, axis=1)
    freedom = np.maximum(1 - np.sum(axes**2, axis=1), _ROUNDING)
    return sample.by_group(squares / freedom) / sample.sizes


def _uneven_spread(case: Case, terms: dict[str, Array]) -> Iterator[Notice]:
    """A lack-of-fit test of the spread model, in bins of each numeric covariate."""
    sample = case.measured
    spreads = less_means(_log_spreads(sample._at_average), sample.row_codes)
    strata = np.zeros_like(sample.row_codes)
    if case.permutes and sample.strata is not None:
        strata = sample.strata.repeat(sample.visit_sizes)
    for name, columns in terms.items():
        if columns.shape[1] > 1:
            continue
        borders = np.quantile(columns, np.arange(1, _BINS) / _BINS)
        bins = np.searchsorted(borders, columns[:, 0])
        # What the model missed, and the permutations do not allow for.
        missed = less_means(means_by(spreads, bins)[bins], strata)
        between = np.sum(sample.by_group(missed) ** 2 / sample.sizes)
        moves_the_test = between > spreads.var() / 2
        if moves_the_test and _differs_by_bin(sample, spreads, bins):
            yield caution(
                "uneven spread",
                cause=f"The spread of the curves changes nonlinearly with {name!r}, "
                "in which the groups differ, and that can inflate the type I error "
                "rate",
                remedy="Add it once more as levels, cut into bins as pandas.qcut does.",
            )
            return


def _differs_by_bin(sample: Sample, spreads: Array, bins: Array) -> bool:
    counts = np.bincount(bins)

    def between_bins(signs: Array) -> Array:
        signed = signs[:, sample.row_subjects] * spreads
        return counts @ means_by(signed.T, bins) ** 2

    return sign_flip_test_rejects(sample, between_bins)


def _log_spreads(sample: Sample) -> Array:
    """The logarithm of each row's mean square."""
    v = sample.standardised
    squares = np.einsum("ij,ij,j->i", v, v, sample.weights)
    if sample.present is not None:
        squares /= sample.present @ sample.weights + TINY
    return np.log(squares + _LEAST_SQUARE)


def _unequal_slopes(
    sample: Sample, terms: dict[str, Array], codes: Array, axes: Array
) -> Iterator[Notice]:
    """The covariate whose slopes differ most between the groups, if any clearly do."""
    v = some_columns(sample._mean_adjusted.standardised, _COLUMNS)
    n, rank = axes.shape
    dof = n - (codes.max() + 1) - rank
    slopes = _OwnSlopes(sample, axes)
    if dof <= 0 or slopes.excess(v, dof) < _SLOPES_SHARE:
        return

    def explained(signs: Array) -> Array:
        by_row = signs[:, sample.row_subjects, None]
        return np.array([slopes.explained(each * v) for each in by_row])

    if not sign_flip_test_rejects(sample, explained):
        return

    def excess_of(name: str) -> float:
        return _OwnSlopes(sample, basis(less_means(terms[name], codes))).excess(v, dof)

    name = max(terms, key=excess_of)
    remedy = OWN_EFFECTS
    if sample.subjects is not None or sample.present is not None:
        remedy = BY_LEVEL
    if sample.has_row_model:
        remedy = (
            "Pass it as a column of y and a term of the model, with trend=True for a "
            "number. Each cell then has an effect of its own."
        )
    elif terms[name].shape[1] == 1:
        remedy = f"If the effect is curved, add its square. {remedy}"
    yield caution(
        "unequal slopes",
        cause=f"The effect of {name!r} on the mean differs between the groups, and "
        "the part that a common slope misses counts as variation",
        remedy=remedy,
    )


class _OwnSlopes:
    """What each group's own slopes along some `axes` explain, beyond common ones."""

    def __init__(self, sample: Sample, axes: Array) -> None:
        self._common = axes
        self._own = [
            (rows, axes[rows] @ whitener(axes[rows])) for rows in sample.groups
        ]
        self._rank = sum(own.shape[1] for _, own in self._own) - axes.shape[1]

    def explained(self, v: Array) -> float:
        """As a sum of squares."""
        by_own = sum(np.sum((own.T @ v[rows]) ** 2) for rows, own in self._own)
        return float(by_own - np.sum((self._common.T @ v) ** 2))

    def excess(self, v: Array, dof: int) -> float:
        """As a share of the variance, beyond what chance would give."""
        return self.explained(v) / float(np.vdot(v, v) + TINY) - self._rank / dof
