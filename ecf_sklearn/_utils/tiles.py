"""Cutting the symmetric (s, t) plane into rectangles."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .typing import Array


class Tile(NamedTuple):
    """A rectangle that reaches above the diagonal. Values on it are kept flat."""

    rows: slice
    columns: slice

    @property
    def shape(self) -> tuple[int, int]:
        """Height and width."""
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start

    @property
    def size(self) -> int:
        """The number of points."""
        return self.shape[0] * self.shape[1]

    @property
    def on_diagonal(self) -> bool:
        """Whether a point has s ≥ t."""
        return bool(self.rows.stop > self.columns.start)

    def outer(self, vector: Array) -> Array:
        """The tile's part of the outer product of a vector with itself."""
        return _outer(vector[self.rows], vector[self.columns])

    def area(self, weights: Array) -> Array:
        """Integration weights: double above the diagonal, and none below it."""
        area = _outer(2 * weights[self.rows], weights[self.columns])
        if self.on_diagonal:
            s, t = np.ogrid[self.rows, self.columns]
            area *= (1 + np.sign(t - s)).ravel() / 2
        return area

    def product(self, left: Array, right: Array) -> Array:
        """The tile's part of `left.T @ right`, over any leading batch axes."""
        product = left[..., self.rows].swapaxes(-1, -2) @ right[..., self.columns]
        return product.reshape(*product.shape[:-2], -1)

    def staircase(self, width: int) -> list["Tile"]:
        """Cut a tile on the diagonal into upright strips that each end there."""
        if not self.on_diagonal:
            return [self]
        strips = []
        for left in range(self.columns.start, self.columns.stop, width):
            right = min(left + width, self.columns.stop)
            strips.append(Tile(slice(self.rows.start, right), slice(left, right)))
        return strips


def upper_tiles(n_points: int, height: int, width: int) -> Iterator[Tile]:
    """Cover the upper triangle with strips that each begin at the diagonal."""
    for top in range(0, n_points, height):
        rows = slice(top, min(top + height, n_points))
        for left in range(top, n_points, width):
            yield Tile(rows, slice(left, min(left + width, n_points)))


def upper_points(
    n_points: int, size: int, skip: int = 0
) -> Iterator[tuple[Array, Array]]:
    """List the points with s ≤ t, row by row: their s and t, `size` at a time."""
    starts = np.r_[0, np.arange(n_points, 0, -1).cumsum()]
    for start in range(skip * size, starts[-1], size):
        numbers = np.arange(start, min(start + size, starts[-1]))
        s = np.searchsorted(starts, numbers, side="right") - 1
        yield s, s + numbers - starts[s]


def upper_area(weights: Array, s: Array, t: Array) -> Array:
    """The integration weights of such points: double above the diagonal."""
    return weights[s] * weights[t] * np.where(s == t, 1, 2)


def _outer(left: Array, right: Array) -> Array:
    return np.einsum("s,t->st", left, right).ravel()  # twice as fast as np.outer
