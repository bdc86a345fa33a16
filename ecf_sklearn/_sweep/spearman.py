"""The groups' Spearman correlations at all pairs of points, compared by Fisher's z.

For a group of n_i curves with the correlation ρ_i at (s, t),

    z_i = atanh((1 − 3 D / n − 4 p / n − 2 / n²) ρ_i)
    W(s, t) = Σ (n_i − 3) (z_i − z̄)²

where z̄ is the mean with those weights, and n the least n_i. With missing values, the
n_i count the curves that have both points, and p is the largest share that lacks one.
Ranks among different curves disagree a little, which takes about p / n from ρ.

With d a curve's difference between its two quantiles, 1 − ρ is about 6 × the mean d².
If a few curves make up that mean, one group can lack them by chance, and its z is then
huge. So every group is given half of one more: D = Σ d⁴ / Σ d², over all curves.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.special import ndtri

from .._design.design import LEAST_SUBJECTS
from .._residuals.ranks import quantiles
from .._sample import Sample
from .._utils.linalg import group_contrasts, ratio
from .._utils.tiles import Tile, upper_tiles
from .._utils.typing import Array

_TILE = 32, 512  # its height and width
_EXACT_IN_SINGLE = 360  # curves, up to which float32 holds a sum of products of ranks
_KEPT_TILES = 1024  # of D, which bounds the memory
_EQUAL_RANKS = 1e-10  # a Σ d² that is rounding
_EXTRA_CURVE = 3
_FOR_MISSING = 4
_LEAST_SHRINKAGE = 0.25  # so that tiny groups keep a statistic
_DECIMALS = 10  # of a standardised value that was computed from several curves


def ranked_columns(sample: Sample) -> Array:
    """The numbers of the sample's columns that vary in every group.

    At the others, some group has no correlation.
    """
    observed = sample.standardised
    if sample.imputed is not None:
        observed = np.where(sample.imputed, np.nan, observed)
    groups = [observed[rows] for rows in sample.groups]
    varies = [np.nanmax(each, axis=0) > np.nanmin(each, axis=0) for each in groups]
    return np.flatnonzero(np.all(varies, axis=0))


class RankedCurves:
    """A sample as ranks within its groups, which any grouping ranks again.

    Attributes
    ----------
    columns : ndarray of shape (m,)
        The `ranked_columns`, to which the tiles refer.
    rising : ndarray of shape (m,)
        Their order by rising point.
    normal_scores : ndarray of shape (n, m)
        Those of the ranks in the real groups; 0 where a value is missing.
    """

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self.columns = ranked_columns(sample)
        values = sample.standardised[:, self.columns]
        if sample.variation == "within" or sample.imputed is not None:
            values = values.round(_DECIMALS)  # or rounding would break their ties
        self._present = None
        if sample.imputed is not None:  # which would weaken the correlations
            self._present = ~sample.imputed[:, self.columns].T
            values[~self._present.T] = np.nan

        rng = np.random.default_rng(0)
        places = rising_places(sample, self.columns)
        self.rising = np.argsort(places)
        u = quantiles(sample, values, rng.random((3, *values.shape))[..., places])
        self.normal_scores = np.nan_to_num(ndtri(u))
        shrinkage = partial(_shrinkage, n=sample.sizes.min())
        # With missing values, the shrinkage also depends on the grouping.
        self._on_tile = _TypicalSquares(
            u, shrinkage if self._present is None else np.asarray
        )
        weights = np.maximum(sample.sizes - 3.0, 1)  # so that a tiny group still counts
        self._contrasts = group_contrasts(weights + 1)
        u = np.nan_to_num(u, nan=1.0)  # a missing value ranks last

        # Ties between groups are broken by one key a row, so that all its points move
        # together. The key is a hash of its ranks, which no order of the rows changes.
        multipliers = rng.integers(2**64, size=len(self.columns), dtype=np.uint64)
        row_keys = (u * len(u)).astype(np.uint64) @ multipliers[places]
        pooled = _ranks(u, np.broadcast_to(row_keys[:, None], u.shape))

        # With a row's place in its group in the low bits, a sort serves as argsort.
        self._bits = int(sample.sizes.max()).bit_length()
        fits = len(u) << self._bits < 2**31
        dtype = np.int32 if fits else np.int64
        self._pooled = np.ascontiguousarray(pooled.T << self._bits, dtype=dtype)

    def tiles(self, orders: Array) -> Iterator[tuple[Tile, Array]]:
        """W on each tile of s ≤ t, as (n_orders, height, width); 0 where s = t."""
        members = [orders[:, rows] for rows in self._sample.groups]
        groups = list(map(self._centred_ranks, members))
        statistic: Callable[[Tile, Array], Array]
        if self._present is None:
            statistic = partial(_of_complete_curves, groups, self._contrasts)
        else:
            masks = [self._present[:, each].swapaxes(0, 1) for each in members]
            statistic = _OfCompletePairs(groups, masks)
        for tile in upper_tiles(len(self.columns), *_TILE):
            w = statistic(tile, self._on_tile(tile))
            if tile.on_diagonal:
                diagonal = np.arange(tile.shape[0])
                w[:, diagonal, diagonal] = 0
            yield tile, w

    def _centred_ranks(self, members: Array) -> Array:
        """From the rows of one group in each grouping to ranks: (n_orders, m, size)."""
        size = members.shape[1]
        places = np.arange(size, dtype=self._pooled.dtype)
        low_bits = 2**self._bits - 1
        keys: Array = self._pooled.take(members, axis=1)
        keys |= places
        keys.sort()  # by rank, with the places below
        keys &= low_bits
        keys <<= self._bits
        keys |= places
        keys.sort()  # by place, with the ranks below
        keys &= low_bits
        dtype = np.float32 if size <= _EXACT_IN_SINGLE else np.float64
        return np.subtract(keys, (size - 1) / 2, dtype=dtype).swapaxes(0, 1)


class _TypicalSquares:
    """D on a tile, from the (n, m) quantiles; NaN marks a missing one.

    It gives, and keeps, what `then` makes of D.
    """

    def __init__(self, u: Array, then: Callable[[Array], Array]) -> None:
        self._then = then
        self._present = ~np.isnan(u)
        self._centred = np.nan_to_num(u - 0.5)
        self._known: dict[tuple[int, int], Array] = {}

    def __call__(self, tile: Tile) -> Array:
        key = tile.rows.start, tile.columns.start
        found = self._known.get(key)
        if found is None:
            found = self._then(self._compute(tile))
            if len(self._known) < _KEPT_TILES:
                self._known[key] = found
        return found

    def _powers(self, columns: slice) -> list[Array]:
        """From the 0th to the 4th; all 0 where a value is missing."""
        powers = [1.0 * self._present[:, columns]]
        for _ in range(4):
            powers.append(powers[-1] * self._centred[:, columns])
        return powers

    def _compute(self, tile: Tile) -> Array:
        """By the binomial theorem. If the correlation is negative, d is a sum."""
        left, right = map(self._powers, tile)

        def moment(i: int, j: int) -> Array:
            return left[i].T @ right[j]

        cross = moment(1, 1)
        second = moment(2, 0) + moment(0, 2) - 2 * np.abs(cross)
        fourth = moment(4, 0) + moment(0, 4) + 6 * moment(2, 2)
        fourth -= 4 * np.sign(cross.round(_DECIMALS)) * (moment(3, 1) + moment(1, 3))
        return ratio(np.maximum(fourth, 0), second, second > _EQUAL_RANKS)


def _shrinkage(typical: Array, n: Array, missing: Array | float = 0.0) -> Array:
    """The factor on ρ."""
    lost = (_EXTRA_CURVE * typical + _FOR_MISSING * missing) / n + 2 / n**2.0
    return np.maximum(1 - lost, _LEAST_SHRINKAGE)


def _products(left: Array, right: Array, tile: Tile) -> Array:
    """From two arrays of shape (n_orders, m, size) to sums over the size on a tile."""
    return left[:, tile.rows] @ right[:, tile.columns].swapaxes(1, 2)


def _of_complete_curves(
    groups: list[Array], contrasts: Array, tile: Tile, shrinkage: Array
) -> Array:
    """W, from each group's centred ranks and the (k − 1, k) `contrasts` of the z."""
    z = np.empty((len(groups), len(groups[0]), *tile.shape))
    for ranks, out in zip(groups, z, strict=True):
        size = ranks.shape[2]
        out[:] = _products(ranks, ranks, tile)
        out *= 12 / (size**3 - size)  # which gives ρ
    z *= shrinkage
    np.arctanh(z, out=z)
    differences = contrasts @ z.reshape(len(groups), -1)
    return np.einsum("ij,ij->j", differences, differences).reshape(z.shape[1:])


