"""`y` and `subjects`, in any accepted form, as sorted classes and each row's class."""

import datetime as dt
import unicodedata
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .._utils.checks import MAX_GROUPS
from .._utils.text import joined_up_to
from .._utils.typing import Array
from .columns import column_names, columns_of, is_categorical, ordered_levels
from .curves import STACK
from .factors import Factor, make_factor
from .foreign import unwrap_cells
from .missing import is_missing
from .points import as_points

UNNAMED = "group"  # the factor's name, if `y` is one column without any
_FOLD_HINT = (
    "In cross-validation, pass cv=StratifiedKFold(...) with at least two curves of "
    "each group in every fold."
)
PASS_SUBJECTS = (
    "If y holds subject IDs, pass it as subjects, and the groups to compare as y."
)
_CONTINUOUS = (
    "A measurement such as age cannot be a group. To test whether the spread changes "
    "with it, use Levene(trend=True). To adjust for it, pass it as covariates."
)


class Labels(NamedTuple):
    """A label for each row."""

    classes: Array  # the distinct labels, sorted; tuples for several factors
    codes: Array  # each row's index among them
    shown: Array  # those indices, in the order in which to show the classes
    factors: tuple[Factor, ...] = ()  # of the groups; other labels have none

    @property
    def names(self) -> list[Any]:
        """The classes as plain values."""
        return plain(self.classes)

    def of_rows(self, rows: Array) -> Array:
        """The labels of some rows."""
        return self.classes[self.codes[rows]]


def read_labels(y: Any, name: str = "y") -> Labels:
    """Read a sequence of labels, or a table of factors as their combinations."""
    return combined(_read_columns(y, columns_of(y, name), name))


def _read_columns(table: Any, columns: list[Any], name: str) -> list[Labels]:
    """Each on its own, so that an error can name the column."""
    if len(columns) == 1 and not column_names(table):
        return [read_factor(columns[0], name)]
    names = factor_names(table, len(columns))
    return [
        read_factor(column, f"Column {own!r} of {name}")
        for column, own in zip(columns, names, strict=True)
    ]


def factor_names(y: Any, count: int) -> list[str]:
    """The names of `y`'s columns. Without any, they are x0, x1 and so on."""
    names = column_names(y)
    if names is not None and len(names) == count:
        return names
    if count > 1:
        return [f"x{number}" for number in range(count)]
    name = getattr(y, "name", None)
    return [name if name and isinstance(name, str) else UNNAMED]


def combined(factors: list[Labels]) -> Labels:
    """The combinations that occur."""
    if len(factors) == 1:
        return factors[0]
    codes = factors[0].codes
    for factor in factors[1:]:
        codes = codes * len(factor.classes) + factor.codes
        if codes.max() < 4 * len(codes):  # counting is much quicker than sorting
            codes = (np.bincount(codes).astype(bool).cumsum() - 1)[codes]
        else:
            codes = np.unique(codes, return_inverse=True)[1]
    rows = a_row_of_each(codes)
    found = [factor.codes[rows] for factor in factors]
    levels = [plain(f.classes[each]) for f, each in zip(factors, found, strict=True)]
    ranks = [np.argsort(f.shown)[each] for f, each in zip(factors, found, strict=True)]
    classes = np.fromiter(zip(*levels, strict=True), dtype=object)
    return Labels(classes, codes, np.lexsort(ranks[::-1]))


def a_row_of_each(codes: Array) -> Array:
    """For each code, the first row that has it."""
    rows = np.full(codes.max() + 1, len(codes))
    np.minimum.at(rows, codes, np.arange(len(codes)))
    return rows


def plain(labels: Array) -> list[Any]:
    """As `tolist`, which would turn times in nanoseconds into integers."""
    if labels.dtype.kind not in "mM" or np.datetime_data(labels.dtype)[0] != "ns":
        return labels.tolist()
    coarse = labels.astype(f"{labels.dtype.kind}8[us]")
    return coarse.tolist() if (coarse == labels).all() else list(labels)


