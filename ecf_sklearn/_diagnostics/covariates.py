"""Checks of the adjustment for covariates: their overlap, and their number."""

from collections.abc import Iterator

import numpy as np

from .._design.strata import exchangeable_share, stratify
from .._residuals.adjustment import CovariateFit
from .._residuals.spread_model import one_minus_r2
from .._sample import Sample
from .._utils.linalg import less_means, means_by, whitener
from .._utils.typing import Array
from .._utils.warnings import Notice, caution
from .case import Case, Setup
from .confounding import confounded

_LEAST_EXCHANGEABLE = 0.25  # see `strata.exchangeable_share`
_PLAIN_OVERLAP = 0.8  # a 1 − R² above which it need not be measured
# The share of a group's freedom that the covariates may take, and the share of the grid
# at which it may be more, as at the thin end of curves that stop early.
_MOST_FREEDOM = 1 / 4
_FEW_POINTS = 0.1
_ROUNDING = 1e-9  # of such a share
MORE_OVERLAP = (
    "Add curves where the groups overlap. If a covariate affects only the mean, "
    'follow the manual\'s recipe "A trend in the mean" in place of passing it.'
)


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


def unadjusted(case: Case) -> Iterator[Notice]:
    """Warn of effects of the covariates that the adjustment leaves in."""
    sample = case.measured
    fit = sample.covariate_fit
    if fit is None:
        return
    # The slopes were fitted within these.
    codes = sample.row_visits if sample.variation == "within" else sample.row_codes
    axes = _axes(fit.span, codes)
    if crowded := next(_many_covariates(sample, fit, axes), None):
        yield crowded  # which would set off the other
    else:
        yield from confounded(case)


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
