"""The many spellings of a missing value."""

from typing import Any

import numpy as np

from .._utils.typing import Array

_NAN_BITS = np.array(np.nan).view(np.uint64)


def as_float64(values: Array) -> Array:
    """Convert numbers to float64, with the bits of `np.nan` in every NaN.

    R's NA is a signalling NaN. NumPy's `fmin` and `fmax` do not skip one reliably, and
    arithmetic on one warns. The result is `values` itself if nothing has to change.
    """
    # A value that overflows becomes infinite, which the caller reports.
    with np.errstate(over="ignore", invalid="ignore"):
        values = values.astype(np.float64, copy=False)
    is_nan = np.isnan(values)
    if (values.view(np.uint64)[is_nan] == _NAN_BITS).all():
        return values
    return np.where(is_nan, np.nan, values)


def is_missing(value: Any) -> bool:
    """Tell None, NaN, NaT, NA, a masked entry and blank text from data."""
    if value is None or value is np.ma.masked:
        return True
    if type(value).__name__ == "StataMissingValue":  # pandas' form of . and .a to .z
        return True
    if isinstance(value, str):
        return not value.strip()
    if hasattr(value, "__len__"):  # bytes, or a sequence in a cell
        return False
    try:
        return bool(value != value)
    except TypeError:  # pandas.NA refuses to be true or false
        return True
