"""An artist that only calls a function. Importing this needs matplotlib."""

import math
from collections.abc import Callable
from typing import Any

from matplotlib.artist import Artist


class Hook(Artist):
    """It comes before all the other artists of its axes or figure."""

    zorder = -math.inf

    def __init__(self, function: Callable[[], None]) -> None:
        super().__init__()
        self._function = function
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        self._function()
