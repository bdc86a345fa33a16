"""The groups' Spearman correlations at all pairs of points, compared by Fisher's z.

For a group of n_i curves with the correlation ρ_i at (s, t),

    z_i = atanh((1 − 2 / n_i²) ρ_i),    W(s, t) = Σ (n_i − 3) (z_i − z̄)²

where z̄ is the mean with those weights. The factor keeps z finite at ρ = ±1.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from .._residuals.imputation import impute
from .._sample import Sample
from .._utils.linalg import group_contrasts
from .._utils.tiles import Tile, upper_tiles
from .._utils.typing import Array

_TILE = 32, 512  # its height and width
_EXACT_IN_SINGLE = 360  # curves, up to which float32 holds a sum of products of ranks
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
    """A complete sample as ranks within its groups, which any grouping ranks again.

    Attributes
    ----------
    columns : ndarray of shape (m,)
        The `ranked_columns`, to which the tiles refer.
    """

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self.columns = ranked_columns(sample)
        values = _imputed_by_rank(sample)[:, self.columns]
        if sample.variation == "within" or sample.imputed is not None:
            values = values.round(_DECIMALS)  # or rounding would break their ties

        # Ties within a group are broken at random, apart in each column.
        rng = np.random.default_rng(0)
        places = _rising_places(sample, self.columns)
        ranks = np.empty(values.shape, dtype=np.int64)
        for rows in sample.groups:
            keys = rng.random(values[rows].shape)[:, places]
            ranks[rows] = _ranks(values[rows], keys)
        u = (ranks + 0.5) / sample.sizes[sample.row_codes, None]

        # Ties between groups are broken by one key a row, so that all its points move
        # together. The key is a hash of its ranks, which no order of the rows changes.
        multipliers = rng.integers(2**64, size=len(self.columns), dtype=np.uint64)
        row_keys = ranks.astype(np.uint64) @ multipliers[places]
        pooled = _ranks(u, np.broadcast_to(row_keys[:, None], u.shape))

        # With a row's place in its group in the low bits, a sort serves as argsort.
        self._bits = int(sample.sizes.max()).bit_length()
        fits = len(u) << self._bits < 2**31
        dtype = np.int32 if fits else np.int64
        self._pooled = np.ascontiguousarray(pooled.T << self._bits, dtype=dtype)

    def tiles(self, orders: Array, limit: float = 1.0) -> Iterator[tuple[Tile, Array]]:
        """W on each tile of s ≤ t, as (n_orders, height, width); 0 where s = t.

        It is also 0 where some group's |ρ| exceeds the `limit`.
        """
        sizes = self._sample.sizes
        weights = np.maximum(sizes - 3.0, 1)  # so that a tiny group still counts
        groups = [self._centred_ranks(orders[:, rows]) for rows in self._sample.groups]
        # From a sum of products of centred ranks to ρ, and then shrunk.
        shrinkage = 1 - 2 / sizes**2.0
        factors = 12 / (sizes**3.0 - sizes) * shrinkage
        contrasts = group_contrasts(weights + 1)
        for tile in upper_tiles(len(self.columns), *_TILE):
            z = np.empty((len(sizes), len(orders), *tile.shape))
            for ranks, factor, out in zip(groups, factors, z, strict=True):
                sums = ranks[:, tile.rows] @ ranks[:, tile.columns].swapaxes(1, 2)
                np.multiply(sums, factor, out=out, dtype=float)
            if limit < 1:
                limits = (limit * shrinkage)[:, None, None, None]  # one for each group
                z *= (np.abs(z) <= limits).all(axis=0)
            np.arctanh(z, out=z)
            differences = contrasts @ z.reshape(len(sizes), -1)
            w = np.einsum("ij,ij->j", differences, differences).reshape(z.shape[1:])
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


def _rising_places(sample: Sample, columns: Array) -> Array:
    """Each column's place by rising point, so a falling grid gets the same keys."""
    axis = sample.axis
    kept = np.flatnonzero(sample.varying)[columns]
    return np.argsort(np.lexsort((axis.grid[kept], axis.piece_numbers[kept])))


def _imputed_by_rank(sample: Sample) -> Array:
    """The residuals; if some were imputed, imputed again among the normal scores.

    A donor from another group would otherwise bring its own group's SD along.
    """
    if sample.imputed is None:
        return sample.standardised
    present = ~sample.imputed
    scores = np.zeros(present.shape)
    for rows in sample.groups:
        observed = np.where(present[rows], sample.standardised[rows], np.inf)
        ranks = rankdata(observed, axis=0)
        quantiles = (ranks - 0.5) / present[rows].sum(axis=0)
        scores[rows] = ndtri(np.where(present[rows], quantiles, 0.5))
    return impute(scores, present, sample.axis.piece_numbers[sample.varying])


def _ranks(values: Array, keys: Array) -> Array:
    """Each column's, from 0, with ties broken by `keys` of the same shape."""
    return np.argsort(np.lexsort((keys, values), axis=0), axis=0)
