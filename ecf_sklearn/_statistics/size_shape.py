"""Size and shape, as the parts of one test."""

from typing import Any

from .._diagnostics.tails import unlike_tails_of_typical_curves
from .._sample import Sample
from .._utils.linalg import span_coordinates
from .._utils.typing import Array
from .base import Rules, Statistic
from .medians import aligned
from .shape import ShapeStatistic
from .size import SizeStatistic

PARTS = {"size": SizeStatistic, "shape": ShapeStatistic}


class SizeShapeStatistic(Statistic):
    """One of the `PARTS`, or both, which the null combines by their smaller p-value."""

    # The scheme changes no replicate, and so needs no caution.
    _rules = Rules(pooled=[unlike_tails_of_typical_curves], residual=[])

    def __init__(self, sample: Sample, part: str) -> None:
        super().__init__(sample)
        rows = aligned(span_coordinates(sample.unitless), sample.groups)
        self._tested_parts = {
            name: Part(sample, rows)
            for name, Part in PARTS.items()
            if part in (name, "both")
        }

    def replicates(self, orders: Array, recenter: bool) -> Array:
        part, *others = self._tested_parts.values()
        if others:
            raise TypeError(
                "Two parts have a joint value only under a null. Fit the test."
            )
        return part.replicates(orders, recenter)

    def attributes(self) -> dict[str, Any]:
        found = {name: part.observed for name, part in self._tested_parts.items()}
        return {f"{name}_statistic_": found.get(name) for name in PARTS}
