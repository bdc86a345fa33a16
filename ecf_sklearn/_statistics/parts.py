"""A statistic that joins several others by their smallest p-value."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from .._design.orders import orders_for
from .._results.distributions import Replicates
from .._sample import Sample
from .._utils.batches import BLOCK, in_batches
from .._utils.typing import Array
from .base import Statistic

_REFERENCE_SHUFFLES = 999
_TIE = 1e-12  # the joined values are logarithms of small fractions


class SmallestPValue(Statistic):
    """−log10 of the smallest p-value of some `parts`; with one part, that part.

    A null evaluates the parts on its own draws, and takes their p-values from those.
    Outside a null, as in `observed`, they come from one fixed set of shuffles.
    """

    def __init__(self, sample: Sample, parts: dict[str, Statistic]) -> None:
        super().__init__(sample)
        self.parts = parts
        self._takes_matching = any(part._takes_matching for part in parts.values())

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
        best = np.min(standings, axis=0)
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
        shuffles = orders_for(self.sample, _REFERENCE_SHUFFLES, seed=0)
        orders = shuffles.draw(range(shuffles.size))
        references = []
        for part in self._evaluated():
            shuffled = partial(part.replicates, recenter=True)
            values = in_batches(shuffled, orders, BLOCK // part.footprint)
            references.append(
                Replicates(
                    values=values * part._replicate_factor(recenter=True),
                    tolerance=part._tie_tolerance,
                    description="fixed shuffles",
                    smallest_pvalue=shuffles.smallest_pvalue,
                )
            )
        return references