class _OfCompletePairs:
    """W, from each group's ranks and its mask of the observed values."""

    def __init__(self, groups: list[Array], masks: list[Array]) -> None:
        self._sizes = np.reshape([mask.shape[2] for mask in masks], (-1, 1, 1, 1))
        self._groups = []
        for ranks, mask in zip(groups, masks, strict=True):
            present = mask.astype(float)
            n_missing = np.sum(~mask, axis=2, keepdims=True)  # which ranked last
            centred = (ranks + n_missing / 2) * present
            self._groups.append((centred, centred**2, present))

    def __call__(self, tile: Tile, typical: Array) -> Array:
        counts = np.array([_products(each, each, tile) for *_, each in self._groups])
        rho = np.empty(counts.shape)
        for out, (ranks, squares, present) in zip(rho, self._groups, strict=True):
            scales = _products(squares, present, tile)
            scales *= _products(present, squares, tile)
            out[:] = ratio(_products(ranks, ranks, tile), np.sqrt(scales), scales > 0)
        least = counts.min(axis=0)
        missing = 1 - np.min(counts / self._sizes, axis=0)
        z = np.arctanh(rho * _shrinkage(typical, np.maximum(least, 2), missing))
        weights = np.maximum(counts - 3, 1)
        z -= np.sum(weights * z, axis=0) / weights.sum(axis=0)
        return np.sum(weights * z**2, axis=0) * (least >= LEAST_SUBJECTS)


def rising_places(sample: Sample, columns: Array) -> Array:
    """Each column's place by rising point, so a falling grid gets the same keys."""
    axis = sample.axis
    kept = np.flatnonzero(sample.varying)[columns]
    return np.argsort(np.lexsort((axis.grid[kept], axis.piece_numbers[kept])))


def _ranks(values: Array, keys: Array) -> Array:
    """Each column's, from 0, with ties broken by `keys` of the same shape."""
    return np.argsort(np.lexsort((keys, values), axis=0), axis=0)
