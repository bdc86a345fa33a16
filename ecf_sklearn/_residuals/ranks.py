"""Ranks within each group, with the ties that weaken a correlation made equal.

Ties are broken at random, which adds noise and so weakens a correlation. If one
group was rounded more coarsely, or lies at a floor more often, that alone would set it
apart. So the other groups get as much of that noise.
"""

import numpy as np
from scipy.stats import rankdata

from .._design.design import Design
from .._utils.linalg import ratio
from .._utils.typing import Array


def quantiles(design: Design, values: Array, keys: Array) -> Array:
    """(rank − 1/2) / count in each group and column of (n, m) `values`; NaN stays.

    `keys` has the shape (3, n, m), and random numbers between 0 and 1.
    """
    for_ties, for_choice, for_place = keys
    lower, upper = _tie_blocks(design, values)
    found = lower + for_ties * (upper - lower)
    tied = _tied_shares(design, lower, upper)
    for column in np.flatnonzero(np.ptp(tied, axis=0)):
        # Each value is drawn again within the block of the most tied group that it
        # falls in, with the chance that makes up for its own group's fewer ties.
        most = tied[:, column].argmax()
        borders = np.unique(upper[design.groups[most], column])
        borders = np.r_[0, borders[~np.isnan(borders)]]
        chances = 1 - tied[design.row_codes, column] / tied[most, column]
        rows = (for_choice[:, column] < chances) & ~np.isnan(found[:, column])
        blocks = np.searchsorted(borders, found[rows, column], "right") - 1
        widths = np.diff(borders)[blocks]
        found[rows, column] = borders[blocks] + for_place[rows, column] * widths
    lower, upper = _tie_blocks(design, found)
    return (lower + upper) / 2


def _tie_blocks(design: Design, values: Array) -> tuple[Array, Array]:
    """The shares of each value's group that lie below it, and at or below it."""
    lower, upper = np.empty((2, *values.shape))
    for rows in design.groups:
        is_missing = np.isnan(values[rows])
        own = np.where(is_missing, np.inf, values[rows])
        counts = np.where(is_missing, np.nan, np.sum(~is_missing, axis=0))
        lower[rows] = (rankdata(own, "min", axis=0) - 1) / counts
        upper[rows] = rankdata(own, "max", axis=0) / counts
    return lower, upper


def _tied_shares(design: Design, lower: Array, upper: Array) -> Array:
    """Σ (t³ − t) / n³ over the ties of t among n values, of shape (k, m).

    That is the share of the ranks' variance which breaking the ties adds.
    """
    counts = design.by_group(1.0 * ~np.isnan(lower))
    sizes = np.rint(np.nan_to_num(upper - lower) * counts[design.row_codes])  # t
    return ratio(design.by_group(np.maximum(sizes**2 - 1, 0)), counts**3, counts > 0)