def read_groups(y: Any, may_be_continuous: bool = False) -> Labels:
    """Read `y`, and refuse one that holds curves or, by default, measurements."""
    if y is None:
        raise ValueError(
            "A test requires y to be passed, but the target y is None. Pass the group "
            "label of each curve."
        )
    columns = columns_of(y, "y")
    by_column = _read_columns(y, columns, "y")
    labels = combined(by_column)
    shape = len(labels.codes), len(columns)
    hardly_repeats = len(columns) > 1 and len(labels.classes) > len(labels.codes) / 2
    if hardly_repeats and not may_be_continuous:
        raise ValueError(
            f"y has shape {shape} and its rows hardly repeat, so it does not hold one "
            f"label for each curve. {_CONTINUOUS} {STACK}"
        )
    if len(labels.classes) > MAX_GROUPS and not may_be_continuous:
        return labels  # which `check_groups` will refuse
    if len(columns) == 1 and (parts := _split_tuples(labels)):
        columns = by_column = parts
    rows = a_row_of_each(labels.codes)
    names = factor_names(y, len(columns))
    factors = [
        _as_factor(name, column, levels, rows)
        for name, column, levels in zip(names, columns, by_column, strict=True)
    ]
    return labels._replace(factors=tuple(factors))


def _split_tuples(labels: Labels) -> list[Labels]:
    """A column for each place in labels that are tuples; none if they are not."""
    lengths = {len(each) if isinstance(each, tuple) else 0 for each in labels.classes}
    if len(lengths) > 1 or max(lengths) < 2:
        return []
    try:
        parts = [
            read_factor(np.fromiter(values, dtype=object), "y")
            for values in zip(*labels.classes, strict=True)
        ]
    except (TypeError, ValueError):  # they can be sorted only as wholes
        return []
    return [part._replace(codes=part.codes[labels.codes]) for part in parts]


def _as_factor(name: str, column: Any, labels: Labels, rows: Array) -> Factor:
    """A column of `y` at the given rows, which are one of each group."""
    levels = labels.classes[labels.shown]
    codes = np.argsort(labels.shown)[labels.codes[rows]]
    return make_factor(
        name,
        levels,
        labels=plain(levels),
        codes=codes,
        positions=_positions(levels, column),
        is_categorical=is_categorical(column),
    )


def _positions(labels: Array, column: Any) -> Array | None:
    """The labels' places among the levels of an ordered column; None for any other."""
    levels = ordered_levels(column)
    if levels is None:
        return None
    places = {_key(level): place for place, level in enumerate(levels)}
    return np.array([places[_key(label)] for label in labels])


def check_groups(labels: Labels) -> None:
    """Require two groups of two curves, and no more groups than the limit."""
    names = labels.names
    sizes = np.bincount(labels.codes)
    if len(names) < 2:
        raise ValueError(
            f"y has only one group (1 class, {names[0]!r}), and a test needs at least "
            f"two groups. Pass the curves of all groups. {_FOLD_HINT}"
        )
    alone = [name for name, size in zip(names, sizes, strict=True) if size == 1]
    if alone:
        if len(alone) > 2:
            hint = _CONTINUOUS
        elif twins := look_alike(names):
            hint = f"{twins}. Clean y if they are one."
        else:
            hint = _FOLD_HINT
        more = f" (so do {len(alone) - 1} more groups)" if alone[1:] else ""
        raise ValueError(
            f"Group {alone[0]!r} has only one curve{more}, and a covariance needs at "
            "least two. Drop such groups, and check that y holds group "
            f"labels and not measurements. {hint}".rstrip()
        )
    if len(names) > MAX_GROUPS:
        raise ValueError(
            f"y has {len(names):,} groups, past the limit of {MAX_GROUPS:,}. "
            f"{PASS_SUBJECTS}"
        )


def look_alike(names: list[Any]) -> str:
    """Words on the first two labels that may be meant as one, or nothing."""
    seen: dict[Any, Any] = {}
    for name in names:
        other = seen.setdefault(_plainest(name), name)
        if other is not name:
            how = "case, surrounding spaces or the encoding of accents"
            how = "rounding" if isinstance(name, float) else how
            return f"The labels {other!r} and {name!r} differ only by {how}"
    return ""


def find_pair(classes: Array, pair: Any, name: str, remedy: str = "") -> list[int]:
    """The indices of two different labels among the classes."""
    index = {_key(each): i for i, each in enumerate(classes)}
    found = []
    if isinstance(pair, list | tuple) or np.ndim(pair) == 1:
        with suppress(KeyError, TypeError):  # unknown, or unhashable
            found = [index[_key(one)] for one in pair]
    if len(found) != 2 or found[0] == found[1]:
        raise ValueError(
            f"{name} must be two different labels from {plain(classes)}; got "
            f"{pair!r}.{remedy}"
        )
    return found


class Combination(tuple[Any, ...]):
    """The levels of several factors: a tuple that prints with their names."""

    names: tuple[str, ...]

    def __repr__(self) -> str:
        pairs = zip(self.names, self, strict=True)
        return f"({', '.join(f'{name} = {level}' for name, level in pairs)})"


