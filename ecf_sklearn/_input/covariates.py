"""`covariates`, in any accepted form, as the columns of a linear model."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from .._utils.checks import MAX_COVARIATE_BYTES, MAX_COVARIATE_COLUMNS
from .._utils.linalg import centred_basis, less_means, whitener
from .._utils.typing import Array
from .columns import column_names, columns_of, is_categorical
from .curves import DECIMAL_COMMA, READ_COMMAS, spells_number
from .labels import Labels, read_factor
from .points import as_positions, on_a_line, point_text, time_zone, zoned

_ID = re.compile(r"(?i:(^|[\W_])id$|^index$|^unnamed: 0$)|[a-z]I[Dd]$")
_LEAST_RUN = 10  # consecutive whole numbers that are taken for a counter
_LISTED = 6  # levels
_DIGITS = 4
_ROUNDING = 1e-14  # a range below this share of the values is constant


class Covariate(NamedTuple):
    """One column."""

    name: str
    labels: Labels
    # The distinct values as numbers, dates or durations; None if they are levels.
    points: Array | None

    @property
    def is_number(self) -> bool:
        """Whether it acts along a straight line."""
        return self.points is not None

    @property
    def has_decimal_commas(self) -> bool:
        """Whether its levels are numbers that a file's reader left as text."""
        if self.is_number:
            return False
        texts = [str(name) for name in self.labels.names]
        with_comma = {text for text in texts if DECIMAL_COMMA.fullmatch(text)}
        others = set(texts) - with_comma
        return bool(with_comma) and all(map(spells_number, others))

    @property
    def reading(self) -> str:
        """How it was read, in words."""
        if self.points is None:
            names = self.labels.names
            shown = ", ".join(map(str, names[:_LISTED])) + ", …" * (
                len(names) > _LISTED
            )
            return f"{len(names)} level{'s' * (len(names) > 1)}: {shown}"
        low = self.points.min()
        high = self.points.max()
        if self.points.dtype.kind in "mM":
            kind = "date" if self.points.dtype.kind == "M" else "duration"
            if np.datetime_data(low.dtype)[0] not in "YMWD":
                # Finer than a millisecond, or in a long range a second, is noise here.
                unit = "s" if high - low > np.timedelta64(1, "h") else "ms"
                low, high = np.array([low, high]).astype(f"{low.dtype.kind}8[{unit}]")
            zone = time_zone(self.labels.classes)
            low, high = zoned(np.array([low, high]), zone)
            return f"a {kind} from {point_text(low)} to {point_text(high)}"
        digits = digits_for(low, high)
        return f"a number from {low:.{digits}g} to {high:.{digits}g}"

    @property
    def width(self) -> int:
        """The number of its `columns`."""
        return 1 if self.is_number else len(self.labels.classes)

    def columns(self) -> Array:
        """Its values, on a scale of 1, or the indicator of each level."""
        codes = self.labels.codes
        if self.points is None:
            return (codes[:, None] == np.arange(self.width)).astype(float)
        is_time = self.points.dtype.kind in "mM"
        values = as_positions(self.points) if is_time else self.points
        values = values / 2  # or the range could overflow
        if np.ptp(values) <= _ROUNDING * np.abs(values).max():
            return np.zeros((len(codes), 1))
        scaled = (values - values[0]) / np.ptp(values)
        return scaled[codes, None]


class CovariateMatrix(NamedTuple):
    """All the covariates, for n rows."""

    columns: Array  # (n, their widths), side by side
    span: Array  # (n, rank), an orthonormal basis of those less their means


def read_covariates(table: Any) -> list[Covariate]:
    """Numbers, dates and durations act linearly, and any other column as levels."""
    columns = columns_of(table, "covariates")
    names = column_names(table)
    if names is None:
        own = getattr(table, "name", None)
        if len(columns) > 1:
            names = [f"covariate {i}" for i in range(len(columns))]
        else:
            names = ["covariate" if own in (None, "") else own]
    covariates: list[Covariate] = []
    for name, column in zip(map(str, names), columns, strict=True):
        labels = read_factor(column, f"The covariate {name!r}")
        points = None if is_categorical(column) else on_a_line(labels.classes)
        while name in [each.name for each in covariates]:
            name += "'"
        covariates.append(Covariate(name=name, labels=labels, points=points))
    return covariates


def digits_for(low: float, high: float) -> int:
    """Enough to show a range that is narrow for its size."""
    half_range = high / 2 - low / 2
    if not half_range:
        return _DIGITS
    shared = math.log10(max(abs(low), abs(high)) / half_range / 2)
    return _DIGITS + max(int(shared), 0)


