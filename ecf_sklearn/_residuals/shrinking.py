"""Two steps that suit the wild bootstrap to groups of unequal spread or size.

Its signs flip the products v(s) v(t) around their pooled mean, so a real difference
stays in every replicate as noise. And they take the products to be symmetric, while a
small group that lacks its rare large curves understates its own noise.
"""

import math

import numpy as np
from scipy.special import stdtrit

from .._design.design import Design
from .._design.welch import welch_ratio
from .._utils.linalg import TINY
from .._utils.typing import Array

# The ratio of two groups' SDs that is left. Chance alone can give this much, and
# shrinking it further would make the test liberal.
_MOST_RATIO = 1.5
_LEVEL = 0.01  # of the test that the sizes differ, for all pairs of groups together
_LEAST_SD = 1e-3  # of standardised curves; stands in for that of a constant group
_LEAST_KURTOSIS = 1e-3  # stands in for a κ of 0
# A larger factor would cost the power to find a small group that does vary less.
_MOST_FACTOR = 1.25


def shrunk(design: Design, standardised: Array, weights: Array) -> Array | None:
    """The (n, J) residuals, with no group's SD above 1.5 times the least.

    They keep their overall size. None if no group exceeds that, or if chance could
    explain it: a small group that drew a large subject is as noisy as it looks.
    """
    sds = np.sqrt(_group_means(design, standardised**2, weights))
    limit = _MOST_RATIO * max(sds.min(), _LEAST_SD)
    if sds.max() <= limit or not _sizes_differ(design, standardised, weights):
        return None
    scales = limit / np.maximum(sds, limit)
    curves = standardised * scales[design.row_codes, None]
    return curves * (np.linalg.norm(standardised) / np.linalg.norm(curves))


def _sizes_differ(design: Design, standardised: Array, weights: Array) -> bool:
    """By Welch's t test of the subjects' log sizes, between the two extreme groups."""
    logs = np.log(design.mean_squares(standardised, weights) + _LEAST_SD**2)
    of_visits = design.visit_means(logs[:, None])[:, 0]
    by_group = sorted((of_visits[each] for each in design.visit_groups), key=np.mean)
    low, high = by_group[0], by_group[-1]
    error = np.sqrt(low.var(ddof=1) / len(low) + high.var(ddof=1) / len(high))
    df = min(len(low), len(high)) - 1
    critical = -stdtrit(df, _LEVEL / math.comb(len(by_group), 2) / 2)
    return bool(high.mean() - low.mean() > critical * error)


def skewness_factor(design: Design, standardised: Array, weights: Array) -> float:
    """What replicates are multiplied by, if the smaller groups seem the less noisy.

    It is 1 / R(x), between 1 and 1.25. Here x_i is the mean of (v² − 1)² in group i,
    and R is `welch_ratio` for the numbers of curves.
    """
    noise = _group_means(design, (standardised**2 - 1) ** 2, weights)
    return float(np.clip(1 / welch_ratio(noise, design.sizes), 1, _MOST_FACTOR))


def rare_curves_factor(design: Design, standardised: Array, weights: Array) -> float:
    """√max(κ_low / κ_high, 1), as in `_design/welch.py`, from the curves' kurtosis."""
    squares = standardised**2
    counts = design.sizes[:, None]
    if design.present is not None:
        counts = design.by_group(design.present)
    variances = design.by_group(squares) / counts
    kurtosis = design.by_group(squares**2) / counts / (variances**2 + TINY)
    noise = np.maximum((kurtosis - 1) @ weights / weights.sum(), _LEAST_KURTOSIS)
    spreads = variances @ weights
    return float(max(noise[spreads.argmin()] / noise[spreads.argmax()], 1) ** 0.5)


def _group_means(design: Design, values: Array, weights: Array) -> Array:
    """Over each group's observed values, with a weight for each point: shape (k,)."""
    if design.present is None:
        return design.by_group(values @ weights) / (design.sizes * weights.sum())
    totals = design.by_group((values * design.present) @ weights)
    return totals / (design.by_group(design.present @ weights) + TINY)
