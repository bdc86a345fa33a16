"""Matching the rows of `X` with the labels in `y` and `subjects`."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from sklearn.utils import _safe_indexing

from .._utils.typing import Array
from .._utils.warnings import DataWarning, Notice
from .covariates import Covariate, read_covariates
from .curves import check_in_memory
from .labels import Labels, look_alike, read_groups, read_labels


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
    notices: list[Notice]

    def part(self, data: Data, rows: Array) -> Data:
        """The arguments for a fit of some rows."""
        subjects = self.subjects and self.subjects.codes[rows]
        covariates = _take(data.covariates, rows) if self.covariates else None
        return Data(
            _take(data.X, rows), self.groups.of_rows(rows), subjects, covariates
        )


def read_rows(data: Data, shape: tuple[int, ...] | None = None) -> Rows:
    """Read all but `X`, which has this `shape` if it has been read."""
    shape, groups = shape or _shape_of(data.X), read_groups(data.y)
    _check_length(shape, len(groups.codes), "y")
    subjects, covariates, notices = None, [], []
    if data.subjects is not None:
        subjects = read_labels(data.subjects, "subjects")
        _check_length(shape, len(subjects.codes), "subjects")
        if twins := look_alike(subjects.names):
            text = f"{twins}They count as two subjects; clean subjects if they are one."
            notices.append(Notice("look-alike subjects", text, DataWarning))
    if data.covariates is not None:
        covariates = read_covariates(data.covariates)
        _check_length(shape, len(covariates[0].labels.codes), "covariates")
        for each in filter(Covariate.twins, covariates):
            text = (
                f"{each.twins()}They count as two; clean {each.name!r} if they are one."
            )
            notices.append(Notice("look-alike levels", text, DataWarning))
    indexed = [(v, k) for k, v in data._asdict().items() if _index(v) is not None]
    for other in indexed[1:]:
        notices += _check_indexes(*indexed[0], *other)
    return Rows(groups, subjects, covariates, notices)


def _take(table: Any, rows: Array) -> Any:
    try:
        return _safe_indexing(table, rows)
    except (TypeError, IndexError):  # an FDataGrid; pyarrow in older scikit-learn
        return table.take(rows)


def _shape_of(X: Any) -> tuple[int, ...]:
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


def _check_indexes(first: Any, name: str, second: Any, other: str) -> Iterator[Notice]:
    left, right = _index(first), _index(second)
    if left.equals(right):
        return
    if all({a} == {b} for a, b in zip(left, right, strict=True)):  # in another dtype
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
            yield Notice(
                f"index of {other}",
                f"The indexes of {name} and {other} disagree: row {row} (counting from "
                f"0) is {a!r} in {name} and {b!r} in {other}, and {remedy}",
                DataWarning,
            )
            return