def checked_matrix(
    covariates: list[Covariate],
    groups: Labels,
    subjects: Labels | None,
    is_a_part: bool,
) -> CovariateMatrix:
    """Refuse identifiers, a huge model, and what cannot be told from the groups.

    If it `is_a_part` of rows that had no identifier, none is sought: values repeat
    less in a part.
    """
    for covariate in covariates:
        if not is_a_part and is_identifier(covariate, subjects):
            raise _identifier_error(covariate)
    _check_size(covariates)
    matrix = matrix_of(covariates)
    if not _hides_a_group(matrix, groups):
        return matrix
    alone = [each for each in covariates if _hides_a_group(matrix_of([each]), groups)]
    if alone and _is_nested(alone[0], groups):
        raise ValueError(
            f"The covariate {alone[0].name!r} tells which group a curve is in, as each "
            "of its levels lies in one group, like a litter or a cage. Curves that "
            "share a level are not independent, so pass it as subjects, in place of "
            "any finer ones, and not as a covariate. Just dropping it makes the "
            "p-value far too small."
        )
    if alone:
        who = f"The covariate {alone[0].name!r} tells"
    else:
        who = f"Together, {[each.name for each in covariates]} tell"
    raise ValueError(
        f"{who} which group a curve is in, so a difference between the groups "
        "cannot be told from an effect of the covariates. Compare groups that share "
        "some of its values. If it only renames the groups, drop it from covariates."
    )


def _check_size(covariates: list[Covariate]) -> None:
    """Refuse a model matrix past the limits, before it is allocated."""
    n_columns = sum(each.width for each in covariates)
    n_bytes = 8 * len(covariates[0].labels.codes) * n_columns
    if n_columns <= MAX_COVARIATE_COLUMNS and n_bytes <= MAX_COVARIATE_BYTES:
        return
    limits = (
        f"{n_columns:,} columns and {n_bytes / 2**30:,.1f} GiB, where the limits are "
        f"{MAX_COVARIATE_COLUMNS:,} columns and {MAX_COVARIATE_BYTES // 2**30} GiB"
    )
    widest = max(covariates, key=lambda each: each.width)
    if widest.is_number:
        raise ValueError(
            f"The covariates would take {limits}. Pass only the columns to adjust for."
        )
    raise ValueError(
        f"The covariate {widest.name!r} has {widest.width:,} levels, so the "
        f"covariates would take {limits}. If it identifies subjects or litters, pass "
        "it as subjects. If it is a measurement, pass it as floats, or as dates."
    )


def _is_nested(covariate: Covariate, groups: Labels) -> bool:
    """Tell whether it has several levels in each group, and none in two."""
    if covariate.is_number:
        return False
    _, groups_of_levels = np.unique([covariate.labels.codes, groups.codes], axis=1)
    has_several = np.bincount(groups_of_levels).min() > 1
    return bool(has_several and len(groups_of_levels) == covariate.width)


def matrix_of(covariates: list[Covariate]) -> CovariateMatrix:
    """The one decomposition of a fit. All later ones are of rank × rank matrices."""
    columns = np.hstack([each.columns() for each in covariates])
    return CovariateMatrix(columns=columns, span=centred_basis(columns))


def is_identifier(covariate: Covariate, subjects: Labels | None) -> bool:
    """Tell whether it only names the rows, or the subjects."""
    classes = covariate.labels.classes
    codes = covariate.labels.codes
    count = len(classes)
    is_unique = count == len(codes)
    if subjects is not None and count == len(subjects.classes):
        is_unique |= count == len(np.unique(subjects.codes * count + codes))
    if not covariate.is_number:
        return is_unique or count > max(len(codes) / 2, 2)
    is_whole = classes.dtype.kind in "iu"
    is_run = is_whole and count >= _LEAST_RUN and np.ptp(classes) == count - 1
    return is_unique and bool(is_run or _ID.search(covariate.name))


def _identifier_error(covariate: Covariate) -> ValueError:
    if covariate.has_decimal_commas:
        return ValueError(
            f"The covariate {covariate.name!r} is text that looks like numbers with a "
            f"decimal comma: {READ_COMMAS}"
        )
    return ValueError(
        f"The covariate {covariate.name!r} looks like an identifier: it has "
        f"{len(covariate.labels.classes)} different values. If it identifies subjects "
        "or litters, pass it as subjects, and not as a covariate. If it is a "
        "measurement, pass it as floats, or as dates."
    )


def _hides_a_group(matrix: CovariateMatrix, groups: Labels) -> bool:
    """Tell whether some combination of the covariates is constant in every group."""
    within = less_means(matrix.span, groups.codes)
    return whitener(within).shape[1] < matrix.span.shape[1]
