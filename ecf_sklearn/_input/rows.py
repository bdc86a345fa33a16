"""Matching the rows of `X` with the labels in `y` and `subjects`."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from .._utils.typing import Array
from .._utils.warnings import DataWarning, warn
from .curves import check_in_memory
from .labels import Labels, look_alike, read_groups, read_labels

_row_numbers: ContextVar[Array | None] = ContextVar("row_numbers", default=None)


def read_rows(
    X: Any, shape: tuple[int, ...], y: Any, subjects: Any
) -> tuple[Labels, Labels | None]:
    """The groups and the subjects; None for the subjects if none has two curves."""
    groups = read_groups(y)
    _check_length(shape, len(groups.codes), "y")
    _check_indexes(X, "X", y, "y")
    if subjects is None:
        return groups, None
    people = read_labels(subjects, "subjects")
    _check_length(shape, len(people.codes), "subjects")
    if _index(X) is None:
        _check_indexes(y, "y", subjects, "subjects")
    _check_indexes(X, "X", subjects, "subjects")
    if twins := look_alike(people.classes.tolist()):
        text = f"{twins}They count as two subjects; clean subjects if they are one."
        warn("look-alike subjects", text, DataWarning)
    return groups, people if len(people.classes) < len(people.codes) else None


@contextmanager
def counting_rows_as(numbers: Array) -> Iterator[None]:
    """Have messages about a part of `X` count its rows as the user does."""
    token = _row_numbers.set(numbers)
    try:
        yield
    finally:
        _row_numbers.reset(token)


def row_number(row: Any) -> int:
    """The user's number for a row of the `X` that is being read."""
    numbers = _row_numbers.get()
    return int(row if numbers is None else numbers[row])


def shape_of(X: Any) -> tuple[int, ...]:
    """The shape of an `X` that has not been read yet, as far as it is known."""
    check_in_memory(X, "X")
    return tuple(X.shape) if hasattr(X, "shape") else (len(X),)


def _check_length(shape: tuple[int, ...], n_labels: int, name: str) -> None:
    if not shape or shape[0] == n_labels:
        return
    remedy = "Pass one label for each row."
    if name == "y" and shape[1:] == (n_labels,):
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


def _index(table: Any) -> Any:
    """The row labels of a pandas or xarray object."""
    if hasattr(table, "iloc"):
        return table.index
    if hasattr(table, "dims") and hasattr(table, "indexes"):
        return table.indexes.get(table.dims[0])
    return None


def _check_indexes(first: Any, name: str, second: Any, other: str) -> None:
    left, right = _index(first), _index(second)
    if left is None or right is None or left.equals(right):
        return
    remedy = (
        "rows are matched by position. Align them, in pandas with "
        f"{other}.loc[{name}.index], or pass {other}.to_numpy() if the positions are "
        "right."
    )
    both_pandas = hasattr(first, "iloc") and hasattr(second, "iloc")
    if both_pandas and Counter(left) == Counter(right):
        raise ValueError(
            f"The indexes of {name} and {other} hold the same labels in a different "
            f"order, and {remedy}"
        )
    shared = set(left) & set(right)
    for row, (a, b) in enumerate(zip(left, right, strict=True)):
        if (a in shared or b in shared) and {a} != {b}:
            warn(
                f"index of {other}",
                f"The indexes of {name} and {other} disagree: row {row} (counting from "
                f"0) is {a!r} in {name} and {b!r} in {other}, and {remedy}",
                DataWarning,
            )
            return
