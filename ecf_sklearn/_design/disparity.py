"""A factor for one group that varies far less, or far more, than the others.

The pointwise statistics average the groups' noise. So a group with no variance at all
adds only about n / 2 to (k − 1) F, which the noise of other small groups hides. And one
with a huge variance raises the replicates almost as much as the statistic. Where such a
group is beyond doubt, the statistic is divided by

    min(9 u, 1)²

where u is the ratio of the mean squares of that group and of all other subjects, with
the smaller one above. Like Welch's noise, that goes with the square of the variance.
"""

from typing import NamedTuple

import numpy as np

from .._utils.typing import Array
from .design import Design
from .orders import RandomOrders
from .randomisation import permutation_test_rejects

_FAR_LESS = 1 / 9  # of the others' variance
_NO_SQUARE = 1e-12  # of standardised curves; it keeps every ratio finite
_LEAST_SHARE = 1e-3  # stands in for that of a constant group
# Of the permutation test. Clustered curves can make a small group steady by chance.
_LEVEL = 0.001
_COUNT = 999


class Disparity(NamedTuple):
    """That factor."""

    overall: float
    pointwise: Array  # (J,), from each point's own variances; at least `overall`


def disparity(design: Design, standardised: Array, weights: Array) -> Disparity | None:
    """None unless a group's variance is ninefold from the others', beyond chance."""
    identity = np.arange(len(design.visits))[None]
    (shares,) = _shares(design, _mean_squares(design, standardised, weights), identity)
    extreme = np.abs(np.log(shares)).argmax()
    direction = 1 if shares[extreme] < 1 else -1
    if shares[extreme] ** direction >= _FAR_LESS:
        return None

    # A mean would spread a rare large curve over the others of its group.
    squares = _mean_squares(design, _less_medians(design, standardised), weights)

    def largest_ratio(orders: Array) -> Array:
        return np.max(_shares(design, squares, orders) ** -direction, axis=1)

    orders = RandomOrders(len(squares), seed=0)
    if not permutation_test_rejects(
        largest_ratio, identity, orders, level=_LEVEL, count=_COUNT
    ):
        return None

    present = _present(design)
    is_extreme = design.row_codes == extreme
    own, others = (
        np.sum(standardised[rows] ** 2, axis=0) / present[rows].sum(axis=0) + _NO_SQUARE
        for rows in (is_extreme, ~is_extreme)
    )
    overall = float(_factor(shares[extreme] ** direction))
    pointwise = np.maximum(_factor((own / others) ** direction), overall)
    return Disparity(overall, pointwise)


def _present(design: Design) -> Array:
    """The mask of shape (n, J), or one column if no value is missing."""
    if design.present is None:
        return np.ones((design.sizes.sum(), 1))
    return design.present


def _less_medians(design: Design, curves: Array) -> Array:
    """Each group's, of its observed values; 0 where a value is missing."""
    values = np.where(_present(design), curves, np.nan)
    medians = np.array([np.nanmedian(values[rows], axis=0) for rows in design.groups])
    return np.nan_to_num(values - medians[design.row_codes])


def _mean_squares(design: Design, curves: Array, weights: Array) -> Array:
    """Each visit's, over its observed values."""
    squares = design.mean_squares(curves, weights)
    return design.visit_means(squares[:, None])[:, 0]


def _shares(design: Design, squares: Array, orders: Array) -> Array:
    """Each new group's mean over that of the other visits: shape (n_orders, k)."""
    counts = design.subject_counts
    sums = np.add.reduceat(squares[orders], counts.cumsum() - counts, axis=1)
    of_others = (squares.sum() - sums) / (counts.sum() - counts)
    return (sums / counts + _NO_SQUARE) / (np.maximum(of_others, 0) + _NO_SQUARE)


def _factor(share: Array) -> Array:
    return (np.clip(share, _LEAST_SHARE, _FAR_LESS) / _FAR_LESS) ** 2
