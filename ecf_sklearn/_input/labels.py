"""`y`, in any accepted form, as sorted classes and each row's class."""

import unicodedata
from collections import Counter
from typing import Any

import numpy as np

from .._typing import Array
from .._warnings import warn
from .missing import is_missing

_FOLD_HINT = (
    "If this is a fold of GridSearchCV or cross_val_score, whose default folds are "
    "not stratified, pass cv=StratifiedKFold(...) with at least two curves of each "
    "group in every fold."
)


def read_labels(y: Any) -> tuple[Array, Array]:
    """Return the sorted distinct labels, and for each row its index among them."""
    labels = _as_vector(y)
    if labels.dtype.kind not in "biu":
        missing = [row for row, label in enumerate(labels) if is_missing(label)]
        if labels.dtype.kind == "f":
            missing = sorted({*missing, *np.flatnonzero(np.isinf(labels))})
        if missing:
            raise ValueError(
                f"y has {len(missing)} missing label(s) (NaN, infinite, None or "
                f"blank), the first in row {missing[0]} (counting from 0). Drop those "
                "rows from X and y, or fill in their group."
            )
    try:
        classes, codes = np.unique(labels, return_inverse=True)
    except TypeError as error:
        kinds = ", ".join(sorted({type(label).__name__ for label in labels}))
        raise TypeError(
            f"y mixes labels of types that cannot be sorted ({kinds}). Convert them "
            "to one type, for instance with [str(label) for label in y]."
        ) from error
    if classes.dtype == object and all(map(np.isscalar, classes)):
        classes = np.array(classes.tolist())
    return classes, codes


def check_rows_match(X: Any, y: Any, shape: tuple[int, ...], n_labels: int) -> None:
    """Require one label for each curve, in the curves' order."""
    if shape and shape[0] != n_labels:
        remedy = "Pass one label for each row."
        if shape[1:] == (n_labels,):
            remedy = "X looks transposed, as its columns match y: pass X.T."
        raise ValueError(
            f"X and y differ in length: X has {shape[0]} rows (curves) and y has "
            f"{n_labels} labels. {remedy}"
        )
    if (
        hasattr(X, "iloc")
        and hasattr(y, "iloc")
        and not X.index.equals(y.index)
        and Counter(X.index) == Counter(y.index)
    ):
        raise ValueError(
            "The indexes of X and y hold the same labels in a different order, and "
            "rows are matched by position. Align them with y.loc[X.index], or pass "
            "y.to_numpy() if the positions are right."
        )


def check_groups(classes: Array, sizes: Array) -> None:
    """Require two groups of two curves, and warn of labels that look like typos."""
    names = classes.tolist()
    if len(names) < 2:
        raise ValueError(
            f"y has only one group (1 class, {names[0]!r}), and a test needs at least "
            f"two groups. {_FOLD_HINT}"
        )
    twins = _look_alike(names)
    alone = [name for name, size in zip(names, sizes, strict=True) if size == 1]
    if alone:
        more = f" (so do {len(alone) - 1} more groups)" if alone[1:] else ""
        raise ValueError(
            f"Group {alone[0]!r} has only one curve{more}, and a covariance needs at "
            "least two. Drop or merge such groups, and check that y holds group "
            f"labels and not measurements. {twins}{_FOLD_HINT}"
        )
    if twins:
        warn(f"{twins}They are tested as separate groups; clean y if they are one.")


def _as_vector(y: Any) -> Array:
    if y is None:
        raise ValueError(
            "A test requires y to be passed, but the target y is None. Pass the group "
            "label of each curve."
        )
    if np.ma.is_masked(y):
        y = np.where(y.mask, np.nan, y.data.astype(object))
    # As objects, or NumPy would turn ["a", nan] and [1, "1"] into strings.
    labels = np.asarray(y, dtype=object if isinstance(y, list | tuple) else None)
    if labels.ndim == 2 and labels.shape[1] == 1:
        labels = labels[:, 0]
    if labels.ndim != 1:
        raise ValueError(
            f"y must hold one label for each curve; got shape {labels.shape}. Pass a "
            "single column, joining several factors into one label if need be."
        )
    if labels.dtype == object and all(isinstance(label, float) for label in labels):
        return labels.astype(float)
    return labels


def _look_alike(names: list[Any]) -> str:
    seen: dict[Any, Any] = {}
    for name in names:
        key, how = name, ""
        if isinstance(name, str):
            key = unicodedata.normalize("NFC", name).strip().casefold()
            how = "case, surrounding spaces or the encoding of accents"
        elif isinstance(name, float):
            key, how = f"{name:.14g}", "rounding"
        if key in seen:
            return f"The labels {seen[key]!r} and {name!r} differ only by {how}. "
        seen[key] = name
    return ""
