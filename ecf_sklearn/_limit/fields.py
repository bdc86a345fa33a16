"""Drawing from the limit laws of Theorems 1, 4 and 5."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._pointwise_anova import Kind
from .._utils.batches import BLOCK, split
from .._utils.progress import paced
from .._utils.tiles import Tile, upper_tiles
from .._utils.typing import Array

_TILE_HEIGHT = 16
_TILE_WIDTH = 512
_TILE_VALUES = 2**17
FEWER_POINTS = "A coarser grid would shorten it: average neighbouring points."
FEWER_DRAWS = (
    "Fewer n_draws or a coarser grid would shorten it. PermutationNull is faster, and "
    "has n_jobs, early_stop and a progress bar (verbose=1)."
)


def chi_square_mixture(
    weights: Array, df: int, count: int, rng: np.random.Generator
) -> Array:
    """Draw Σ λ_r χ²(df)."""
    parts = split(range(count), BLOCK // max(len(weights), 1))
    draws = [rng.chisquare(df, (len(part), len(weights))) @ weights for part in parts]
    return np.concatenate(draws)


def accumulate(total: Array, fields: Array, area: Array | None) -> None:
    """Fold in Σ_i ω_i² on some points: its integral, or without `area` its maximum."""
    squares = np.einsum("bip,bip->bp", fields, fields)
    if area is None:
        np.maximum(total, squares.max(axis=1), out=total)
    else:
        total += squares @ area


class _Part(NamedTuple):
    """What all draws share on one tile."""

    tile: Tile
    scales: Array
    area: Any  # None for a maximum
    shift: Any  # times the scales, or None


@dataclass(frozen=True)
class GaussianField:
    """The field with covariance (2.14), as Lᵀ A L for a symmetric Gaussian matrix A."""

    root: Array  # L, such that LᵀL is the correlation
    deviations: Array
    weights: Array
    kind: Kind

    def draws(
        self,
        n_fields: int,
        count: int,
        rng: np.random.Generator,
        shift: Array | None = None,
    ) -> Array:
        """Draw the integral or the maximum of Σ_i ω_i², of shape (1, count).

        A `shift` adds a row for Σ_i (ω_i + shift_i)² of the same ω. It has shape
        (n_fields, J, J), on the scale of the correlation. Single precision is ample
        beside the Monte Carlo error.
        """
        rank, n_points = self.root.shape
        root = self.root.astype(np.float32)
        tiles = self._tiles(shift)
        upper = np.triu_indices(rank)
        places = np.empty((rank, rank), dtype=np.intp)  # of A's entries in its triangle
        places[upper] = places.T[upper] = range(len(upper[0]))
        per_field = _TILE_HEIGHT * min(n_points, _TILE_WIDTH)
        parts = split(range(count), _TILE_VALUES // (n_fields * per_field))
        totals = np.zeros((1 + (shift is not None), count))
        for part in paced(parts, FEWER_DRAWS):
            noise = rng.standard_normal(
                (len(part) * n_fields, len(upper[0])), np.float32
            )
            noise[:, places.diagonal()] *= np.sqrt(2)
            right = noise.take(places, axis=1).reshape(-1, rank) @ root
            right = right.reshape(len(part), n_fields, rank, n_points)
            own = totals[:, part.start : part.stop]
            for tile, scales, area, scaled_shift in tiles:
                fields = tile.product(root, right)
                fields *= scales
                accumulate(own[0], fields, area)
                if scaled_shift is not None:
                    fields += scaled_shift
                    accumulate(own[1], fields, area)
        return totals

    def _tiles(self, shift: Array | None) -> list[_Part]:
        parts = []
        for tile in upper_tiles(len(self.weights), _TILE_HEIGHT, _TILE_WIDTH):
            if self.kind.studentised:
                scales = 1 / np.sqrt(1 + tile.product(self.root, self.root) ** 2)
            else:
                scales = tile.outer(self.deviations)
            area = None if self.kind.maximum else np.float32(tile.area(self.weights))
            scaled = None
            if shift is not None:
                own = shift[:, tile.rows, tile.columns].reshape(len(shift), -1)
                scaled = np.float32(own * scales)
            parts.append(_Part(tile, scales.astype(np.float32), area, scaled))
        return parts
