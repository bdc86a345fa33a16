"""`grid`, in any accepted form, as points and integration weights."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._utils.batches import runs
from .._utils.typing import Array
from .points import as_points, as_positions, from_local, point_text, time_zone, zoned

_NUMBER = re.compile(r"((?:^-|(?<=[ _=])-)?\d+(?:\.\d+)?)")


class Axis(NamedTuple):
    """The columns' places as they are shown. Results and displays have these fields."""

    grid: Array
    segments: Array | None = None
    zone: dt.tzinfo | None = None
    names: Array | None = None  # of the columns, if there is no grid to go by
    numbered: bool = False  # whether there is neither, and so only their numbers

    @classmethod
    def of(cls, owner: Any) -> "Axis":
        """That of a result or a display."""
        return cls(
            grid=np.asarray(owner.grid),
            segments=owner.segments,
            zone=owner.zone,
            names=owner.names,
            numbered=owner.numbered,
        )

    @property
    def has_grid(self) -> bool:
        """Whether the points mean anything to the user."""
        return self.names is None and not self.numbered

    @property
    def is_ordered(self) -> bool:
        """False for names such as brain regions, and true for "t0", "t1" and so on."""
        if self.names is None:
            return True
        parts = [_NUMBER.split(str(name)) for name in self.names]
        if len({tuple(each[::2]) for each in parts}) > 1:
            return False
        numbers = [tuple(map(float, each[1::2])) for each in parts]
        return numbers in (sorted(numbers), sorted(numbers, reverse=True))

    @property
    def pieces(self) -> list[slice]:
        """The columns of each segment."""
        if self.segments is None:
            return [slice(0, len(self.grid))]
        starts = 1 + np.flatnonzero(self.segments[1:] != self.segments[:-1])
        return runs(np.diff(starts, prepend=0, append=len(self.grid)))

    @property
    def piece_numbers(self) -> Array:
        """The number of each column's segment."""
        lengths = [piece.stop - piece.start for piece in self.pieces]
        return np.arange(len(lengths)).repeat(lengths)

    @property
    def places(self) -> Array:
        """The names, or else the points, with dates in their own time zone."""
        return zoned(self.grid, self.zone) if self.names is None else self.names

    def columns(self) -> dict[str, Array]:
        """The first columns of a table with a row for each point."""
        segments = {} if self.segments is None else {"segment": self.segments}
        places = np.arange(len(self.grid)) if self.numbered else self.places
        return segments | {"point": places}

    def column(self, name: str, indices: Array) -> dict[str, Array]:
        """Some points as a table's column: by number if they have no grid or names."""
        places = indices if self.numbered else self.places[indices]
        if self.segments is None:
            return {name: places}
        return {f"{name}_segment": self.segments[indices], name: places}

    def where(self, index: int | np.integer[Any]) -> str:
        """A point in words; with no grid, its column."""
        if self.has_grid:
            return self.text(index)
        return f"column {index if self.names is None else repr(self.names[index])}"

    def runs(self, mask: Array) -> list[Array]:
        """The columns of each run of neighbouring points in a mask, by rising point.

        None crosses the border of a segment, and columns without an order stand alone.
        """
        if not self.is_ordered:
            return list(np.flatnonzero(mask)[:, None])
        found = []
        for piece in self.pieces:
            rising = piece.start + np.argsort(self.grid[piece])
            steps = np.diff(mask[rising].astype(int), prepend=0, append=0)
            starts = np.flatnonzero(steps == 1)
            stops = np.flatnonzero(steps == -1)
            found += [rising[a:b] for a, b in zip(starts, stops, strict=True)]
        return found

    def range_text(self, run: Array) -> str:
        """One of the `runs`, as "from 3 to 8" or "at 12"."""
        if len(run) == 1:
            return f"at {self.where(run[0])}"
        return f"from {self.where(run[0])} to {self.where(run[-1])}"

    def ranges(self, mask: Array) -> list[str]:
        """All the `runs` of a mask, in words."""
        return [self.range_text(run) for run in self.runs(mask)]

    def text(self, index: int | np.integer[Any]) -> str:
        """A point in words, with its segment."""
        point = zoned(self.grid[[int(index)]], self.zone)[0]
        text = self._number(point) if isinstance(point, float) else point_text(point)
        return text if self.segments is None else f"{self.segments[index]} {text}"

    def _number(self, point: float) -> str:
        """With no more digits than tell it well from its neighbours."""
        others = self.grid[self.grid != point]
        step = np.abs(others - point).min(initial=abs(point) or 1)
        for digits in range(4, 16):
            rounded = float(f"{point:.{digits}g}")
            if abs(rounded - point) <= step / 100 and abs(rounded - point) < 1:
                break
        return f"{rounded:.15g}"


