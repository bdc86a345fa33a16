"""Taking the covariates out of the mean."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._utils.batches import BLOCK, split
from .._utils.linalg import less_means, means_by, whitener
from .._utils.typing import Array

_NO_FREEDOM = 1e-8  # of 1 − leverage


class Regression(NamedTuple):
    """n curves at J points, of which each column was fitted to the rows that it has."""

    values: Array  # (n, J), the curves as they would be at the covariates' average
    # (n, J), or one column for all: (1 − h) / (1 − h₀), for the leverage h of a value
    # and what it would be without covariates. Fitting shrinks its variance so much.
    freedom: Array

    @property
    def corrections(self) -> Array:
        """What makes up for that in a residual; NaN where no freedom is left."""
        return np.where(self.freedom > _NO_FREEDOM, self.freedom, np.nan) ** -0.5


def regress(
    values: Array,
    span: Array,
    codes: Array,
    rounding: Array,
    weights: Array | None = None,
) -> Regression:
    """Fit the slopes among the rows with one code: a group, or a cell.

    `weights` are the rows' inverse variances, if those are known.
    """
    span = span - span.mean(axis=0)
    missing = np.isnan(values)
    n, n_points = values.shape
    has_gaps = missing.any()
    adjusted = values.copy()
    freedom = np.ones((n, n_points if has_gaps else 1))
    rounding = np.broadcast_to(rounding, n_points)
    for rows, columns in _patterns(missing):
        own_codes = codes[rows]
        z = span[rows]
        centred = less_means(z, own_codes)
        to_slopes = whitener(centred)
        axes = centred @ to_slopes  # orthonormal
        w = np.ones(len(rows))
        weighted = axes  # times w
        if weights is not None:
            w = weights[rows]
            axes, change = _orthonormal_under(w, axes, own_codes)
            to_slopes = to_slopes @ change
            weighted = axes * w[:, None]

        added_leverage = np.einsum("ij,ij->i", axes, weighted)  # h − h₀
        free_before = 1 - w / np.bincount(own_codes, w)[own_codes]  # 1 − h₀
        left = 1 - added_leverage / np.where(free_before > 0, free_before, np.inf)
        freedom[rows[:, None], columns if has_gaps else [0]] = left[:, None]

        for part in split(columns, BLOCK // len(rows)):
            x = values[rows[:, None], part]
            unit = np.maximum(np.abs(x).max(axis=0), 1e-300)  # so that no sum overflows
            residuals = less_means(x / unit, own_codes)
            slopes = to_slopes @ (weighted.T @ residuals)
            x -= z @ slopes * unit
            # A column that is a covariate itself leaves rounding, and no variation.
            residuals -= centred @ slopes
            is_flat = np.abs(residuals).max(axis=0) <= 4 * rounding[part]
            if is_flat.any():
                x[:, is_flat] = means_by(x[:, is_flat], own_codes)[own_codes]
            adjusted[rows[:, None], part] = x
    return Regression(values=adjusted, freedom=freedom)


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
