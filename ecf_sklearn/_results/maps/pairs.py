"""A map whose locations are pairs of points (s, t). It is held only if asked for."""

from abc import abstractmethod
from collections import defaultdict
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import ndimage

from ..._input.labels import plain
from ..._pointwise_anova import EQUAL_PEAK
from ..._sample import Sample
from ..._utils.checks import check_surfaces_fit
from ..._utils.text import joined_up_to
from ..._utils.typing import Array
from .base import Findings, Location, Region, StatisticMap, strongest_evidence

# Beyond this many points, a summary's search would take far longer than the fit.
_MAX_SEARCHED_POINTS = 20_000


class PairMap(StatisticMap):
    """It is symmetric, and its `blocks` have s ≤ t."""

    regions_are = "regions"
    channels_are = "pair of channels"

    @abstractmethod
    def figures(self, sample: Sample, s: Array, t: Array) -> dict[str, Array]:
        """Each class's estimates at m pairs, (k, m), by name; NaN where unknown."""

    @abstractmethod
    def compared(self, sample: Sample, s: Array, t: Array) -> Array:
        """Those by which the classes are ranked, in any units."""

    def values(self) -> Array:
        n_points = len(self.axis.grid)
        check_surfaces_fit(n_points)
        found = np.zeros((n_points, n_points))
        for values, s, t in self.blocks():
            found[s, t] = found[t, s] = values
        return found

    def regions(self) -> list[Region]:
        """The locations of one touch at a side or a corner."""
        axis = self.axis
        fitted = self.fitted
        values = self.values()
        rising = [piece.start + np.argsort(axis.grid[piece]) for piece in axis.pieces]
        found = []
        for s, t in combinations_with_replacement(rising, 2):
            block = values[np.ix_(s, t)]
            inside: Array = fitted.distribution.pvalue(block) <= fitted.alpha
            inside = np.triu(inside) if s is t else inside
            labels = ndimage.label(inside, np.ones((3, 3)))[0]
            if not axis.is_ordered:  # and so no pair has a neighbour
                labels[inside] = 1 + np.arange(inside.sum())
            for label, (rows, columns) in enumerate(ndimage.find_objects(labels), 1):
                own = np.where(labels[rows, columns] == label, block[rows, columns], -1)
                i, j = np.unravel_index(own.argmax(), own.shape)
                peak = s[rows][i], t[columns][j]
                found.append(Region(own[i, j], peak, columns=(s[rows], t[columns])))
        return found

    def channel_peaks(self) -> list[Region]:
        """Of equal peaks it is the first. A pair with nothing tested has none."""
        return self._peaks

    @cached_property
    def _peaks(self) -> list[Region]:
        """In one sweep: by pair of channels if they have p-values, or else of all."""
        parts = self.axis.piece_numbers * self.has_pvalues
        n_parts = parts.max() + 1
        candidates = defaultdict(list)
        for values, s, t in self.blocks():
            pairs = parts[s] * n_parts + parts[t]
            for pair in np.flatnonzero(np.bincount(pairs)).tolist():
                own = np.flatnonzero(pairs == pair)
                height = values[own].max()
                tied = own[values[own] >= EQUAL_PEAK * height]
                first = tied[np.lexsort((t[tied], s[tied]))[0]]
                peak = int(s[first]), int(t[first])
                candidates[pair].append(Region(float(height), peak, columns=()))
        return [_first_highest(candidates[pair]) for pair in sorted(candidates)]

    def table(self, regions: list[Region], by_channel: bool) -> dict[str, Array]:
        places = self.axis.places
        peaks = (
            np.array([region.peak for region in regions], dtype=int).reshape(-1, 2).T
        )
        columns = {}
        for number, name in () if by_channel else enumerate("st"):
            spans = [region.columns[number] for region in regions]
            columns[f"{name}_start"] = places[[span[0] for span in spans]]
            columns[f"{name}_end"] = places[[span[-1] for span in spans]]
        columns["peak_s"], columns["peak_t"] = places[peaks]
        columns |= self._pvalue_columns(regions, by_channel)
        return columns | self.groups_at(peaks)

    def groups_at(self, locations: Array) -> dict[str, Array]:
        s, t = locations
        axis = self.axis
        sample = self.estimated
        compared = self.compared(sample, s, t)
        # Where too little was measured at a peak, the tested curves must tell.
        as_tested = self.compared(self.fitted.tested, s, t)
        compared = np.where(np.isnan(compared), as_tested, compared)

        table = {
            "highest": sample.labels[compared.argmax(axis=0)],
            "lowest": sample.labels[compared.argmin(axis=0)],
        }
        if axis.segments is not None:
            table["s_segment"] = axis.segments[s]
            table["t_segment"] = axis.segments[t]
            joins = map(_channel_pair, axis.segments[s], axis.segments[t])
            table["joins"] = np.array(list(joins), dtype=object)
        table["strongest"] = sample.labels[np.abs(compared).argmax(axis=0)]
        if axis.numbered:
            table["s_column"] = s
            table["t_column"] = t
        labels = plain(sample.classes)
        for name, values in self.figures(sample, s, t).items():
            table |= {f"{name}_{labels[i]}": values[i] for i in sample.display_order}
        return table

    def findings(self) -> Findings:
        if len(self.fitted.tested.scales) > _MAX_SEARCHED_POINTS:
            return NOT_SEARCHED
        axis = self.axis
        s, t = _first_highest(self._peaks).peak
        in_one_segment = axis.piece_numbers[s] == axis.piece_numbers[t]
        if in_one_segment and axis.grid[s] > axis.grid[t]:  # on a falling grid
            s, t = t, s
        estimate = self.estimate((s, t))
        attributes = {
            "strongest_difference": (axis.grid[s], axis.grid[t]),
            "channel_pairs": self._channel_pairs(),
            **estimate.attributes,
        }
        return pair_findings(
            attributes,
            place=self._place((s, t)),
            estimate=estimate.words,
            alpha=self.fitted.alpha,
        )

    def _place(self, location: Location) -> str:
        axis = self.axis
        if axis.has_grid:
            return at(*map(axis.text, location))
        columns = " and ".join(map(axis.where, dict.fromkeys(location)))
        return f"at {columns}" + " (counting from 0)" * axis.numbered

    def _channel_pairs(self) -> dict[tuple[Any, Any], float] | None:
        segments = self.axis.segments
        if segments is None or not self.has_pvalues:
            return None
        pvalue = self.fitted.distribution.pvalue
        return {
            (segments[s], segments[t]): float(pvalue(height))
            for height, (s, t), _ in self._peaks
        }


