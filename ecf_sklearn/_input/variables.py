"""The columns of `y` that a model names, and its functions of them."""

from typing import Any

import numpy as np

from .columns import columns_of
from .factors import Factor
from .formula import Variable, variables_of
from .labels import factor_names


def model_columns(y: Any, model: str) -> dict[str, Any]:
    """By the name of each variable, the column that it is of. No other is read."""
    names, columns = _named(y)
    variables = variables_of(model, names)
    return {each.name: columns[names.index(each.column)] for each in variables}


def _named(y: Any) -> tuple[list[str], list[Any]]:
    columns = columns_of(y, "y")
    if len(columns) == 1 and all(isinstance(each, tuple) for each in columns[0]):
        columns = [np.fromiter(each, object) for each in zip(*columns[0], strict=True)]
    return factor_names(y, len(columns)), columns


def transformed(factors: tuple[Factor, ...], y: Any, model: str) -> tuple[Factor, ...]:
    """The factors of those columns, with the model's functions applied."""
    variables = variables_of(model, _named(y)[0])
    return tuple(map(_applied, variables, factors))


def _applied(variable: Variable, factor: Factor) -> Factor:
    if not variable.function:
        return factor
    if variable.function != "log":
        is_nominal = factor.scale == "nominal"
        return factor._replace(scale="nominal" if is_nominal else "codes", scores=None)
    if factor.scale != "numeric" or factor.scores is None or factor.scores.min() <= 0:
        raise ValueError(
            f"{variable.name} needs positive numbers, and the column "
            f"{variable.column!r} of y has {factor.levels[0]!r}. Name the column as it "
            "is, or transform it yourself."
        )
    scores = np.log(factor.scores)
    return factor._replace(levels=scores.tolist(), scores=scores)
