"""User input as checked, centred, grouped curves with grid weights."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ._input.curves import Curves, read_curves
from ._input.grid import Grid, read_grid
from ._input.labels import check_groups, check_rows_match, read_labels
from ._typing import Array

# A range below this share of the values' magnitude is rounding, not variation.
_DOUBLE_ROUNDING = 128 * float(np.finfo(np.float64).eps)
_SINGLE_ROUNDING = 4 * float(np.finfo(np.float32).eps)


@dataclass(frozen=True, eq=False)
class Sample:
    """The residual curves that a `Statistic` is computed from.

    A test builds this from `X` and `y`. Constant columns are left out, and the rest
    are rescaled so that fourth powers neither overflow nor underflow. Rows are sorted
    by group, and groups by size.

    Attributes
    ----------
    standardised : ndarray of shape (n_samples, n_varying)
        Each curve minus its group's mean. Columns have a mean square of 1.
    deviations : ndarray of shape (n_varying,)
        What the columns were divided by, in the units of `X`.
    sizes : ndarray of shape (n_groups,)
        The sizes of the groups, in the order of the rows.
    ranks : ndarray of shape (n_groups,)
        For each of the test's `classes_`, its position among the groups here.
    rows : ndarray of shape (n_samples,)
        For each row here, its position in `X`.
    varying : ndarray of shape (n_points,)
        Mask of the columns of `X` that are kept.
    grid : Grid
        The `points`, their `weights` (which sum to 1) and the `span` of the grid.

    Examples
    --------
    >>> from ecf_sklearn import Sample
    >>> sample = Sample.from_data([[0, 5], [2, 5], [1, 5], [3, 5]], [0, 0, 1, 1])
    >>> sample.standardised.T
    array([[-1.,  1., -1.,  1.]])
    """

    standardised: Array
    deviations: Array
    sizes: Array
    ranks: Array
    rows: Array
    varying: Array
    grid: Grid
    classes: Array
    means: Array
    feature_names: Array | None

    @classmethod
    def from_data(cls, X: Any, y: Any, grid: Any = None) -> "Sample":
        """Check and centre `X` by the groups in `y`, as `fit` does."""
        curves = read_curves(X)
        classes, codes = read_labels(y)
        check_rows_match(X, y, curves.values.shape, len(codes))
        sizes = np.bincount(codes)
        check_groups(classes, sizes)
        checked_grid = read_grid(grid, curves.values.shape[1], curves.grid)
        standardised, deviations, varying, means = _centre(curves, codes, sizes)
        ranks, rows = _canonical_order(standardised, codes, sizes)
        return cls(
            standardised[rows],
            deviations,
            np.sort(sizes),
            ranks,
            rows,
            varying,
            checked_grid,
            classes,
            means,
            curves.feature_names,
        )

    @cached_property
    def groups(self) -> list[slice]:
        """The rows of each group."""
        return [slice(*ends) for ends in pairwise([0, *self.sizes.cumsum().tolist()])]

    @property
    def dof(self) -> int:
        """The residual degrees of freedom, n − k."""
        return len(self.rows) - len(self.sizes)

    @cached_property
    def magnitude(self) -> float:
        """The largest of `deviations`: the unit of `scales` and `weighted`."""
        return float(self.deviations.max())

    @cached_property
    def scales(self) -> Array:
        """`deviations` in units of `magnitude`."""
        return self.deviations / self.magnitude

    @cached_property
    def weights(self) -> Array:
        """The share of the grid that each kept column stands for."""
        return self.grid.weights[self.varying]

    @property
    def weighted(self) -> Array:
        """Residuals whose dot products are integrals over a grid of length 1."""
        return self.standardised * (self.scales * np.sqrt(self.weights))

    def regroup(self, curves: Array, orders: Array, recenter: bool) -> list[Array]:
        """Deal the rows of `curves` into groups, once for each row of `orders`.

        Returns one array of shape (n_orders, group size, n_columns) for each group,
        minus its own mean if `recenter` is true.
        """
        groups = [curves[orders[:, group]] for group in self.groups]
        if recenter:
            for group in groups:
                group -= group.mean(axis=1, keepdims=True)
        return groups

    def residuals(self, index: int) -> Array:
        """The residuals of `classes[index]` in the units and columns of `X`."""
        group = self.standardised[self.groups[self.ranks[index]]]
        residuals = np.zeros((len(group), len(self.varying)))
        residuals[:, self.varying] = group * self.deviations
        return residuals

    def aligned_with(self, other: "Sample") -> "Sample":
        """These curves in the row order of another sample with the same labels."""
        if np.array_equal(self.rows, other.rows):
            return self
        standardised = self.standardised[np.argsort(self.rows)[other.rows]]
        return replace(
            self, standardised=standardised, rows=other.rows, ranks=other.ranks
        )


def _centre(
    curves: Curves, codes: Array, sizes: Array
) -> tuple[Array, Array, Array, Array]:
    """Return standardised residuals, their scale, the varying columns and the means."""
    rows = np.argsort(codes, kind="stable")
    values = np.ascontiguousarray(curves.values[rows])
    # Scaling by a power of two is exact, and no sum or square overflows after it.
    largest, exponent = np.frexp(np.maximum(values.max(axis=0), -values.min(axis=0)))
    exponent = np.maximum(exponent, -1000) - 1
    values *= np.ldexp(1.0, -exponent)
    rounding = np.where(curves.single, _SINGLE_ROUNDING, _DOUBLE_ROUNDING)

    means = np.empty((len(sizes), values.shape[1]))
    varying = np.zeros(values.shape[1], dtype=bool)
    for mean, group in zip(means, np.split(values, sizes.cumsum()[:-1]), strict=True):
        low, high = group.min(axis=0), group.max(axis=0)
        varying |= high - low > rounding * 2 * largest
        group -= low  # first, so that a large offset costs the mean no digits
        above_low = group.mean(axis=0)
        group -= above_low
        group[:, high - low <= rounding * np.maximum(high, -low)] = 0
        mean[:] = np.ldexp(low + above_low, exponent)

    spread = np.sqrt(np.einsum("ij,ij->j", values, values) / len(values))
    deviations = np.ldexp(spread, exponent)
    varying &= deviations > 0
    if not varying.any():
        raise ValueError(
            "Every column of X is constant within each group, so there is no "
            "covariance to compare. Pass the individual curves, not group means."
        )
    values /= np.where(varying, spread, 1)
    values = values if varying.all() else values.compress(varying, axis=1)
    return values[np.argsort(rows)], deviations[varying], varying, means


def _canonical_order(
    standardised: Array, codes: Array, sizes: Array
) -> tuple[Array, Array]:
    """Order groups and rows by the data alone.

    One seed then gives one p-value, however the rows are sorted or the groups named.
    """
    energy = np.einsum("ij,ij->i", standardised, standardised)
    # Compared in single precision, so that rounding does not decide the order.
    group_energy = np.bincount(codes, energy).astype(np.float32)
    ranks = np.argsort(np.lexsort((group_energy, sizes)))
    return ranks, np.lexsort((energy.astype(np.float32), ranks[codes]))
