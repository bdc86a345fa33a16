"""The statistic of `SizeShape`: its two parts, joined by their smaller p-value.

This is "Both" under "Size and shape" in `docs/method.md`. Over the observed grouping
and the B replicates, let p_part(b) be the share whose value of that part is at least
that of grouping b. Then

    joined(b) = −log10 min(p_size(b), p_shape(b))

and the p-value is the share of the groupings whose `joined` is at least the observed.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._design.orders import orders_for
from .._residuals.reflection import reflections
from .._results.distributions import Replicates
from .._sample import Sample
from .._utils.batches import BLOCK, in_batches
from .._utils.linalg import span_coordinates
from .._utils.typing import Array
from .base import Statistic
from .medians import aligned
from .shape import ShapeStatistic, whitened
from .size import SizeStatistic

PARTS = "size", "shape"
_REFERENCE_PERMUTATIONS = 999
_TIE = 1e-12  # the joined values are logarithms of small fractions


class SizeShapeStatistic(Statistic):
    """Both of the `PARTS` joined, or one of them as it is.

    A null evaluates the parts on its own draws, and takes their p-values from those.
    Outside a null, as in `observed`, they come from one fixed set of permutations.

    It serves these two alone: both take the plain `Statistic.evaluator`.
    """

    needs_crossed_factor = False  # each part has its own

    def __init__(self, sample: Sample, part: str) -> None:
        super().__init__(sample)
        self._names = PARTS if part == "both" else (part,)
        self._takes_robust_centring = "shape" in self._names

    @cached_property
    def parts(self) -> dict[str, Statistic]:
        """Those that are tested, by name."""
        sample = self.sample
        rows = aligned(span_coordinates(sample.unitless), sample.groups)
        parts: dict[str, Statistic] = {}
        if "size" in self._names:
            parts["size"] = SizeStatistic(sample, rows)
        if "shape" in self._names:
            white, _ = whitened(rows, sample.groups)
            signs = reflections(sample, sample.standardised, sample.weights)
            parts["shape"] = ShapeStatistic(sample, signs * white)
        return parts

    def attributes(self) -> dict[str, Any]:
        """None for a part that is not tested. The null fills in the p-values."""
        found = {}
        for name in PARTS:
            part = self.parts.get(name)
            found[f"{name}_statistic_"] = None if part is None else part.observed
            found[f"{name}_pvalue_"] = None
        return found

    def replicates(self, orders: Array, recenter: bool) -> Array:
        values = [part.replicates(orders, recenter) for part in self._evaluated()]
        if len(values) == 1:
            return values[0]
        pvalues = [
            reference.pvalue(own)
            for reference, own in zip(self._references, values, strict=True)
        ]
        return np.log10(1 / np.min(pvalues, axis=0))

    def _evaluated(self) -> list[Statistic]:
        return list(self.parts.values())

    def _distribution(
        self, replicates: Sequence[Replicates], stop: int | None
    ) -> Replicates:
        """Join the parts over the replicates that the last of them to stop has used."""
        observed = [part.observed for part in self._evaluated()]
        stopped = [
            each.stopped(value, stop)
            for each, value in zip(replicates, observed, strict=True)
        ]
        pvalues = {
            name: float(each.pvalue(value))
            for name, each, value in zip(self.parts, stopped, observed, strict=True)
        }
        last = max(stopped, key=lambda each: (len(each.values), each.added))
        if len(replicates) == 1:
            return replace(last, parts=pvalues)

        used = len(last.values)
        standings = [
            replace(each, values=each.values[:used]).standings(value)
            for each, value in zip(replicates, observed, strict=True)
        ]
        best = np.min(standings, axis=0)  # min(p_size, p_shape), as a count
        joined = np.log10(len(best) / best)  # the observed grouping comes first
        added = replicates[0].added
        return replace(
            last,
            values=joined[added:],
            tolerance=_TIE,
            added=added,
            parts=pvalues,
            joint=joined[0],
        )

    @cached_property
    def _references(self) -> list[Replicates]:
        permutations = orders_for(self.sample, _REFERENCE_PERMUTATIONS, seed=0)
        orders = permutations.draw(range(permutations.size))
        references = []
        for part in self._evaluated():
            permuted = partial(part.replicates, recenter=True)
            values = in_batches(permuted, orders, BLOCK // part.footprint)
            references.append(
                Replicates(
                    values=values * part._replicate_factor(recenter=True),
                    tolerance=part._tie_tolerance,
                    smallest_pvalue=permutations.smallest_pvalue,
                )
            )
        return references
