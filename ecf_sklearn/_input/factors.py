"""The factors of an analysis of variance, whose combinations are the groups."""

from typing import Any, Literal, NamedTuple

import numpy as np

from .._utils.typing import Array


class Factor(NamedTuple):
    """One column of `y`, with L levels among the k groups."""

    name: str
    levels: list[Any]  # in the order in which to show them
    codes: Array  # (k,), each group's index among the levels
    scale: Literal["nominal", "ordinal", "numeric", "time"]
    # (L,), for a trend: the numbers, the days, or the positions of ordered levels.
    scores: Array | None


def make_factor(
    name: str, levels: Array, labels: list[Any], codes: Array, order: list[Any] | None
) -> Factor:
    """From the `levels` as an array and as plain `labels`, and any declared `order`."""
    if order is not None:
        positions = {level: place for place, level in enumerate(order)}
        scores = np.array([positions.get(level, 0) for level in levels], dtype=float)
        return Factor(name, labels, codes, scale="ordinal", scores=scores)
    if levels.dtype.kind in "iuf":
        return Factor(name, labels, codes, scale="numeric", scores=levels.astype(float))
    if levels.dtype.kind in "mM":
        elapsed = (levels - levels.min()).astype("timedelta64[us]")
        days = elapsed / np.timedelta64(1, "D")
        return Factor(name, labels, codes, scale="time", scores=days)
    return Factor(name, labels, codes, scale="nominal", scores=None)


def factor_names(y: Any, count: int) -> list[str]:
    """The names of `y`'s columns. Without any, they are x0, x1 and so on."""
    names = getattr(y, "column_names", None)  # of an Arrow table
    if names is None:
        names = getattr(y, "columns", None)
    if names is not None and len(names) == count:
        return [str(name) for name in names]
    if count > 1:
        return [f"x{number}" for number in range(count)]
    name = getattr(y, "name", None)
    return [name if name and isinstance(name, str) else "group"]


def find_factor(factors: tuple[Factor, ...], name: str, role: str) -> int:
    """The index of the factor of this name. `role` is the parameter that gave it."""
    names = [factor.name for factor in factors]
    if names.count(name) == 1:
        return names.index(name)
    if name in names:
        raise ValueError(f"y has several columns named {name!r}. Rename them.")
    raise ValueError(
        f"{role} names {name!r}, which is not a factor of y. The factors are {names}. "
        "To name them yourself, pass a data frame as y, such as the factors that "
        "pivot_curves returns."
    )
