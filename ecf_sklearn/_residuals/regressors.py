"""Continuous columns of `y` and covariates, as terms of a model of the spread.

Their least-squares effects are taken out of the curves. Nothing is rescaled, so a
median regression on the same columns finds in the residuals what it would in the
curves. Each column of that regression costs power, so the effects are lines that all
cells share, unless splines and each cell's own effects fit clearly better, or that
cannot be told. Where there are too few subjects for a spline in every number, one
number may have them all.
"""

from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import NamedTuple, Self

import numpy as np
from scipy.special import fdtrc

from .._input.factors import Factor
from .._utils.linalg import (
    TINY,
    basis,
    centred_basis,
    less_means,
    means_by,
    summing_by,
    varies_within,
)
from .._utils.typing import Array
from .centring import Centred, Centring
from .regression import regress
from .splines import (
    LEAST_COMMON_DF,
    VALUES_PER_DF,
    affordable_levels,
    common_columns,
    own_columns,
)

# Of a median regression. With fewer, it passes through too many of a point's values.
_VALUES_PER_COLUMN = 3
_FOR_A_SPLINE = LEAST_COMMON_DF * VALUES_PER_DF  # subjects
# Splines are taken from this mean F over the cells and points, or if the F of one cell
# at one point is significant at this level, after Bonferroni's correction.
_MEAN_F = 1.5
_LEVEL = 0.05
_UNEVEN = 0.25  # the SD of the fitted log spreads, as of a 2.4-fold uniform range
_LEAST_SIZE = 1e-3  # of a standardised curve: a 0 has no logarithm


@dataclass(frozen=True, eq=False)
class Regressors:
    """What makes the design matrix differ from curve to curve within a cell."""

    # By their place among the columns of `y`, with a code for each row of `X`.
    continuous: dict[int, Factor] = field(default_factory=dict)
    # (n, J), what the regressors add to the curves; empty if there are none.
    mean_effects: Array = field(default_factory=lambda: np.empty((0, 0)))
    is_curved: bool = True  # whether those effects are splines, and each cell's own
    lines: tuple[int, ...] = ()  # the indices of the numbers that stay straight then

    def __bool__(self) -> bool:
        return bool(self.mean_effects.size)

    def of_rows(self, rows: Array) -> Self:
        """For some of the sample's rows."""
        return replace(self, mean_effects=self.mean_effects[rows]) if self else self


NO_REGRESSORS = Regressors()


class _MeanFit(NamedTuple):
    adjusted: Array  # (n, J), the curves without the effects
    centred: Centred
    df: Array  # (k,), what they take of each cell
    lines: tuple[int, ...]


def less_regressors(
    curves: Array,
    numbers: Array,
    indicators: Array,
    subjects: Array,
    centring: Centring,
) -> tuple[Centred, Regressors]:
    """The residuals, and the effects that were taken out."""
    sizes = np.bincount(centring.groups)
    levels = affordable_levels(indicators, centring.groups, subjects)

    def fit(is_curved: bool, lines: tuple[int, ...] = ()) -> _MeanFit:
        bending = np.delete(numbers, lines, axis=1)
        adjusted = curves.copy()
        df = np.ones(len(sizes))
        for cell in range(len(sizes)) if is_curved and len(sizes) > 1 else ():
            own = np.flatnonzero(centring.groups == cell)
            span = own_columns(bending[own], levels[own], subjects[own])
            df[cell] += span.shape[1]
            if span.size:
                visits = None if centring.visits is None else centring.visits[own]
                alone = centring._replace(groups=np.zeros(len(own), int), visits=visits)
                adjusted[own] = regress(curves[own], span, alone).adjusted
        span = common_columns(numbers, indicators, subjects, is_curved, lines)
        adjusted = regress(adjusted, span, centring).adjusted
        df += span.shape[1] * sizes / sizes.sum()
        return _MeanFit(adjusted, centring.centre(adjusted), df, lines)

    straight = fit(is_curved=False)
    curved = fit(is_curved=True)
    indices = range(numbers.shape[1])
    _, whose = np.unique(subjects, return_inverse=True)
    is_scarce = len(indices) > 1 and whose.max() + 1 < _FOR_A_SPLINE * len(indices)
    if is_scarce and not varies_within(centred_basis(numbers), whose):
        alone = (fit(True, tuple(i for i in indices if i != one)) for one in indices)
        _, visits = np.unique(whose * len(sizes) + centring.groups, return_inverse=True)
        error = partial(_cross_validation, straight, visits)
        curved = min(chain([curved], alone), key=error)
    is_curved = _fits_better(curved, straight, centring.groups) or _is_uneven(
        straight.centred, numbers, centring.groups
    )
    adjusted, centred, df, lines = curved if is_curved else straight
    counts = np.count_nonzero(~np.isnan(curves), axis=0)
    is_thin = counts < min(_VALUES_PER_COLUMN * df.sum(), counts.max() / 2)
    if is_thin.any():
        adjusted[:, is_thin] = np.nan  # and so left out
        centred = centring.centre(adjusted)
    return centred, Regressors(
        mean_effects=curves - adjusted, is_curved=is_curved, lines=lines
    )


