"""The forms in which readers of MATLAB, SAS and other binary files hand data over."""

from typing import Any

import numpy as np

from .._utils.typing import Array


def in_native_byte_order(table: Any) -> Any:
    """The same data in a form that pandas can index and hash. Others stay as given."""
    if not hasattr(table, "iloc"):
        return table
    if table.ndim == 1:
        is_swapped = _is_swapped(table.dtype)
        return table.astype(table.dtype.newbyteorder()) if is_swapped else table
    swapped = [place for place, dtype in enumerate(table.dtypes) if _is_swapped(dtype)]
    if not swapped:
        return table
    table = table.copy(deep=False)
    for place in swapped:  # by position, since names may repeat
        table.isetitem(place, in_native_byte_order(table.iloc[:, place]))
    return table


def _is_swapped(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and not dtype.isnative


def unwrap_cells(cells: Array) -> Array:
    """The values of a MATLAB cell array, which `loadmat` wraps in an array each.

    An empty cell becomes None. Any other object array is returned as it is.
    """
    if cells.dtype != object or not cells.size:
        return cells
    if not all(isinstance(cell, np.ndarray) and cell.size <= 1 for cell in cells.flat):
        return cells
    values = (cell.item() if cell.size else None for cell in cells.flat)
    return np.fromiter(values, dtype=object).reshape(cells.shape)
