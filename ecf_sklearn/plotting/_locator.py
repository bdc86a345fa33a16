"""Ticks for an axis of ratios. Importing this needs matplotlib."""

from typing import Any

import numpy as np
from matplotlib.ticker import Locator, MaxNLocator

_MOST_TICKS = 9
# The top of the axis over its bottom, up to which ticks are even, and at 1, 2 and 5.
_EVEN_TICKS = 5
_THREE_IN_A_DECADE = 1000


class RatioLocator(Locator):
    """Round values, of which 1 is always one."""

    def __call__(self) -> Any:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Any:
        low, high = sorted([vmin, vmax])
        if low <= 0 or high < _EVEN_TICKS * low:
            even = MaxNLocator(6, steps=[1, 2, 5, 10])
            ticks = 1 + np.array(even.tick_values(low - 1, high - 1))
        else:
            first, last = np.floor(np.log10(low)), np.ceil(np.log10(high))
            powers = np.arange(first, last + 1)
            stride = np.ceil(len(powers) / _MOST_TICKS)
            steps = [1, 2, 5] if high < _THREE_IN_A_DECADE * low else [1]
            ticks = np.outer(10 ** powers[powers % stride == 0], steps).ravel()
        return ticks[(low <= ticks) & (ticks <= high)]