def _cross_validation(straight: _MeanFit, visits: Array, fit: _MeanFit) -> float:
    """Generalised: Σ log(RSS / (1 − df / n)²) over the points, for n visits' means."""
    v = fit.centred.residuals()[:, straight.centred.varying]
    v = means_by(np.nan_to_num(v / straight.centred.deviations), visits)
    squares = np.sum(v**2, axis=0)
    left = 1 - fit.df.sum() / len(v)
    return float(np.sum(np.log(squares + TINY) - 2 * np.log(max(left, TINY))))


def _is_uneven(centred: Centred, numbers: Array, cells: Array) -> bool:
    """Tell whether the spread follows the numbers so strongly that F is blind.

    A bend among the narrow curves is then lost in the noise of the wide ones.
    """
    v = centred.standardised
    counts = np.full(len(v), max(v.shape[1], 1))
    if centred.present is not None:
        counts = np.maximum(centred.present[:, centred.varying].sum(axis=1), 1)
    sizes = np.abs(v).sum(axis=1) / counts
    logs = less_means(np.log(sizes + _LEAST_SIZE), cells)
    axes = basis(less_means(numbers, cells))
    by_chance = axes.shape[1] * logs.var()
    return bool(np.sum((axes.T @ logs) ** 2) - by_chance > len(logs) * _UNEVEN**2)


def _fits_better(curved: _MeanFit, straight: _MeanFit, cells: Array) -> bool:
    """By the F ratio of each cell's residuals at each point."""
    varying = straight.centred.varying
    by_cell = summing_by(cells, np.ones(len(cells)))

    def sums_of_squares(fit: _MeanFit) -> Array:
        v = fit.centred.residuals().compress(varying, axis=1)
        v /= straight.centred.deviations  # in place, as the curves may be long
        return by_cell @ np.square(np.nan_to_num(v, copy=False), out=v)

    before, after = map(sums_of_squares, (straight, curved))
    counts = np.bincount(cells)[:, None] * np.ones(before.shape)
    if straight.centred.present is not None:
        counts = by_cell @ (1.0 * straight.centred.present[:, varying])
    added = np.broadcast_to((curved.df - straight.df)[:, None], counts.shape)
    left = counts - curved.df[:, None]
    is_used = (added > 0) & (left > 2) & (before > 0)
    if not is_used.any():
        return False
    added, left = added[is_used], left[is_used]
    f = (before - after)[is_used] / added / (after[is_used] / left + TINY)
    mean_f = np.average(f * (left - 2) / left, weights=added)  # 1 if lines serve
    pvalues = fdtrc(np.maximum(added, 1), left, np.maximum(f, 0) * np.minimum(added, 1))
    return bool(mean_f > _MEAN_F or pvalues.min() < _LEVEL / len(f))
