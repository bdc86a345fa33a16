"""Drawing from the limit laws of Theorems 1, 4 and 5."""

from dataclasses import dataclass

import numpy as np

from .._pointwise_anova import Kind
from .._utils.batches import BLOCK, split
from .._utils.progress import paced
from .._utils.tiles import upper_tiles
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
        """Draw the integral or the maximum of Σ_i (ω_i + shift_i)².

        `shift` has shape (n_fields, J, J), on the scale of the correlation.
        """
        rank, n_points = self.root.shape
        per_field = max(
            _TILE_HEIGHT * min(n_points, _TILE_WIDTH), rank * n_points // 16
        )
        totals = []
        parts = split(range(count), _TILE_VALUES // (n_fields * per_field))
        for size in map(len, paced(parts, FEWER_DRAWS)):
            noise = rng.standard_normal((size, n_fields, rank, rank))
            right = (noise + noise.swapaxes(2, 3)) @ (self.root / np.sqrt(2))
            totals.append(self._reduce(right, shift))
        return np.concatenate(totals)

    def _reduce(self, right: Array, shift: Array | None) -> Array:
        total = np.zeros(len(right))
        for tile in upper_tiles(len(self.weights), _TILE_HEIGHT, _TILE_WIDTH):
            fields = tile.product(self.root, right)
            if shift is not None:
                fields += shift[:, tile.rows, tile.columns].reshape(len(shift), -1)
            if self.kind.studentised:
                fields *= 1 / np.sqrt(1 + tile.product(self.root, self.root) ** 2)
            else:
                fields *= tile.outer(self.deviations)
            area = None if self.kind.maximum else tile.area(self.weights)
            accumulate(total, fields, area)
        return total
