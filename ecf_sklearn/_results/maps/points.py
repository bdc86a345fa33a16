"""A map whose locations are the points of the curve."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._pointwise_anova import EQUAL_PEAK
from ..._utils.text import joined_up_to
from ..._utils.typing import Array
from .base import Findings, Region, StatisticMap, strongest_evidence


class PointMap(StatisticMap):
    """Its regions are intervals."""

    regions_are = "intervals"
    channels_are = "channel"

    @property
    def finding(self) -> str:
        """To be followed by "from 3 to 8"."""
        return "The groups differed"

    def directions(self, columns: Array) -> Array:
        """A row for each of these columns, by default all equal.

        Two rows have a negative inner product if the effect is reversed between them.
        """
        return np.ones((len(columns), 1))

    def values(self) -> Array:
        found = np.zeros(len(self.axis.grid))
        for values, columns in self.blocks():
            found[columns] = values
        return found

    def regions(self) -> list[Region]:
        """In their order along the curve. An effect keeps its direction within one."""
        values = self.values()
        runs = self.axis.runs(self.pvalues() <= self.fitted.alpha)
        waiting = [(run, self.directions(run)) for run in runs[::-1]]
        found = []
        while waiting:
            columns, directions = waiting.pop()
            region = _region(values, columns)
            is_reversed = directions @ directions[columns == region.peak[0]][0] < 0
            if not is_reversed.any():
                found.append(region)
                continue
            cuts = 1 + np.flatnonzero(np.diff(is_reversed))
            parts = zip(
                np.split(columns, cuts), np.split(directions, cuts), strict=True
            )
            waiting += list(parts)[::-1]
        return found

    def channel_peaks(self) -> list[Region]:
        values = self.values()
        axis = self.axis
        rising = [piece.start + np.argsort(axis.grid[piece]) for piece in axis.pieces]
        return [_region(values, columns) for columns in rising]

    def table(self, regions: list[Region], by_channel: bool) -> dict[str, Array]:
        axis = self.axis
        places = np.arange(len(axis.grid)) if axis.numbered else axis.places
        peaks = np.array([region.peak[0] for region in regions], dtype=int)
        columns = {} if axis.segments is None else {"segment": axis.segments[peaks]}
        if not by_channel:
            columns["start"] = places[[region.columns[0][0] for region in regions]]
            columns["end"] = places[[region.columns[0][-1] for region in regions]]
        columns["peak"] = places[peaks]
        columns |= self._pvalue_columns(regions, by_channel)
        return columns | self.groups_at(peaks[None])

    @property
    def peak(self) -> int:
        """The first column with the strongest evidence."""
        return _region(self.values(), np.flatnonzero(self.fitted.tested.varying)).peak[
            0
        ]

    def findings(self) -> Findings:
        axis = self.axis
        peak = self.peak
        regions = self.regions() if self.has_pvalues else []
        estimate = self.estimate((peak,))
        attributes = {
            "strongest_difference": (axis.grid[peak],) * 2,
            **estimate.attributes,
            "ranges": tuple(axis.range_text(region.columns[0]) for region in regions),
        }
        return point_findings(
            attributes,
            place=f"at {axis.where(peak)}" + " (counting from 0)" * axis.numbered,
            estimate=estimate.words,
            pvalues=self._pvalue_columns(regions, False)["pvalue"].tolist(),
            finding=self.finding,
        )

    def thin_share(self) -> float:
        thin = self.fitted.tested.thin
        return 0.0 if thin is None else float(thin.mean())


def point_findings(
    attributes: dict[str, Any],
    *,
    place: str,
    estimate: str,
    pvalues: Sequence[float],
    finding: str,
) -> Findings:
    """Put the ``ranges`` among the attributes into words, with their `pvalues`."""
    strongest = strongest_evidence(place, estimate)
    rows = [("Strongest evidence", strongest)]
    sentences = [f"The evidence was strongest {strongest}."]
    if pvalues:
        pairs = zip(attributes["ranges"], pvalues, strict=True)
        ranges = joined_up_to([f"{where} (adjusted p = {p:.3g})" for where, p in pairs])
        rows.insert(0, ("Significant", ranges))
        sentences.insert(0, f"{finding} {ranges}.")
    return Findings(
        attributes=attributes,
        rows=tuple(rows),
        sentences=tuple(sentences),
        quotes_a_peak=bool(estimate),
    )


def _region(values: Array, columns: Array) -> Region:
    """These columns, with the first of them at which the values are largest."""
    own = values[columns]
    peak = int(columns[np.argmax(own >= EQUAL_PEAK * own.max())])
    return Region(height=float(values[peak]), peak=(peak,), columns=(columns,))
