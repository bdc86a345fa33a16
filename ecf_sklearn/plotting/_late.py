"""Layout that must wait until a figure is drawn, since the user may yet change it."""

from collections.abc import Callable
from typing import Any


def before_drawing(owner: Any, arrange: Callable[[], None]) -> None:
    """Call `arrange` now, and whenever these axes or this figure is drawn."""
    from ._hook import Hook  # which imports matplotlib

    owner.add_artist(Hook(arrange))
    arrange()
