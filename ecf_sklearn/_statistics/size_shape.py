"""Size and shape, as the parts of one test."""

from typing import Any

from .._diagnostics.tails import unlike_tails_of_typical_curves
from .._sample import Sample
from .._utils.linalg import span_coordinates
from .base import Rules, Statistic
from .medians import aligned
from .parts import SmallestPValue
from .shape import ShapeStatistic, whitened
from .size import SizeStatistic

PARTS = "size", "shape"


class SizeShapeStatistic(SmallestPValue):
    """One of the `PARTS`, or both."""

    needs_crossed_factor = False  # each part has its own
    # Neither part has the fault of the residual scheme.
    _rules = Rules(pooled=[unlike_tails_of_typical_curves], residual=[])

    def __init__(self, sample: Sample, part: str) -> None:
        rows = aligned(span_coordinates(sample.unitless), sample.groups)
        names = list(PARTS) if part == "both" else [part]
        parts: dict[str, Statistic] = {}
        if "size" in names:
            parts["size"] = SizeStatistic(sample, rows)
        if "shape" in names:
            parts["shape"] = ShapeStatistic(sample, whitened(rows, sample.groups)[0])
        super().__init__(sample, parts)

    def attributes(self) -> dict[str, Any]:
        """None for a part that is not tested. The null fills in the p-values."""
        found = {}
        for name in PARTS:
            part = self.parts.get(name)
            found[f"{name}_statistic_"] = None if part is None else part.observed
            found[f"{name}_pvalue_"] = None
        return found