@dataclass(frozen=True)
class Grid:
    """Sampling points. A point's weight in an integral is `span * weights`."""

    points: Array  # floats, dates or durations
    weights: Array  # they sum to 1
    span: float  # in days for dates and durations
    segments: Array | None = None  # the name of each point's segment
    zone: dt.tzinfo | None = None  # where dates, which are kept in UTC, are shown
    given: bool = True  # false for the even grid that stands in for none

    @property
    def axis(self) -> Axis:
        """The points as they are shown."""
        return Axis(self.points, self.segments, self.zone)

    def as_argument(self) -> Any:
        """What to pass as `grid` to get these points and segments again."""
        places = self.axis.places
        if self.segments is None:
            return places if self.given else None
        return {self.segments[each.start]: places[each] for each in self.axis.pieces}


def read_grid(grid: Any, n_points: int, own: Any = None) -> Grid:
    """Check and convert a grid, or a dict of them. `own` came with the curves."""
    if grid is None and own is None:
        weights = np.full(n_points, 1 / n_points)
        return Grid(np.linspace(0, 1, n_points), weights, 1.0, given=False)
    chosen = own if grid is None else grid
    read = _segmented(chosen) if isinstance(chosen, Mapping) else _plain(chosen)
    if len(read.points) != n_points:
        raise ValueError(
            f"grid has length {len(read.points)}, but X has {n_points} columns. Pass "
            "one point for each column that reaches the test, or grid=None."
        )
    if own is not None and grid is not None:
        theirs = read_grid(own, n_points)
        positions = np.concatenate(
            [as_positions(read.points[p]) for p in read.axis.pieces]
        )
        if not np.allclose(positions, theirs.points, rtol=1e-9, atol=0):
            raise ValueError(
                "grid differs from the grid of the FDataGrid X. Leave grid=None to use "
                "X's own, or pass X.data_matrix.squeeze() to use yours."
            )
    return read


def _plain(grid: Any) -> Grid:
    points = as_points(grid)
    zone = time_zone(grid)
    positions = as_positions(points)
    if len(points) < 2:
        return Grid(points, np.ones(len(points)), 1.0, zone=zone)
    span = float(positions[-1] - positions[0])
    spacing = np.gradient(positions) / span
    return Grid(points, spacing / spacing.sum(), abs(span), zone=zone)


def _segmented(grids: Mapping[Any, Any]) -> Grid:
    parts = []
    for name, grid in grids.items():
        try:
            parts.append(_plain(grid))
        except ValueError as error:
            raise ValueError(f"In segment {name!r}: {error}") from error
        if len(parts[-1].points) < 2:
            raise ValueError(
                f"Segment {name!r} has fewer than two points, and so no length to "
                "weigh it by. Drop it, or join it to its neighbour."
            )
    if len({part.points.dtype.kind for part in parts}) != 1:
        raise ValueError(
            "grid must have one or more segments, and all of one kind: numbers, dates "
            "or durations."
        )
    zone = next((part.zone for part in parts if part.zone), None)
    span = sum(part.span for part in parts)
    names = np.fromiter(grids, dtype=object)
    return Grid(
        np.concatenate([from_local(p.points, None if p.zone else zone) for p in parts]),
        np.concatenate([part.weights * (part.span / span) for part in parts]),
        span,
        names.repeat([len(part.points) for part in parts]),
        zone,
    )
