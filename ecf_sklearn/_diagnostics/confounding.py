"""Effects of the covariates that the adjustment leaves in, and that bias the test.

Permutation within strata allows for them. Where subjects are in several groups there
are no such strata, and the groups are matched instead: see `_residuals/overlap.py`.
"""

from collections.abc import Iterator

import numpy as np

from .._design.randomisation import sign_flip_test_rejects
from .._residuals.overlap import Confounder
from .._residuals.spread_model import one_minus_r2
from .._sample import Sample
from .._utils.batches import some_columns
from .._utils.linalg import TINY, less_means, means_by
from .._utils.text import joined
from .._utils.typing import Array
from .._utils.warnings import Notice, caution
from .case import Case

_COLUMNS = 16  # the most whose products are looked at
_HARMFUL_SHIFT = 0.1  # of the groups' squared contrast, as a share of its noise
_LEAST_SQUARE = 1e-3  # of a standardised row: zeros would rule the logarithms
_BINS = 6  # of a number, in which the spread is looked at


def confounded(case: Case) -> Iterator[Notice]:
    """Warn of a rejection by a method that was named, and that has no strata."""
    if case.permutes or not (case.measured.is_nested and case.result.reject):
        return
    if found := find_confounder(case.measured):
        yield caution(
            "confounded",
            cause=f"The adjustment does not remove the whole effect of "
            f"{joined(list(map(repr, found.names)), 'or')}, which can also change the "
            "correlations, so this method can have an inflated type I error rate",
            remedy="Use the default null, which permutes within strata.",
        )


def find_confounder(sample: Sample) -> Confounder | None:
    """By sign-flip tests at the 1% level. A regression of the spread needs none."""
    fit = sample.covariate_fit
    if fit is None or sample.regressors or not fit.spread_terms.shape[1]:
        return None
    for name, columns in fit.columns_by_name.items():
        if columns.shape[1] == 1 and _spread_is_uneven(sample, columns[:, 0]):
            return Confounder((name,), sample.rows, columns[:, 0])

    z = fit.spread_terms
    apart = np.linalg.svd(means_by(z, sample.row_codes), full_matrices=False).Vh[0]
    scores = z @ apart  # what sets the groups apart most
    if _correlations_change(sample, scores, one_minus_r2(z, sample.row_codes)):
        return Confounder(tuple(fit.columns_by_name), sample.rows, scores)
    return None


def _correlations_change(sample: Sample, scores: Array, left: float) -> bool:
    """Test for a trend along the scores. `left` is 1 − R² of those on the groups."""
    groups = sample.row_codes
    v = some_columns(sample.standardised, _COLUMNS)
    v = v / np.maximum(np.linalg.norm(v, axis=1, keepdims=True), TINY)
    s, t = np.triu_indices(v.shape[1], 1)
    trends = less_means(v[:, s] * v[:, t], groups) * less_means(scores, groups)[:, None]

    def size_of_trend(signs: Array) -> Array:
        return np.sum((signs[:, sample.row_subjects] @ trends) ** 2, axis=1)

    # The trend shifts the groups' contrast by its excess over chance × R² / (1 − R²).
    if_by_chance = np.vdot(trends, trends) + TINY
    excess = np.sum(trends.sum(axis=0) ** 2) / if_by_chance - 1
    is_harmful = excess * (1 - left) > _HARMFUL_SHIFT * left
    return bool(is_harmful and sign_flip_test_rejects(sample, size_of_trend))


def _spread_is_uneven(sample: Sample, x: Array) -> bool:
    """Test the lack of fit of the spread model, in bins of a number."""
    spreads = less_means(_log_spreads(sample._at_average), sample.row_codes)
    bins = np.searchsorted(np.quantile(x, np.arange(1, _BINS) / _BINS), x)
    counts = np.bincount(bins)

    def between_bins(signs: Array) -> Array:
        signed = signs[:, sample.row_subjects] * spreads
        return counts @ means_by(signed.T, bins) ** 2

    missed = means_by(spreads, bins)[bins]
    between_groups = np.sum(sample.by_group(missed) ** 2 / sample.sizes)
    is_harmful = between_groups > spreads.var() / 2
    return bool(is_harmful and sign_flip_test_rejects(sample, between_bins))


def _log_spreads(sample: Sample) -> Array:
    """The logarithm of each row's mean square."""
    squares = sample.mean_squares(sample.standardised, sample.weights)
    return np.log(squares + _LEAST_SQUARE)
