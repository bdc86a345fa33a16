"""The columns of `y`, `subjects` or `covariates`, from any kind of table."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .curves import check_in_memory
from .foreign import in_native_byte_order

_CATEGORICAL = re.compile("categor|enum|dictionary", re.IGNORECASE)


def columns_of(y: Any, name: str) -> list[Any]:
    """The factors, each in its own type where it has one."""
    if isinstance(y, Mapping) or _is_record_array(y):
        return _named_columns(y, name)
    if not hasattr(type(y), "__array__"):
        check_in_memory(y, name)
    y = in_native_byte_order(y)
    is_frame = all(hasattr(y, each) for each in ("columns", "dtypes", "to_numpy"))
    if is_frame and y.shape[1]:
        if hasattr(y, "iloc"):
            return [column for _, column in y.items()]
        return y.get_columns()
    if hasattr(y, "column_names"):  # an Arrow table
        return list(y.columns)
    if hasattr(y, "to_pylist") or (hasattr(y, "unique") and len(y.shape) == 1):
        return [y]
    if np.ma.is_masked(y):
        y = np.where(y.mask, np.nan, y.data.astype(object))
    # As objects, or NumPy would turn ["a", nan] and [1, "1"] into strings.
    is_sequence = isinstance(y, list | tuple)
    labels = np.asarray(y, dtype=object if is_sequence else None)
    if labels.ndim == 1:
        return [labels if is_sequence else y]
    if labels.ndim != 2 or not labels.shape[1]:
        raise ValueError(
            f"{name} must hold one label for each curve; got shape {labels.shape}. "
            "Pass a sequence, or a table with a column for each factor."
        )
    if len(labels) == 1:  # a row vector, since MATLAB has no 1-D arrays
        return [labels[0]]
    return list(labels.T)


def _is_record_array(table: Any) -> bool:
    return isinstance(table, np.ndarray) and table.dtype.names is not None


def _named_columns(table: Any, name: str) -> list[Any]:
    """Those of a dict or of a record array, which may differ in length or index."""
    keys = list(table) if isinstance(table, Mapping) else list(table.dtype.names)
    columns = []
    for key in keys:
        column, *others = columns_of(table[key], f"Column {key!r} of {name}")
        if others:
            raise ValueError(f"Column {key!r} of {name} is a table. Pass one sequence.")
        columns.append(column)
    lengths = dict(zip(keys, map(len, columns), strict=True))
    if len(set(lengths.values())) != 1:
        raise ValueError(
            f"{name} needs one or more columns, each with a value for every curve; "
            f"their lengths are {lengths}."
        )
    indexes = [column.index for column in columns if hasattr(column, "iloc")]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise ValueError(
            f"The columns of {name} have different indexes, and rows are matched by "
            f"position. Align them with pandas.DataFrame({name})."
        )
    return columns


def column_names(table: Any) -> list[str] | None:
    """None unless it is a table whose columns have names."""
    if isinstance(table, Mapping):
        names: Any = list(table)
    elif _is_record_array(table):
        names = table.dtype.names
    else:
        names = getattr(table, "column_names", getattr(table, "columns", None))
    return None if names is None else [str(name) for name in names]


def is_categorical(column: Any) -> bool:
    """Tell whether its type makes its values levels, even if they are numbers."""
    kind = getattr(column, "dtype", getattr(column, "type", ""))
    return bool(_CATEGORICAL.match(str(kind)))


def ordered_levels(column: Any) -> list[Any] | None:
    """The levels of an ordered categorical, polars enum or Arrow dictionary."""
    dtype: Any = getattr(column, "dtype", getattr(column, "type", None))
    if getattr(getattr(dtype, "pyarrow_dtype", None), "ordered", False):  # in pandas
        return ordered_levels(column.array.__arrow_array__())
    if not (getattr(dtype, "ordered", False) or type(dtype).__name__ == "Enum"):
        return None
    if hasattr(dtype, "categories"):
        return list(dtype.categories)
    whole = column.combine_chunks() if hasattr(column, "chunks") else column
    return whole.dictionary.to_pylist()