def with_names(classes: Array, factors: tuple[Factor, ...]) -> Array:
    """The classes as they are to be shown, which equal them."""
    if len(factors) < 2:
        return classes
    combinations = [Combination(each) for each in classes]
    for each in combinations:
        each.names = tuple(factor.name for factor in factors)
    return np.fromiter(combinations, dtype=object)


def find_label(labels: list[Any], label: Any, name: str) -> int:
    """The index of one among them. `name` is what gave it."""
    with suppress(KeyError, TypeError):  # unknown, or unhashable
        return {_key(each): i for i, each in enumerate(labels)}[_key(label)]
    listed = joined_up_to([repr(each) for each in labels])
    raise ValueError(f"{name} must be one of {listed}; got {label!r}.")


def _key(label: Any) -> Any:
    """One form for a label, since equal times of two types have unequal hashes."""
    if isinstance(label, list | tuple):
        return tuple(map(_key, label))
    if isinstance(label, dt.date | dt.timedelta | np.datetime64 | np.timedelta64):
        time = as_points([label])
        kind = time.dtype.kind
        unit = np.datetime_data(time.dtype)[0]
        return kind, plain(time if unit == "ns" else time.astype(f"{kind}8[us]"))[0]
    return label


def _plainest(name: Any) -> Any:
    if isinstance(name, tuple):
        return tuple(map(_plainest, name))
    if isinstance(name, bytes):  # as pandas.read_sas gives text
        name = name.decode("latin-1")
    if isinstance(name, str):
        return unicodedata.normalize("NFC", name).strip().casefold()
    return f"{name:.14g}" if isinstance(name, float) else name


def _distinct(column: Any) -> tuple[Array, Array]:
    """The values, with few repeats, and each row's place among them.

    A frame's own hashing is many times as fast as sorting its text.
    """
    if hasattr(column, "factorize"):  # pandas
        with suppress(TypeError):  # unhashable
            places, values = column.factorize(use_na_sentinel=False)
            return np.asarray(values), places
    kind = type(getattr(column, "dtype", None)).__name__
    if kind in ("String", "Categorical", "Enum") and not column.null_count():  # polars
        column = column.cast(str)
        values = column.unique()
        places = column.replace_strict(values, np.arange(len(values)))
        return np.asarray(values), places.to_numpy()
    dtype = getattr(column, "dtype", getattr(column, "type", None))
    if getattr(dtype, "time_zone", None) or getattr(dtype, "tz", None):
        # From polars and Arrow, NumPy would take these in UTC.
        listed = column.to_pylist() if hasattr(column, "to_pylist") else list(column)
        return np.array(listed, dtype=object), np.arange(len(listed))
    if hasattr(column, "to_pylist") and column.null_count:
        column = np.array(column.to_pylist(), object)  # or Arrow would fill them in
    values = unwrap_cells(np.asarray(column))
    if values.dtype.kind in "biufmM":
        return np.unique(values, return_inverse=True)
    return values, np.arange(len(values))


def _labels_and_places(column: Any) -> tuple[Array, Array]:
    labels, places = _distinct(column)
    if labels.dtype == object and all(isinstance(label, float) for label in labels):
        labels = labels.astype(float)
    return labels, places


def missing_rows(column: Any) -> Array:
    """Mask of the rows that are NaN, None or blank."""
    labels, places = _labels_and_places(column)
    return _are_missing(labels)[places]


def _are_missing(labels: Array) -> Array:
    if labels.dtype.kind in "biufmM":
        return np.isnan(labels)
    return np.fromiter(map(is_missing, labels), bool, len(labels))


def read_factor(column: Any, name: str) -> Labels:
    """Read one column of labels."""
    labels, places = _labels_and_places(column)
    is_bad = _are_missing(labels)
    if labels.dtype.kind == "f":
        is_bad |= np.isinf(labels)
    if is_bad.any():
        missing = np.flatnonzero(is_bad[places])
        raise ValueError(
            f"{name} has {len(missing)} missing label(s) (NaN, infinite, None or "
            f"blank), the first in row {missing[0]} (counting from 0). Drop those "
            "rows, or fill in their labels."
        )
    try:
        classes, codes = np.unique(labels, return_inverse=True)
    except TypeError as error:
        kinds = ", ".join(sorted({type(label).__name__ for label in labels}))
        raise TypeError(
            f"{name} mixes labels of types that cannot be sorted ({kinds}). Convert "
            "them to one type, for instance with str."
        ) from error
    if classes.dtype == object and all(map(np.isscalar, classes)):
        classes = np.array(classes.tolist())
    positions = _positions(classes, column)
    shown = np.arange(len(classes)) if positions is None else np.argsort(positions)
    return Labels(classes, codes[places], shown)
