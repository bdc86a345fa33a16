"""A grid along an axis: numbers, dates or durations, in one or several segments."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from .._input.grid import Axis
from .._input.points import point_text, zoned
from .._results.result import Result
from .._results.wording import estimates_note, steps_in_words
from .._utils.typing import Array
from ._base import AS_TYPED, Display, footnote, ink, matplotlib, wrapped

_UNITS = {
    "days": 86_400,
    "hours": 3600,
    "minutes": 60,
    "seconds": 1,
    "milliseconds": 1e-3,
    "microseconds": 1e-6,
    "nanoseconds": 0,
}
_SLANTED = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
# Between segments, as shares of their total length.
_GAP = 0.04
_ALL_GAPS = 0.15
_ASIDE = 0.25  # of the distance between two columns without an order
_DIGIT = 0.07  # inches of width that one of small text takes
_LABEL = 0.17  # inches that a line of small text takes
_SMALLEST_LABEL = 0.1  # and one of the smallest
_P_LABEL = 0.75  # inches of width for a p-value
_P_LABEL_PAD = 3  # points, below the top of the axes
_P_LABEL_LINE = 11  # points, from one row of them to the next
_P_LABEL_ROWS = 2
P_LABELS = _P_LABEL_PAD + _P_LABEL_ROWS * _P_LABEL_LINE  # points that they all take


@dataclass(eq=False, repr=False)
class GridDisplay(Display):
    """A picture along a grid."""

    grid: Array
    _: KW_ONLY
    segments: Array | None = None
    zone: Any = None
    names: Array | None = None
    numbered: bool = False
    variation: str = "total"
    adjustment: str = ""
    cautions: tuple[str, ...] = ()

    @classmethod
    def _drawn_for(cls, result: Result, *data: Any, **named: Any) -> Self:
        axis = result.sample.axis
        return cls(
            axis.grid,
            *data,
            **named,
            segments=axis.segments,
            zone=axis.zone,
            names=axis.names,
            numbered=axis.numbered,
            variation=result.sample.variation,
            adjustment=footnote(
                estimates_note(result.procedure), steps_in_words([result.procedure])
            ),
            cautions=result.cautions,
        )

    def _notes(self) -> tuple[str, tuple[str, ...]]:
        return self.adjustment, self.cautions


class Ruler:
    """Lays out its owner's points in rising order, with a blank between segments."""

    def __init__(self, owner: Any) -> None:
        self._places = places = Axis.of(owner)
        self._is_ordered = places.is_ordered
        values, self.unit = _drawable(places.grid, places.zone)
        if places.numbered:  # as a report has them
            values = np.arange(len(values), dtype=float)
        self._pieces = [each.start + np.argsort(values[each]) for each in places.pieces]
        self._is_dates = values.dtype.kind == "M"
        if places.segments is not None and self._is_dates:
            values = (values - values[0]) / np.timedelta64(1, "D")
        self._values = values
        self._shifts = [0.0]
        parts = [values[piece] for piece in self._pieces]
        edges = [_edges(part) for part in parts]
        if places.segments is not None:
            gap = min(_GAP, _ALL_GAPS / len(parts)) * sum(
                np.ptp(each) for each in edges
            )
            for i in range(1, len(parts)):
                self._shifts.append(edges[i - 1][-1] + gap - edges[i][0])
                parts[i], edges[i] = (a[i] + self._shifts[i] for a in (parts, edges))
        self.edges = np.concatenate(edges)
        # Each segment is followed by one more place, for which `lay` gives NaN.
        self.points = np.concatenate([np.r_[part, part[-1:]] for part in parts])[:-1]
        self._columns = np.concatenate([np.r_[each, -1] for each in self._pieces])[:-1]

    def lay(self, values: Array) -> Array:
        """Put the last axis of `values` in the order of `points`."""
        return np.where(
            self._columns < 0, np.nan, np.asarray(values)[..., self._columns]
        )

    def plot(
        self, ax: Any, values: Array, look: dict[str, Any], turn: float = 0.0
    ) -> list[Any]:
        """Draw a line for each row of `values`, or points if there is no order.

        `turn`, from −1 to 1, moves such points aside.
        """
        if not self._is_ordered:
            marker = look.get("marker") or "o"
            look = {"markersize": 4} | look | {"marker": marker, "linestyle": "none"}
        return list(ax.plot(self._aside(turn), self.lay(values).T, **look))

    def marker(self, shape: str) -> dict[str, str]:
        """The keyword that tells such points apart, in place of dashes."""
        return {} if self._is_ordered else {"marker": shape}

    def band(
        self, ax: Any, low: Array, high: Array, colour: Any, turn: float = 0.0
    ) -> Any:
        """Draw a confidence band, or an interval at each of those points."""
        ends = self.lay(low), self.lay(high)
        if not self._is_ordered:
            return ax.vlines(self._aside(turn), *ends, color=colour, alpha=0.6)
        return ax.fill_between(self.points, *ends, color=colour, alpha=0.2, lw=0)

    def _aside(self, turn: float) -> Array:
        if self._is_ordered:
            return self.points
        return self.points + turn * _ASIDE * (self.edges[1] - self.edges[0])

    def mark_curve(self, ax: Any) -> None:
        """Label the horizontal axis of a picture of curves."""
        self._mark(ax.xaxis, "t")
        for blank in np.flatnonzero(self._columns < 0):
            ax.axvspan(*self.points[blank : blank + 2], color=ink(0.06), lw=0, zorder=0)

    def shade(self, ax: Any, columns: Array, colour: Any) -> Any:
        """Shade one of `Axis.runs`, as far as halfway to the next points."""
        return ax.axvspan(*self._borders(columns), color=colour, alpha=0.15, lw=0)

    def label_runs(self, ax: Any, runs: list[Array], texts: list[str]) -> None:
        """Write a text at the top of each run, unless earlier ones leave it no room."""
        ax.get_xlim()  # which settles any pending autoscaling
        half_width = _P_LABEL * ax.figure.dpi / ax.bbox.width / 2  # a share of the axis
        to_shares = ax.get_xaxis_transform() + ax.transAxes.inverted()
        rows: list[list[float]] = [[] for _ in range(_P_LABEL_ROWS)]
        for columns, text in zip(runs, texts, strict=True):
            ends = ax.convert_xunits(self._borders(columns))
            middle = to_shares.transform(np.c_[ends, [0, 0]])[:, 0].clip(0, 1).mean()
            place = np.clip(middle, half_width, 1 - half_width)
            for number, taken in enumerate(rows):
                if all(abs(place - other) >= 2 * half_width for other in taken):
                    taken.append(place)
                    # At its run in the data, so that it follows any change of scale.
                    shift = (place - middle) * ax.bbox.width * 72 / ax.figure.dpi
                    ax.annotate(
                        text,
                        xy=(np.mean(ends), 1),
                        xycoords=("data", "axes fraction"),
                        xytext=(shift, -_P_LABEL_PAD - _P_LABEL_LINE * number),
                        textcoords="offset points",
                        ha="center",
                        va="top",
                        size="small",
                        annotation_clip=True,
                    )
                    break

    def _borders(self, columns: Array) -> Array:
        places = np.flatnonzero(np.isin(self._columns, columns))
        return self.edges[[places[0], places[-1] + 1]]

    def draw_surface(self, ax: Any, values: Array, **style: Any) -> Any:
        """Draw values over the (s, t) plane."""
        laid = self.lay(self.lay(values).T).T
        mesh = ax.pcolormesh(
            self.edges,
            self.edges,
            laid,
            **{"rasterized": True, "shading": "flat"} | style,
        )
        ax.set_box_aspect(1)
        self._mark(ax.xaxis, "s")
        self._mark(ax.yaxis, "t")
        return mesh

    def _mark(self, axis: Any, name: str) -> None:
        axis.set_label_text(name + self.unit)
        box = axis.axes.bbox
        is_x = axis.axis_name == "x"
        inches = min(box.width, box.height) if axis.axes.get_box_aspect() else box.width
        inches /= axis.axes.figure.dpi
        if self._places.segments is not None:
            self._mark_segments(axis, self._places.segments, inches)
        elif self._places.names is not None:
            room = inches * 2 if self._is_ordered else inches / _SMALLEST_LABEL
            count = min(len(self._places.names), max(int(room), 3))
            some = (
                np.linspace(0, len(self._places.names) - 1, count).round().astype(int)
            )
            look: dict[str, Any] = {"size": "small"} | (_SLANTED if is_x else {})
            width = 20
            if not self._is_ordered:  # where a name that is left out cannot be guessed
                look, width = {"size": "x-small", "rotation": 90 * is_x}, 32
            labels = [wrapped(each, width) for each in self._places.names[some]]
            axis.set_ticks(self.points[some], labels, **look, **AS_TYPED)
            axis.set_label_text("")
        elif self._places.numbered:
            locator = matplotlib("ticker").MaxNLocator
            axis.set_major_locator(locator("auto", steps=[1, 2, 5, 10], integer=True))
            axis.set_label_text("column")
        elif self._is_dates:
            dates = matplotlib("dates")
            most = 7 if inches > 2.5 else 5
            locator = dates.AutoDateLocator(
                self._places.zone, minticks=2, maxticks=most
            )
            axis.set_major_locator(locator)
            # The year stands once, at the foot. A small panel has no room for more.
            formatter = dates.ConciseDateFormatter(
                locator, self._places.zone, show_offset=is_x
            )
            axis.set_major_formatter(formatter)
            axis.set_label_text(name + self.unit * int(inches > 2.5))

    def _mark_segments(self, axis: Any, segments: Array, inches: float) -> None:
        """Give each segment ticks in its own units, and its name beyond them."""
        ticks: dict[float, str] = {}
        names = {}
        is_x = axis.axis_name == "x"
        if (each := inches / len(self._pieces)) < 2 * _LABEL:  # room for names alone
            some = slice(None, None, int(np.ceil(_LABEL / each)))
            places = [
                self._values[p].mean() + s
                for p, s in zip(self._pieces, self._shifts, strict=True)
            ]
            labels = [str(segments[p[0]])[:20] for p in self._pieces[some]]
            axis.set_ticks(
                places[some], labels, size="small", rotation=90 * is_x, **AS_TYPED
            )
            return
        for piece, shift in zip(self._pieces, self._shifts, strict=True):
            low, high = self._values[piece[[0, -1]]]
            room = inches * (high - low) / np.ptp(self.edges)
            names[(low + high) / 2 + shift] = wrapped(
                segments[piece[0]], max(int(room * 13), 6)
            )
            if self._is_dates:
                middle = piece[[len(piece) // 2]]
                text = point_text(
                    zoned(self._places.grid[middle], self._places.zone)[0]
                )
                ticks[self._values[middle[0]] + shift] = wrapped(text, 10)
                continue
            for value in _round_values(low, high, room):
                ticks[value + shift] = f"{value:g}"
        ticks = _apart(ticks, inches / np.ptp(self.edges), is_x)
        axis.set_ticks(list(ticks), list(ticks.values()), size="small")
        axis.remove_overlapping_locs = False
        upright = {} if is_x else {"rotation": 90, "va": "center"}
        axis.set_ticks(
            list(names),
            list(names.values()),
            minor=True,
            size="small",
            **upright,
            **AS_TYPED,
        )
        longest = max((len(text) for text in ticks.values()), default=0)
        axis.set_tick_params("minor", length=0, pad=20 if is_x else 12 + 5.5 * longest)


def turn_of(index: int, count: int) -> float:
    """For `Ruler.plot`: that of one among so many lines."""
    return (2 * index + 1 - count) / max(count - 1, 1)


def _round_values(low: float, high: float, inches: float) -> list[float]:
    """Ticks for a segment."""
    locator = matplotlib("ticker").MaxNLocator(
        max(int(inches * 3), 2), steps=[1, 2, 5, 10]
    )
    first = low - 0.02 * (high - low)
    last = high + 0.02 * (high - low)
    return [v for v in locator.tick_values(low, high) if first <= v <= last] or [low]


def _apart(
    ticks: dict[float, str], inches_per_unit: float, is_x: bool
) -> dict[float, str]:
    """Without any whose label would meet the next one, as at the end of a segment."""
    kept: dict[float, str] = {}
    following = np.inf, ""
    for place, text in sorted(ticks.items(), reverse=True):
        digits = sum(len(each.partition("\n")[0]) for each in (text, following[1]))
        needed = _DIGIT * (digits / 2 + 1) if is_x else _LABEL
        if (following[0] - place) * inches_per_unit >= needed:
            kept[place] = text
            following = place, text
    return dict(sorted(kept.items()))


def _drawable(grid: Array, zone: Any) -> tuple[Array, str]:
    """The grid in a form that matplotlib can place, and a suffix with its unit."""
    if grid.dtype.kind not in "mM":
        return grid, ""
    since = ""
    if grid.dtype.kind == "M":
        dates = grid.astype("datetime64[us]")
        if len(grid) == 1 or np.ptp(dates) >= np.timedelta64(1, "s"):
            return dates, "" if zone is None else f" ({zone})"
        since = f" since {point_text(zoned(grid[[grid.argmin()]], zone)[0])}"
        grid = grid - grid.min()
    if calendar := {"Y": "years", "M": "months"}.get(np.datetime_data(grid.dtype)[0]):
        return grid.astype(float), f" ({calendar})"
    seconds = grid / np.timedelta64(1, "s")
    extent = np.ptp(seconds) or 2 * abs(seconds[0])
    unit = next(unit for unit, length in _UNITS.items() if extent >= 2 * length)
    return seconds / (_UNITS[unit] or 1e-9), f" ({unit}{since})"


def _edges(points: Array) -> Array:
    """The borders of the cells around rising points."""
    if len(points) == 1:
        half: Any = np.timedelta64(12, "h") if points.dtype.kind == "M" else 1
        return np.array([points[0] - half, points[0] + half])
    half = np.diff(points) / 2
    return np.r_[points[:1] - half[0], points[:-1] + half, points[-1:] + half[-1]]
