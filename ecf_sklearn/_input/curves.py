"""`X`, in any accepted form, as a float64 matrix."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from scipy.sparse import issparse

from .._utils.checks import MAX_CURVE_BYTES, MAX_POINTS
from .._utils.typing import Array
from .foreign import unwrap_cells
from .missing import as_float64, is_missing

_NUMBER_TYPES = (Real, Decimal, np.bool_)
_NUMERIC_DTYPE = re.compile(r"(u?int|float|bool(ean)?)\d*", re.IGNORECASE)
_SINGLE_DTYPE = re.compile(r"float32|float\[pyarrow\]", re.IGNORECASE)
DECIMAL_COMMA = re.compile(r"\s*[-+]?[\d. ]*\d,\d+([eE][-+]?\d+)?\s*")
_JOINED_CELLS = re.compile(
    r"[;\t|]\s*[-+]?\d|\d,[-+]?[\d.]+,[-+]?\d|\d( +[-+]?\d+\.\d+){2}"
)
_COMPLEX = (
    "Complex data not supported in X. Pass np.abs(X), or the real and imaginary "
    "parts side by side: np.hstack([np.real(X), np.imag(X)])."
)
STACK = (
    "If you have an array for each group, stack the groups and label the rows: "
    "X = np.vstack([A, B]) and y = ['A'] * len(A) + ['B'] * len(B)."
)
READ_COMMAS = (
    "read the file again with pandas.read_csv(..., decimal=',') or polars' "
    "decimal_comma=True."
)
_CHANNELS = (
    "For curves with several channels, name them with a dict of grids, such as "
    "grid={'hip': t, 'knee': t}."
)
_SEPARATOR = (
    "read the file again with the right separator, as in read_csv(..., sep=';')"
)


@dataclass(frozen=True)
class Curves:
    """The values of `X`, which may be the caller's memory, and what came with them."""

    values: Array
    columns: list[Any] | None
    single: Array  # mask of the columns that were stored as float32
    grid: Any  # that of an FDataGrid

    @property
    def feature_names(self) -> Array | None:
        """The column names, which scikit-learn keeps only if all are strings."""
        if self.columns and all(isinstance(name, str) for name in self.columns):
            return np.array(self.columns, dtype=object)
        return None


def read_curves(X: Any, grid: Any = None, nan_policy: str = "raise") -> Curves:
    """Check and convert an array, nested list, data frame or `FDataGrid`.

    A dict as `grid` tells the axes of a 3-D array apart.
    """
    own = None
    check_in_memory(X, "X")
    if hasattr(X, "data_matrix") and hasattr(X, "grid_points"):
        X, own = _unpack_fdatagrid(X)
    with np.errstate(invalid="ignore"):  # a cast of a signalling NaN would warn
        values, columns, single = _unpack(X, grid)
    _check_shape(values)
    if values.dtype.kind == "c":
        raise ValueError(_COMPLEX)
    if values.dtype.kind in "mM":
        raise TypeError("X holds dates or durations. Convert them to numbers first.")
    if values.dtype.kind not in "biuf":
        values = _convert_cells(values.astype(object), columns)
    values = as_float64(values)
    _check_finite(values, columns, nan_policy)
    return Curves(values, columns, single, own)


def _unpack(X: Any, grid: Any) -> tuple[Array, list[Any] | None, Array]:
    """The values, the names of the columns, and the mask of those in float32."""
    if hasattr(X, "columns") and hasattr(X, "dtypes"):
        values, single = _unpack_frame(X)
        return values, list(X.columns), single
    _check_not_by_group(X, grid)
    values = _as_array(X)
    if hasattr(X, "column_names"):  # an Arrow table
        single = np.array([str(kind) == "float" for kind in X.schema.types])
        return values, list(X.column_names), single
    if values.ndim == 3 and isinstance(grid, Mapping):
        values = _end_to_end(values, grid)
    return values, None, np.array(values.dtype.name == "float32")


def check_in_memory(table: Any, name: str) -> None:
    """Refuse a frame that is only a plan for getting its data, or several arrays."""
    if hasattr(table, "data_vars"):
        raise TypeError(
            f"{name} is an xarray Dataset. Pick one variable, as in {name}[variable], "
            f"from {list(table.data_vars)}."
        )
    for method in ("collect", "compute"):
        is_frame = hasattr(type(table), method) and hasattr(type(table), "dtypes")
        if is_frame and not hasattr(type(table), "to_numpy"):
            raise TypeError(f"{name} is a lazy frame. Pass {name}.{method}().")


