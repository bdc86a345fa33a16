"""Linear regression of the mean: step 1 of "Covariates" in `docs/method.md`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._utils.batches import BLOCK, split
from .._utils.linalg import TINY, less_means, means_by, ratio, summing_by, whitener
from .._utils.typing import Array
from .centring import Centring

_NO_FREEDOM = 1e-8  # of 1 − leverage
_FLAT = 4  # roundings of a column's largest value, which a perfect fit can leave


class Regression(NamedTuple):
    """n curves at J points, of which each column was fitted to the rows that it has."""

    curves: Array  # (n, J), as they were given
    span: Array  # (n, rank), a basis of the covariates
    centring: Centring  # the slopes are those among the rows that share a mean
    adjusted: Array  # (n, J), the curves as they would be at the covariates' average
    # (n, J), or one column for all: (1 − h) / (1 − h₀), for the leverage h of a value
    # and what it would be without covariates. Fitting shrinks its variance so much.
    freedom: Array
    # The same for the mean of each value's visit, if there are `visits`.
    visit_freedom: Array
    # As they were given to `regress`.
    weights: Array | None
    visits: Array | None
    own: Array | None

    @property
    def corrections(self) -> Array:
        """What makes up for that in a residual; NaN where no freedom is left."""
        return _correction(self.freedom)

    def corrected(self, residuals: Array) -> Array:
        """Its (n, J) residuals, corrected for their leverage; NaN where that is 1.

        A covariate of the subject has its leverage on the mean of a subject's curves,
        which is about m times that on each of m. So the means of any `visits` are
        corrected by their own leverage.
        """
        corrected = residuals * self.corrections
        if self.visits is None:
            return corrected
        shares_present = means_by(~np.isnan(residuals), self.visits)
        means = means_by(np.nan_to_num(residuals), self.visits)
        means = ratio(means, shares_present, shares_present > 0)
        further = np.nan_to_num(_correction(self.visit_freedom) - self.corrections)
        return corrected + further * means[self.visits]


def _correction(freedom: Array) -> Array:
    return np.where(freedom > _NO_FREEDOM, freedom, np.nan) ** -0.5


def regress(
    curves: Array,
    span: Array,
    centring: Centring,
    weights: Array | None = None,
    visits: Array | None = None,
    own: Array | None = None,
) -> Regression:
    """Fit each column. `weights` are the rows' inverse variances, if known.

    `visits` has one code for the rows of a subject in a group. `own` has further
    columns, which are 0 at the covariates' average: see `own_slopes.py`.
    """
    z = span - span.mean(axis=0)
    if own is not None:
        z = np.hstack([z, own])
    missing = np.isnan(curves)
    n, n_points = curves.shape
    has_missing = missing.any()
    rounding = np.broadcast_to(centring.rounding, n_points)
    adjusted = curves.copy()
    freedom = np.ones((n, n_points if has_missing else 1))
    visit_freedom = np.ones(freedom.shape)
    for rows, columns in _patterns(missing):
        own_weights = None if weights is None else weights[rows]
        model = _LeastSquares(z[rows], centring.codes[rows], own_weights)
        places = rows[:, None], columns if has_missing else [0]
        freedom[places] = model.freedom[:, None]
        if visits is not None:
            visit_freedom[places] = model.visit_freedom(visits[rows])[:, None]
        for part in split(columns, BLOCK // len(rows)):
            block = rows[:, None], part
            adjusted[block] = model.at_average(curves[block], rounding[part])
    return Regression(
        curves=curves,
        span=span,
        centring=centring,
        adjusted=adjusted,
        freedom=freedom,
        visit_freedom=visit_freedom,
        weights=weights,
        visits=visits,
        own=own,
    )


class _LeastSquares:
    """x = a mean for each code + z b, for columns x that have all of the same m rows.

    Let Q be a basis of z less its means by code, orthonormal under the weights W, and
    T what turns the centred z into it. Then b = T Qᵀ W x.
    """

    def __init__(self, z: Array, codes: Array, weights: Array | None) -> None:
        self._z = z
        self._codes = codes
        self._centred = less_means(z, codes)
        self._to_slopes = whitener(self._centred)  # T
        self._axes = self._centred @ self._to_slopes  # Q
        self._weights = np.ones(len(z))
        self._weighted_axes = self._axes  # W Q
        if weights is not None:
            self._axes, change = _orthonormal_under(weights, self._axes, codes)
            self._to_slopes = self._to_slopes @ change
            self._weights = weights
            self._weighted_axes = self._axes * weights[:, None]

    @property
    def freedom(self) -> Array:
        """(1 − h) / (1 − h₀) of each row; 1 for a row that is alone in its code."""
        w = self._weights
        added = np.einsum("ij,ij->i", self._axes, self._weighted_axes)  # h − h₀
        before = 1 - w / np.bincount(self._codes, w)[self._codes]  # 1 − h₀
        return 1 - added / np.where(before > 0, before, np.inf)

    def visit_freedom(self, visits: Array) -> Array:
        """As `freedom`, for the weighted mean of each row's visit."""
        w = self._weights
        visit_weights = np.bincount(visits, w)[visits]
        totals = summing_by(visits, np.ones(len(visits))) @ self._weighted_axes
        added = np.sum(totals**2, axis=1)[visits] / visit_weights  # h − h₀
        before = 1 - visit_weights / np.bincount(self._codes, w)[self._codes]  # 1 − h₀
        return 1 - added / np.where(before > _NO_FREEDOM, before, np.inf)

    def at_average(self, x: Array, rounding: Array) -> Array:
        """X − z b, for x of shape (m, columns)."""
        codes = self._codes
        unit = np.maximum(np.abs(x).max(axis=0), TINY)  # so that no sum overflows
        centred = less_means(x / unit, codes)
        slopes = self._to_slopes @ (self._weighted_axes.T @ centred)
        adjusted = x - self._z @ slopes * unit

        # A column that is a covariate itself leaves rounding, and no variation.
        residuals = centred - self._centred @ slopes
        is_flat = np.abs(residuals).max(axis=0) <= _FLAT * rounding
        if is_flat.any():
            adjusted[:, is_flat] = means_by(adjusted[:, is_flat], codes)[codes]
        return adjusted


def _orthonormal_under(w: Array, axes: Array, codes: Array) -> tuple[Array, Array]:
    """The axes centred and made orthonormal under weights, and the change of basis."""
    w = w[:, None]
    weighted_means = means_by(w * axes, codes)[codes] / means_by(w, codes)[codes]
    centred = axes - weighted_means
    change = whitener(centred * np.sqrt(w))
    return centred @ change, change


def _patterns(missing: Array) -> Iterator[tuple[Array, list[int]]]:
    """Sets of rows, each with the columns that have just those."""
    by_pattern: dict[bytes, list[int]] = {}
    for index, bits in enumerate(np.packbits(missing.T, axis=1)):
        by_pattern.setdefault(bits.tobytes(), []).append(index)
    for columns in by_pattern.values():
        rows = np.flatnonzero(~missing[:, columns[0]])
        if len(rows):
            yield rows, columns
