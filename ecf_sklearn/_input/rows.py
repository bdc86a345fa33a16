"""Matching the rows of `X` with the labels in `y` and `subjects`."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse

from .._utils.typing import Array
from .columns import columns_of
from .covariates import Covariate, read_covariates
from .curves import check_in_memory
from .foreign import in_native_byte_order
from .formula import Regressing
from .labels import Labels, missing_rows, read_groups, read_labels
from .variables import model_columns, transformed


class Data(NamedTuple):
    """The arguments of `fit`, as the user passed them."""

    X: Any
    y: Any
    subjects: Any = None
    covariates: Any = None

    @property
    def keywords(self) -> dict[str, Any]:
        """Those that were given beside `X` and `y`, by name."""
        pairs = zip(self._fields[2:], self[2:], strict=True)
        return {name: value for name, value in pairs if value is not None}


class Rows(NamedTuple):
    """What is known of each row of `X`, checked."""

    groups: Labels
    subjects: Labels | None
    covariates: list[Covariate]
    # Mask of the rows that lack a predictor or a covariate. Each repeats another's.
    is_incomplete: Array

    def part(self, data: Data, rows: Array) -> Data:
        """The arguments for a fit of some rows."""
        return Data(
            X=take_rows(data.X, rows),
            y=self.groups.of_rows(rows),
            subjects=None if self.subjects is None else self.subjects.codes[rows],
            covariates=take_rows(data.covariates, rows) if self.covariates else None,
        )


def read_rows(
    data: Data,
    shape: tuple[int, ...] | None = None,
    regressing: Regressing | None = None,
    nan_policy: str = "raise",
) -> Rows:
    """Read all but `X`, which has this `shape` if it has been read."""
    shape = shape or _shape_of(data.X)
    how = regressing or Regressing()
    tables = {"y": data.y, "covariates": data.covariates}
    if how.model is not None and data.y is not None:
        tables["y"] = model_columns(data.y, how.model)
    is_incomplete = np.zeros(shape[0] if shape else 0, dtype=bool)
    if nan_policy == "omit":
        optional = ["y", "covariates"] if how.has_terms else ["covariates"]
        given = {name: tables[name] for name in optional if tables[name] is not None}
        is_incomplete, filled = _filled_in(given, shape)
        tables |= filled

    groups = read_groups(tables["y"], how.may_be_continuous)
    if how.model is not None:
        groups = groups._replace(factors=transformed(groups.factors, data.y, how.model))
    _check_length(shape, len(groups.codes), "y")
    subjects = None
    if data.subjects is not None:
        subjects = read_labels(data.subjects, "subjects")
        _check_length(shape, len(subjects.codes), "subjects")
    covariates = []
    if data.covariates is not None:
        covariates = read_covariates(tables["covariates"])
        _check_length(shape, len(covariates[0].labels.codes), "covariates")
    for name, other in indexed_pairs(data):
        _check_same_order(data, name, other)
    return Rows(groups, subjects, covariates, is_incomplete)


def _filled_in(
    tables: dict[str, Any], shape: tuple[int, ...]
) -> tuple[Array, dict[str, Any]]:
    """Mask of the rows that lack a value, and the tables with a whole row in those."""
    is_incomplete = np.zeros(shape[0], dtype=bool)
    for name, table in tables.items():
        for column in columns_of(table, name):
            _check_length(shape, len(column), name)
            is_incomplete |= missing_rows(column)
    if not is_incomplete.any():
        return is_incomplete, tables
    if is_incomplete.all():
        raise ValueError(
            f"Every row lacks a value in {' or '.join(tables)}. Drop any empty column."
        )
    rows = np.where(is_incomplete, is_incomplete.argmin(), np.arange(shape[0]))
    return is_incomplete, {name: take_rows(each, rows) for name, each in tables.items()}


def take_rows(table: Any, rows: Array) -> Any:
    """Some rows of any accepted table or sequence, by position, in the same kind."""
    if isinstance(table, Mapping) and not issparse(table):
        return {name: take_rows(column, rows) for name, column in table.items()}
    if hasattr(table, "iloc"):
        return in_native_byte_order(table).take(rows)
    if hasattr(table, "to_pylist"):  # Arrow
        return table.take(rows)
    if issparse(table):  # for a pipeline's step to make dense
        return table.tocsr()[rows]
    if isinstance(table, np.ndarray) and table.ndim == 2 and len(table) == 1:
        return table.T[rows]  # a row vector
    if hasattr(table, "shape"):
        return table[rows]
    return [table[row] for row in rows.tolist()]


def _shape_of(X: Any) -> tuple[int, ...]:
    check_in_memory(X, "X")
    return tuple(X.shape) if hasattr(X, "shape") else (len(X),)


def _check_length(shape: tuple[int, ...], n_labels: int, name: str) -> None:
    if not shape or shape[0] == n_labels:
        return
    remedy = "Pass one label for each row."
    if name == "covariates" and n_labels > shape[0]:
        remedy = f"Cross-validation splits a data frame, but not a dict. {remedy}"
    elif name == "y" and shape[1:] == (n_labels,):
        remedy = "X looks transposed, as its columns match y: pass np.asarray(X).T."
    elif name == "y" and shape[1:] == (n_labels + 1,):
        remedy = (
            "X looks transposed, with a curve in each column beside a column of "
            "points. If that comes first, pass np.asarray(X)[:, 1:].T as X, and "
            "np.asarray(X)[:, 0] as grid."
        )
    raise ValueError(
        f"X and {name} differ in length: X has {shape[0]} rows (curves) and {name} "
        f"has {n_labels} labels. {remedy}"
    )


def index_of(table: Any) -> Any:
    """The row labels of a pandas or xarray object."""
    if hasattr(table, "iloc"):
        return table.index
    if isinstance(table, Mapping):  # whose columns have one index, if any
        indexes = map(index_of, table.values())
        return next((index for index in indexes if index is not None), None)
    if hasattr(table, "dims") and hasattr(table, "indexes"):
        return table.indexes.get(table.dims[0])
    return None


def indexed_pairs(data: Data) -> Iterator[tuple[str, str]]:
    """The names of each two arguments that have indexes, and unequal ones."""
    indexes = {name: index_of(each) for name, each in data._asdict().items()}
    names = [name for name, index in indexes.items() if index is not None]
    for name, other in combinations(names, 2):
        if not _are_equal(indexes[name], indexes[other]):
            yield name, other


def realigning(name: str, other: str) -> str:
    """The remedy for two arguments with unequal indexes."""
    return (
        f"Align them, in pandas with {other}.loc[{name}.index], or pass "
        f"{other}.to_numpy() if the positions are right."
    )


def _are_equal(left: Any, right: Any) -> bool:
    """Compare two indexes of any dtypes. Sets let a missing label equal itself."""
    pairs = zip(left, right, strict=True)
    return left.equals(right) or all({a} == {b} for a, b in pairs)


def _check_same_order(data: Data, name: str, other: str) -> None:
    first = getattr(data, name)
    second = getattr(data, other)
    both_pandas = hasattr(first, "iloc") and hasattr(second, "iloc")
    if both_pandas and Counter(first.index) == Counter(second.index):
        raise ValueError(
            f"The indexes of {name} and {other} hold the same labels in a different "
            f"order, and rows are matched by position. {realigning(name, other)}"
        )
