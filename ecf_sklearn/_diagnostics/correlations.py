"""A sign-flip test for covariates that change the correlations between points."""

from collections.abc import Iterator

import numpy as np

from .._design.randomisation import sign_flip_test_rejects
from .._residuals.spread_model import one_minus_r2
from .._utils.batches import some_columns
from .._utils.linalg import TINY, less_means, means_by
from .._utils.typing import Array
from .._utils.warnings import Notice, caution
from .case import Case
from .remedies import BY_LEVEL

_COLUMNS = 16  # the most whose products are looked at
_HARMFUL_SHIFT = 0.1  # of the groups' squared contrast, as a share of its noise


def changing_correlations(case: Case, z: Array) -> Iterator[Notice]:
    """Warn of a rejection that a trend in the correlations along z could explain.

    Permutation within strata allows for such a trend, and needs no warning.
    """
    sample = case.measured
    if not case.result.reject or (case.permutes and case.sample.strata is not None):
        return
    groups = sample.row_codes
    if not z.shape[1]:
        return
    # Along what sets the groups apart most, and within each of them.
    apart = np.linalg.svd(means_by(z, groups), full_matrices=False)[2][0]
    lean = less_means(z @ apart, groups)

    v = some_columns(sample.standardised, _COLUMNS)
    v = v / np.maximum(np.linalg.norm(v, axis=1, keepdims=True), TINY)
    s, t = np.triu_indices(v.shape[1], 1)
    trends = less_means(v[:, s] * v[:, t], groups) * lean[:, None]

    def size_of_trend(signs: Array) -> Array:
        return np.sum((signs[:, sample.row_subjects] @ trends) ** 2, axis=1)

    # The trend shifts the groups' contrast by its excess over chance × R² / (1 − R²).
    if_by_chance = np.vdot(trends, trends) + TINY
    excess = np.sum(trends.sum(axis=0) ** 2) / if_by_chance - 1
    left = one_minus_r2(z, groups)
    is_harmful = excess * (1 - left) > _HARMFUL_SHIFT * left
    if is_harmful and sign_flip_test_rejects(sample, size_of_trend):
        remedy = BY_LEVEL
        if sample.is_nested and not case.permutes:
            remedy = "Use the default null, which permutes within strata."
        yield caution(
            "changing correlations",
            cause="The covariates also change the correlations between points, which "
            "is not adjusted for, so this method can have an inflated type I error "
            "rate",
            remedy=remedy,
        )
