"""Centring and standardising curves, at any scale and with missing values."""

from typing import NamedTuple

import numpy as np

from .._utils.typing import Array

# A range below this share of the values' magnitude is rounding, not variation.
DOUBLE_ROUNDING = 128 * float(np.finfo(np.float64).eps)
SINGLE_ROUNDING = 4 * float(np.finfo(np.float32).eps)
_LEAST_EXPONENT = -1000  # of two: the inverse of a smaller power would overflow


class Centred(NamedTuple):
    """n curves at J points, less their groups' means."""

    standardised: Array  # (n, n_varying), with a mean square of 1; 0 if missing
    deviations: Array  # (n_varying,), what the columns were divided by
    varying: Array  # (J,), mask of the columns that vary in some group
    means: Array  # (k, J)
    present: Array | None  # (n, J), mask of the values that are there, if any is not

    def residuals(self) -> Array:
        """In the units and columns of `X`, with NaN where a value is missing."""
        residuals = np.zeros((len(self.standardised), len(self.varying)))
        residuals[:, self.varying] = self.standardised * self.deviations
        if self.present is not None:
            residuals[~self.present] = np.nan
        return residuals


class Centring(NamedTuple):
    """Which means some n rows are measured from."""

    groups: Array  # (n,), each row's
    visits: Array | None  # (n,), a subject's curves in a group, under "within"
    rounding: Array  # (J,) or one for all: see `DOUBLE_ROUNDING`

    @property
    def codes(self) -> Array:
        """The rows with one of these share a mean."""
        return self.groups if self.visits is None else self.visits

    def centre(self, values: Array) -> Centred:
        """The curves less those means. `Centred.means` are still the groups'."""
        by_group = standardise(values, self.groups, self.rounding)
        if self.visits is None:
            return by_group
        within = within_visits(values, self.visits, self.rounding)
        by_visit = standardise(within, self.groups, self.rounding)
        return by_visit._replace(means=by_group.means)

    def centre_again(self, residuals: Array) -> Centred:
        """Residuals that a later step has moved off their groups' means."""
        return standardise(residuals, self.groups, np.array(DOUBLE_ROUNDING))


def standardise(values: Array, codes: Array, rounding: Array) -> Centred:
    """Subtract each group's mean, and divide each column by its root mean square."""
    order = np.argsort(codes, kind="stable")
    sizes = np.bincount(codes)
    starts = sizes.cumsum() - sizes
    values = np.ascontiguousarray(values[order])
    missing = np.isnan(values)
    has_missing = missing.any()
    counts = sizes[:, None]
    if has_missing:
        counts = np.add.reduceat(~missing, starts, dtype=int)
        # The group's least value stands in. It adds nothing to the sums below.
        least = np.nan_to_num(np.fmin.reduceat(values, starts))
        np.copyto(values, least.repeat(sizes, axis=0), where=missing)

    # Scaling by a power of two is exact, and no sum or square overflows after it.
    mantissa, exponent = np.frexp(np.maximum(values.max(axis=0), -values.min(axis=0)))
    exponent = np.maximum(exponent, _LEAST_EXPONENT) - 1
    values *= np.ldexp(1.0, -exponent)
    largest = 2 * mantissa

    means = np.empty((len(sizes), values.shape[1]))
    varying = np.zeros(values.shape[1], dtype=bool)
    for i, group in enumerate(np.split(values, starts[1:])):
        low = group.min(axis=0)
        high = group.max(axis=0)
        varying |= high - low > rounding * largest
        group -= low  # first, so that a large offset costs the mean no digits
        above_low = group.sum(axis=0) / np.maximum(counts[i], 1)
        group -= above_low
        is_constant = high - low <= rounding * np.maximum(high, -low)
        group[:, is_constant] = 0
        means[i] = np.ldexp(low + above_low, exponent)
    if has_missing:
        values[missing] = 0
        means[counts == 0] = np.nan

    squares = np.einsum("ij,ij->j", values, values)
    root_mean_square = np.sqrt(squares / np.maximum(counts.sum(axis=0), 1))
    deviations = np.ldexp(root_mean_square, exponent)
    varying &= deviations > 0
    values /= np.where(varying, root_mean_square, 1)
    if not varying.all():
        values = values.compress(varying, axis=1)
    back = np.argsort(order)
    return Centred(
        standardised=values[back],
        deviations=deviations[varying],
        varying=varying,
        means=means,
        present=~missing[back] if has_missing else None,
    )


def within_visits(values: Array, visits: Array, rounding: Array) -> Array:
    """(x − its visit's mean) √(m / (m − 1)), for m values there; NaN where m is 1."""
    order = np.argsort(visits, kind="stable")
    _, starts, visit = np.unique(visits[order], return_index=True, return_inverse=True)
    values = values[order]
    low = np.fmin.reduceat(values, starts)
    high = np.fmax.reduceat(values, starts)
    varies = high - low > rounding * np.maximum(high, -low)
    values -= low[visit]  # first, so that a large offset costs the mean no digits
    values *= varies[visit]

    counts = np.add.reduceat(~np.isnan(values), starts, dtype=float)
    counts[counts < 2] = np.nan
    means = np.add.reduceat(np.nan_to_num(values), starts) / counts
    values -= means[visit]
    values *= np.sqrt(counts / (counts - 1))[visit]
    return values[np.argsort(order)]
