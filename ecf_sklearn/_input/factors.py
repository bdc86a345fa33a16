"""The factors of an analysis of variance, whose combinations are the groups."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from .._utils.typing import Array
from .points import on_a_line


class Factor(NamedTuple):
    """One column of `y`, with L levels among the k groups."""

    name: str
    levels: list[Any]  # in the order in which to show them
    codes: Array  # (k,), each group's index among the levels
    # "codes" are nominal too: the numbers or times of an unordered categorical.
    scale: Literal["nominal", "codes", "ordinal", "numeric", "time"]
    # (L,), for a trend: the numbers, the days, or the positions of ordered levels.
    scores: Array | None
    is_continuous: bool = (
        False  # if so it forms no cells, and has a code for each curve
    )


def make_factor(
    name: str,
    levels: Array,
    *,
    labels: list[Any],
    codes: Array,
    positions: Array | None,
    is_categorical: bool,
) -> Factor:
    """From the `levels` as an array and as plain `labels`, and any declared order."""
    if positions is not None:
        return Factor(name, labels, codes, scale="ordinal", scores=1.0 * positions)
    points = on_a_line(levels)
    if points is None:
        return Factor(name, labels, codes, scale="nominal", scores=None)
    if is_categorical:
        return Factor(name, labels, codes, scale="codes", scores=None)
    if points.dtype.kind in "mM":
        elapsed = (points - points.min()).astype("timedelta64[us]")
        days = elapsed / np.timedelta64(1, "D")
        return Factor(name, labels, codes, scale="time", scores=days)
    return Factor(name, labels, codes, scale="numeric", scores=points)


def values_of(continuous: Iterable[Factor], rows: Array) -> Array:
    """The scores of continuous columns in these rows, of shape (n, q)."""
    columns = [
        each.scores[each.codes[rows]] for each in continuous if each.scores is not None
    ]
    return np.reshape(columns, (-1, len(rows))).T


def level_text(factor: Factor, code: int) -> str:
    """A level in a sentence. A number follows the name of its factor."""
    label = factor.levels[code]
    return str(label) if isinstance(label, str | tuple) else f"{factor.name} {label}"


def find_factor(factors: tuple[Factor, ...], name: str, role: str) -> int:
    """The index of the factor of this name. `role` is the parameter that gave it."""
    return find_name([factor.name for factor in factors], name, role)


def find_name(names: Sequence[str], name: str, role: str) -> int:
    """The same, among the names of the factors."""
    if names.count(name) == 1:
        return names.index(name)
    if name in names:
        raise ValueError(f"y has several columns named {name!r}. Rename them.")
    raise ValueError(
        f"{role} names {name!r}, which is not a factor of y. The factors are {names}. "
        "To name them yourself, pass a data frame as y, such as the factors that "
        "pivot_curves returns."
    )
