"""`covariates`, in any accepted form, as the columns of a linear model."""

import re
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._utils.linalg import basis, less_means
from .._utils.typing import Array
from .labels import Labels, columns_of, read_factor

_ID = re.compile(r"(?i:(^|[\W_])id$|^index$|^unnamed: 0$)|[a-z]I[Dd]$")
_LISTED = 6  # levels


class Covariate(NamedTuple):
    """One column."""

    name: str
    labels: Labels
    is_number: bool

    @property
    def reading(self) -> str:
        """How it was read, in words."""
        names = self.labels.names
        if self.is_number:
            return f"a number from {names[0]:.4g} to {names[-1]:.4g}"
        shown = ", ".join(map(str, names[:_LISTED])) + ", …" * (len(names) > _LISTED)
        return f"{len(names)} level{'s' * (len(names) > 1)}: {shown}"

    def model(self) -> Array:
        """Its values, on a scale of 1, or the indicator of each level."""
        classes, codes, _ = self.labels
        if not self.is_number:
            return (codes[:, None] == np.arange(len(classes))).astype(float)
        values = classes.astype(float) / 2  # halved, or the range could overflow
        if np.ptp(values) <= 1e-14 * np.abs(values).max():  # constant but for rounding
            return np.zeros((len(codes), 1))
        return ((values - values[0]) / np.ptp(values))[codes, None]

    @property
    def width(self) -> int:
        """The number of columns in its `model`."""
        return 1 if self.is_number else len(self.labels.classes)


def read_covariates(table: Any) -> list[Covariate]:
    """A numeric column acts linearly, and any other as levels."""
    columns = columns_of(table, "covariates")
    names = getattr(table, "column_names", getattr(table, "columns", None))
    if names is None:
        own = getattr(table, "name", None)
        if len(columns) > 1:
            names = [f"covariate {i}" for i in range(len(columns))]
        else:
            names = ["covariate" if own in (None, "") else own]
    result: list[Covariate] = []
    for name, column in zip(map(str, names), columns, strict=True):
        labels = read_factor(column, f"The covariate {name!r}")
        kind = getattr(column, "dtype", getattr(column, "type", ""))
        is_number = not re.match("categor|enum|dictionary", str(kind).lower()) and all(
            isinstance(each, Real | Decimal) and not isinstance(each, bool)
            for each in labels.names[:: max(len(labels.classes) - 1, 1)]
        )
        while name in [each.name for each in result]:
            name += "'"
        result.append(Covariate(name, labels, is_number))
    return result


def check_covariates(
    covariates: list[Covariate], groups: Labels, subjects: Labels | None
) -> None:
    """Refuse identifiers, and what cannot be told from the groups."""
    for covariate in covariates:
        if _is_identifier(covariate, subjects):
            raise ValueError(
                f"The covariate {covariate.name!r} looks like an identifier: it has "
                f"{len(covariate.labels.classes)} different values. Drop it from "
                "covariates; whom a curve came from goes in subjects. If it is a "
                "measurement, pass it as floats."
            )
    models = [covariate.model() for covariate in covariates]
    if _hides_a_group(np.hstack(models), groups.codes):
        names = [each.name for each in covariates]
        alone = [
            n
            for n, z in zip(names, models, strict=True)
            if _hides_a_group(z, groups.codes)
        ]
        who = (
            f"The covariate {alone[0]!r} tells" if alone else f"Together, {names} tell"
        )
        raise ValueError(
            f"{who} which group a curve is in, so a difference between the groups "
            "cannot be told from an effect of the covariates. Drop it from covariates, "
            "or compare groups that share some of its values."
        )


def _is_identifier(covariate: Covariate, subjects: Labels | None) -> bool:
    classes, codes, _ = covariate.labels
    count = len(classes)
    is_unique = count == len(codes) or (
        subjects is not None
        and count == len(subjects.classes)
        and count == len(np.unique(subjects.codes * count + codes))
    )
    if not covariate.is_number:
        return is_unique or count > max(len(codes) / 2, 2)
    is_run = classes.dtype.kind in "iu" and count >= 10 and np.ptp(classes) == count - 1
    return is_unique and bool(is_run or _ID.search(covariate.name))


def _hides_a_group(model: Array, groups: Array) -> bool:
    model = basis(model - model.mean(axis=0))
    return basis(less_means(model, groups)).shape[1] < model.shape[1]
