"""`X`, in any accepted form, as a finite float64 matrix."""

import re
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from scipy.sparse import issparse

from .._typing import Array
from .missing import is_missing

_NUMBER_TYPES = (Real, Decimal, np.bool_)
_NUMERIC_DTYPE = re.compile(r"(u?int|float|bool(ean)?)\d*", re.IGNORECASE)
_SINGLE_DTYPE = re.compile(r"float32|float\[pyarrow\]", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"\s*[-+]?[\d. ]*\d,\d+([eE][-+]?\d+)?\s*")
_COMPLEX = (
    "Complex data not supported in X. Pass np.abs(X), or the real and imaginary "
    "parts side by side: np.hstack([X.real, X.imag])."
)


@dataclass(frozen=True)
class Curves:
    """The values of `X`, which may be the caller's memory, and what came with them."""

    values: Array
    columns: list[Any] | None
    single: Array  # mask of the columns that were stored as float32
    grid: Array | None

    @property
    def feature_names(self) -> Array | None:
        """The column names, which scikit-learn keeps only if all are strings."""
        if self.columns and all(isinstance(name, str) for name in self.columns):
            return np.array(self.columns, dtype=object)
        return None


def read_curves(X: Any) -> Curves:
    """Check and convert an array, nested list, data frame or `FDataGrid`."""
    columns = grid = None
    if hasattr(X, "data_matrix") and hasattr(X, "grid_points"):
        X, grid = _unpack_fdatagrid(X)
    if hasattr(X, "columns") and hasattr(X, "dtypes"):
        columns = list(X.columns)
        values, single = _unpack_frame(X)
    else:
        values = _as_array(X)
        single = np.array(values.dtype == np.float32)
    _check_shape(values)
    if values.dtype.kind == "c":
        raise ValueError(_COMPLEX)
    if values.dtype.kind in "mM":
        raise TypeError("X holds dates or durations. Convert them to numbers first.")
    if values.dtype.kind not in "biuf":
        values = _convert_cells(values.astype(object), columns)
    with np.errstate(over="ignore"):  # reported as infinity just below
        values = values.astype(np.float64, copy=False)
    _check_finite(values, columns)
    return Curves(values, columns, single, grid)


def _unpack_fdatagrid(X: Any) -> tuple[Array, Array]:
    if X.data_matrix.shape[2:] != (1,):
        raise ValueError(
            "X is an FDataGrid of surfaces or multichannel curves. Pick one channel "
            "with X.coordinates[0], or flatten: X.data_matrix.reshape(len(X), -1)."
        )
    return X.data_matrix[:, :, 0], X.grid_points[0]


def _unpack_frame(X: Any) -> tuple[Array, Array]:
    dtypes = list(X.dtypes)
    names = {dtype: str(dtype) for dtype in set(dtypes)}
    single = np.array([bool(_SINGLE_DTYPE.match(names[dtype])) for dtype in dtypes])
    is_pandas = hasattr(X, "iloc")
    if not all(_NUMERIC_DTYPE.fullmatch(name) for name in names.values()):
        # Cell by cell, because a whole-frame cast can turn dates into numbers.
        cells = X.to_numpy(dtype=object) if is_pandas else np.array(X.rows(), object)
        return cells, single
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
        "interpolate them onto one common grid first, for instance with np.interp."
    )


def _check_shape(values: Array) -> None:
    if values.ndim > 2:
        raise ValueError(
            f"X must be 2-D, one curve a row; got a {values.ndim}-D array of shape "
            f"{values.shape}. Flatten images or multichannel curves with "
            "X.reshape(len(X), -1), and leave grid=None."
        )
    if values.ndim < 2:
        raise ValueError(
            f"X must be 2-D, one curve a row; got shape {values.shape}. Reshape your "
            "data to (n_samples, n_points), with X.reshape(-1, 1) for a single point."
        )
    for length, noun in zip(values.shape, ("sample", "feature"), strict=True):
        if length == 0:
            raise ValueError(
                f"X is empty: it has 0 {noun}(s) (shape={values.shape}) while a "
                "minimum of 1 is required. Check how it was read or filtered."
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
            row = next((i for i in bad if not _spells_number(column[i])), bad[0])
            raise _not_a_number(column[row], _place(columns, j, row))
    return cells


def _spells_number(cell: Any) -> bool:
    try:
        float(str(cell))
    except ValueError:
        return False
    return True


def _not_a_number(cell: Any, place: str) -> Exception:
    if isinstance(cell, complex):
        return ValueError(_COMPLEX)
    if not isinstance(cell, str | bytes):
        return TypeError(
            f"X holds a {type(cell).__name__} in {place}; drop or convert that column. "
            "To be read, an argument must be a string or a real number, and X takes "
            "only numbers."
        )
    if _DECIMAL_COMMA.fullmatch(str(cell)):
        remedy = (
            "It looks like a number with a decimal comma: read the file again with "
            "pandas.read_csv(..., decimal=',') or polars' decimal_comma=True."
        )
    elif _spells_number(cell):
        remedy = "Convert it with astype(float), or drop it if it is an identifier."
    else:
        remedy = "Drop that column from X (group labels go in y), or mend the value."
    return ValueError(f"X holds text in {place}: {cell!r}. {remedy}")


def _check_finite(values: Array, columns: list[Any] | None) -> None:
    finite = np.isfinite(values)
    if finite.all():
        return
    row, column = np.unravel_index(finite.argmin(), finite.shape)
    if np.isnan(values[row, column]):
        what, first = "NaN (a missing or masked value)", ""
    else:
        what, first = "infinity", "set them to NaN and "
    raise ValueError(
        f"X contains {what}, first in {_place(columns, int(column), int(row))}; "
        f"{np.count_nonzero(~finite.all(axis=1))} of {len(values)} rows have values "
        f"that are not finite. Drop those rows, or {first}put an imputer first: "
        "make_pipeline(SimpleImputer(), test)."
    )


def _place(columns: list[Any] | None, column: int, row: int) -> str:
    name = column if columns is None else repr(str(columns[column]))
    return f"column {name}, row {row} (counting from 0)"