def _check_not_by_group(X: Any, grid: Any) -> None:
    if isinstance(X, Mapping) and not issparse(X):
        raise TypeError(f"X is a dict, and must be one array or data frame. {STACK}")
    if isinstance(X, list | tuple) and X and not isinstance(grid, Mapping):
        first = X[0]
        is_nested = isinstance(first, list) and any(map(np.ndim, first[:1]))
        if is_nested or len(getattr(first, "shape", ())) == 2:
            raise ValueError(f"X is a list of 2-D arrays. {STACK} {_CHANNELS}")


def _unpack_fdatagrid(X: Any) -> tuple[Array, Any]:
    values = X.data_matrix
    points = X.grid_points[0]
    if values.ndim != 3:
        raise ValueError(
            "X is an FDataGrid of surfaces. Flatten them, with "
            "X.data_matrix.reshape(len(X), -1)."
        )
    n_channels = values.shape[2]
    if n_channels == 1:
        return values[:, :, 0], points
    names = list(X.coordinate_names)
    if None in names or len(set(names)) < n_channels:
        names = [f"channel {index}" for index in range(n_channels)]
    return values.swapaxes(1, 2).reshape(len(values), -1), dict.fromkeys(names, points)


def _end_to_end(values: Array, grids: Mapping[Any, Any]) -> Array:
    """Lay the channels of a 3-D array one after the other."""
    lengths = [np.size(grid) for grid in grids.values()]
    _, second, third = values.shape
    channels_first = lengths == [third] * second
    channels_last = lengths == [second] * third
    if channels_first == channels_last:
        cause = (
            "which fits either axis" if channels_first else "which fits neither axis"
        )
        raise ValueError(
            f"X has shape {values.shape}, and grid has segments of lengths {lengths}, "
            f"{cause} as the channels. Pass one grid for each channel, and if need be "
            "a 2-D X with the channels end to end: np.hstack([hip, knee])."
        )
    values = values if channels_first else values.swapaxes(1, 2)
    return values.reshape(len(values), second * third)


def _unpack_frame(X: Any) -> tuple[Array, Array]:
    dtypes = list(X.dtypes)
    # NumPy's name for a type leaves out its byte order. Polars' types have no name.
    names = {dtype: getattr(dtype, "name", str(dtype)) for dtype in set(dtypes)}
    single = np.array([bool(_SINGLE_DTYPE.match(names[dtype])) for dtype in dtypes])
    is_pandas = hasattr(X, "iloc")
    if not all(_NUMERIC_DTYPE.fullmatch(name) for name in names.values()):
        # Cell by cell, because a whole-frame cast can turn dates into numbers.
        if is_pandas:
            return X.to_numpy(dtype=object, copy=True), single
        columns = [np.fromiter(X[name], object, len(X)) for name in X.columns]
        return np.column_stack(columns), single
    if is_pandas:
        return X.astype(np.float64).to_numpy(), single
    return X.to_numpy(), single


def _as_array(X: Any) -> Array:
    if issparse(X):
        raise TypeError("Sparse input is not supported for X. Pass X.toarray().")
    if hasattr(X, "to_grid"):
        raise TypeError("X holds curves that are not on a grid. Pass X.to_grid().")
    is_sequence = isinstance(X, list | tuple)
    try:
        values = np.asarray(X)
    except ValueError as error:
        raise _ragged(X) from error
    if values.dtype.names:
        raise TypeError(
            "X is a structured array, with named fields. Pass the fields that are "
            "points of the curves as a data frame: pandas.DataFrame(X)[names]. For a "
            "MATLAB struct, read the file with loadmat(..., simplify_cells=True)."
        )
    if values.ndim == 2:
        values = unwrap_cells(values)
    if values.dtype == object and values.ndim == 1 and any(map(np.ndim, values)):
        return _as_array(list(values))
    if is_sequence and values.dtype.kind in "US":
        return np.array(X, dtype=object)  # keep numbers apart from the text
    if np.ma.is_masked(X) or (is_sequence and any(map(np.ma.is_masked, X))):
        return np.where(np.ma.getmaskarray(np.ma.array(X)), np.nan, values)
    return values


def _ragged(X: Any) -> ValueError:
    lengths = [len(row) if hasattr(row, "__len__") else 1 for row in X]
    row = next((i for i, length in enumerate(lengths) if length != lengths[0]), 0)
    place = f": row 0 has {lengths[0]} values and row {row} has {lengths[row]}"
    return ValueError(
        f"X is ragged{place if row else ''}. Every curve needs the same length: "
        "put NaN where it was not measured, and use nan_policy='omit'. If each has its "
        "own points, pivot_curves(..., grid=...) interpolates them, and checks that."
    )


