"""The parts of the (s, t) plane that a sweep visits, with their constants."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np
from numpy.typing import DTypeLike

from .._sample import Sample
from .._utils import blas
from .._utils.tiles import Tile
from .._utils.typing import Array
from .steps import LANES, Step, product_step


def padded(values: Array, columns: slice) -> Array:
    """These columns of `values`, with the last standing in for any beyond it."""
    beyond = columns.stop - values.shape[-1]
    if beyond <= 0:
        return values[..., columns]
    copies = values[..., -1:].repeat(beyond, axis=-1)
    return np.concatenate([values[..., columns], copies], axis=-1)


class Plane:
    """A sample's columns, padded to whole vectors by weightless copies of the last."""

    def __init__(self, sample: Sample, dtype: DTypeLike) -> None:
        self.sample = sample
        self.dtype = np.dtype(dtype)
        n_points = len(sample.scales)
        # Either way, a tile's size is a multiple of LANES and its height is even.
        vector = blas.kernels().lanes if n_points > LANES else 4
        self.n_points = n_points + -n_points % vector

    @cached_property
    def weights(self) -> Array:
        """The share of the grid that each column stands for."""
        weights = np.zeros(self.n_points, self.dtype)
        weights[: len(self.sample.weights)] = self.sample.weights
        return weights

    @cached_property
    def variances(self) -> Array:
        """What turns a standardised square back into that of the data."""
        return padded(self.sample.scales**2, slice(0, self.n_points)).astype(self.dtype)

    @cached_property
    def scaled_weights(self) -> Array:
        """Weights that integrate a standardised square as that of the data."""
        return self.weights * self.variances


class Patch:
    """Tiles laid end to end, with the values on them that no grouping changes."""

    def __init__(self, tiles: list[Tile], plane: Plane) -> None:
        self._tiles = tiles
        self._plane = plane
        self.size = sum(tile.size for tile in tiles)

    def product_steps(self, curves: Array, out: Array) -> Iterator[Step]:
        """Write the patch's part of `curves.T @ curves`, over leading batch axes."""
        out = out.reshape(*curves.shape[:-2], self.size)
        start = 0
        for tile in self._tiles:
            yield product_step(curves, tile, out[..., start : start + tile.size])
            start += tile.size

    def points(self) -> tuple[Array, Array, Array]:
        """The places in the patch of the sample's points with s ≤ t, and s and t."""
        s, t = self._join(lambda tile: np.mgrid[tile.rows, tile.columns].reshape(2, -1))
        places = np.flatnonzero((s <= t) & (t < len(self._plane.sample.scales)))
        return places, s[places], t[places]

    @cached_property
    def area(self) -> Array:
        """Integration weights."""
        return self._join(lambda tile: tile.area(self._plane.weights))

    @cached_property
    def scale(self) -> Array:
        """What turns a standardised sum of squares back into that of the data."""
        return self._join(lambda tile: tile.outer(self._plane.variances))

    @cached_property
    def scaled_area(self) -> Array:
        """Weights that integrate a standardised sum of squares as that of the data."""
        return self._join(lambda tile: tile.area(self._plane.scaled_weights))

    @cached_property
    def total(self) -> Array:
        """Σ S_i before any re-centring."""
        return self.moment(slice(None), squared=False)

    @cached_property
    def fourth(self) -> Array:
        """Q before any re-centring."""
        return self.moment(slice(None), squared=True)

    def moment(self, rows: slice, squared: bool) -> Array:
        """The sum over some rows of the products v(s) v(t), or of their squares."""
        return self._join(partial(self._moment, rows=rows, squared=squared))

    def _moment(self, tile: Tile, rows: slice, squared: bool) -> Array:
        curves = self._plane.sample.standardised[rows]
        left, right = (padded(curves, part) for part in tile)
        if squared:
            left = left**2
            right = right**2
        return (left.T @ right).astype(self._plane.dtype).ravel()

    def _join(self, values: Callable[[Tile], Array]) -> Array:
        first, *others = map(values, self._tiles)
        return np.concatenate([first, *others], axis=-1) if others else first
