"""Cutting the symmetric (s, t) plane into rectangles."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._typing import Array


class Tile(NamedTuple):
    """A rectangle on or above the diagonal. Values on it are kept flat."""

    rows: slice
    columns: slice

    @property
    def shape(self) -> tuple[int, int]:
        """Height and width."""
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start

    def outer(self, vector: Array) -> Array:
        """The tile's part of the outer product of a vector with itself."""
        return np.outer(vector[self.rows], vector[self.columns]).ravel()

    def area(self, weights: Array) -> Array:
        """Integration weights, doubled for points whose mirror image is in no tile."""
        mirrored = np.arange(self.columns.start, self.columns.stop) >= self.rows.stop
        column_weights = weights[self.columns] * (1 + mirrored)
        return np.outer(weights[self.rows], column_weights).ravel()

    def product(self, left: Array, right: Array, out: Array | None = None) -> Array:
        """The tile's part of `left.T @ right`, over any leading batch axes."""
        out = None if out is None else out.reshape(-1, *self.shape)
        rows = left[..., self.rows].swapaxes(-1, -2)
        product = np.matmul(rows, right[..., self.columns], out=out)
        return product.reshape(*product.shape[:-2], -1)


def upper_tiles(n_points: int, height: int, width: int) -> Iterator[Tile]:
    """Cover the upper triangle with strips that each begin at the diagonal."""
    for top in range(0, n_points, height):
        rows = slice(top, min(top + height, n_points))
        for left in range(top, n_points, width):
            yield Tile(rows, slice(left, min(left + width, n_points)))