def _check_shape(values: Array) -> None:
    if values.ndim > 2:
        raise ValueError(
            f"X must be 2-D, one curve a row; got a {values.ndim}-D array of shape "
            f"{values.shape}. {_CHANNELS} Flatten images with "
            f"X.reshape(len(X), -1), and leave grid=None. {STACK}"
        )
    if values.ndim < 2:
        raise ValueError(
            f"X must be 2-D, one curve a row; got shape {values.shape}. Reshape your "
            "data to (n_samples, n_points), with np.asarray(X).reshape(-1, 1) for a "
            "single point."
        )
    for length, noun in zip(values.shape, ("sample", "feature"), strict=True):
        if length == 0:
            raise ValueError(
                f"X is empty: it has 0 {noun}(s) (shape={values.shape}) while a "
                "minimum of 1 is required. Check how it was filtered, or "
                f"{_SEPARATOR}."
            )
    if values.shape[1] > MAX_POINTS or 8 * values.size > MAX_CURVE_BYTES:
        raise ValueError(
            f"X has {len(values):,} curves of {values.shape[1]:,} points, where the "
            f"limits are {MAX_POINTS:,} points and {MAX_CURVE_BYTES // 2**40} TiB. "
            "Check its shape, or use fewer points, such as X[:, ::1000]."
        )


def _convert_cells(cells: Array, columns: list[Any] | None) -> Array:
    for j, column in enumerate(cells.T):
        if all(issubclass(kind, _NUMBER_TYPES) for kind in set(map(type, column))):
            continue
        missing = np.array([is_missing(cell) for cell in column])
        column[missing] = np.nan
        bad = [i for i, v in enumerate(column) if not isinstance(v, _NUMBER_TYPES)]
        if bad:
            # One odd cell makes a whole CSV column text, so show that cell.
            row = next((i for i in bad if not spells_number(column[i])), bad[0])
            raise _not_a_number(column[row], _place(columns, j, row))
    return cells


def spells_number(cell: Any) -> bool:
    """Tell whether Python would read it as one."""
    try:
        float(str(cell))
    except ValueError:
        return False
    return True


def _not_a_number(cell: Any, place: str) -> Exception:
    if isinstance(cell, complex):
        return ValueError(_COMPLEX)
    if np.ndim(cell):
        return TypeError(
            f"X is nested: it holds a whole sequence in {place}. Spread each curve "
            "over a row, with np.stack(X[name].to_list()) for that column's name, or "
            "np.vstack(X.ravel()) for a MATLAB cell array."
        )
    if not isinstance(cell, str | bytes):
        return TypeError(
            f"X holds a {type(cell).__name__} in {place}; drop or convert that column. "
            "To be read, an argument must be a string or a real number, and X takes "
            "only numbers."
        )
    if _JOINED_CELLS.search(str(cell)):
        remedy = f"It looks like several cells in one: {_SEPARATOR}."
    elif DECIMAL_COMMA.fullmatch(str(cell)):
        remedy = f"It looks like a number with a decimal comma: {READ_COMMAS}"
    elif spells_number(cell):
        remedy = "Convert it with astype(float), or drop it if it is an identifier."
    else:
        remedy = "Drop that column from X (group labels go in y), or mend the value."
    return ValueError(f"X holds text in {place}: {_short(repr(cell))}. {remedy}")


def _check_finite(values: Array, columns: list[Any] | None, nan_policy: str) -> None:
    bad = np.isinf(values) if nan_policy == "omit" else ~np.isfinite(values)
    if not bad.any():
        return
    row, column = np.unravel_index(bad.argmax(), bad.shape)
    if np.isnan(values[row, column]):
        what = "NaN (a missing or masked value)"
        first = "Use"
    else:
        what = "infinity"
        first = "Set them to NaN and use"
    raise ValueError(
        f"X contains {what}, first in {_place(columns, int(column), int(row))}; "
        f"{np.count_nonzero(bad.any(axis=1))} of {len(values)} rows have such values. "
        f"{first} nan_policy='omit'. Do not impute a mean or interpolate: that "
        "shrinks the covariance of the group with more missing values, and inflates "
        "the type I error rate."
    )


def column_name(columns: list[Any] | None, column: int) -> str:
    """A column as a message names it."""
    return f"column {column if columns is None else _short(repr(str(columns[column])))}"


def _place(columns: list[Any] | None, column: int, row: int) -> str:
    return f"{column_name(columns, column)}, row {row} (counting from 0)"


def _short(text: str) -> str:
    return text if len(text) <= 60 else f"{text[:57]}..."