NOT_SEARCHED = Findings(
    attributes={},
    rows=(("Strongest evidence", "not searched for among so many points"),),
)


def pair_findings(
    attributes: dict[str, Any], *, place: str, estimate: str, alpha: float
) -> Findings:
    """Put a peak into words, and any ``channel_pairs`` among the attributes."""
    strongest = strongest_evidence(place, estimate)
    rows = [("Strongest evidence", strongest)]
    sentences = [f"The evidence was strongest {strongest}."] if estimate else []
    if pairs := attributes["channel_pairs"]:
        differing = [
            f"{_channel_pair(*pair)} (adjusted p = {pvalue:.3g})"
            for pair, pvalue in sorted(pairs.items(), key=lambda each: each[1])
            if pvalue <= alpha
        ]
        listed = joined_up_to(differing) if differing else "none"
        text = f"in {len(differing)} of {len(pairs)} pairs of channels: {listed}"
        rows.append(("Differences", text))
        sentences.insert(0, f"The groups differed {text}.")
    return Findings(
        attributes=attributes,
        rows=tuple(rows),
        sentences=tuple(sentences),
        quotes_a_peak=bool(estimate),
    )


def at(s: str, t: str) -> str:
    """A point of the plane, in words."""
    return f"at (s, t) = ({s}, {t})"


def correlation_text(r: float) -> str:
    """With two decimals, or with four where two would round it to 1."""
    rounds_to_one = round(abs(r), 2) == 1
    return f"{r:+.4f}" if rounds_to_one else f"{r:+.2f}"


def _channel_pair(first: Any, second: Any) -> str:
    """Two segments, or one with itself, in words."""
    return f"within {first}" if first == second else f"{first} with {second}"


def _first_highest(regions: list[Region]) -> Region:
    best = max(each.height for each in regions)
    highest = [each for each in regions if each.height >= EQUAL_PEAK * best]
    return min(highest, key=lambda each: each.peak)._replace(height=best)
