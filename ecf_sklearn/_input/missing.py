"""The many spellings of a missing value."""

from typing import Any

import numpy as np


def is_missing(value: Any) -> bool:
    """Tell None, NaN, NaT, pandas' NA, a masked entry and blank text from data."""
    if value is None or value is np.ma.masked:
        return True
    if isinstance(value, str):
        return not value.strip()
    if hasattr(value, "__len__"):  # bytes, or a sequence in a cell
        return False
    try:
        return bool(value != value)
    except TypeError:  # pandas.NA refuses to be true or false
        return True
