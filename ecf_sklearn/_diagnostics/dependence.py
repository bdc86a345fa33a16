"""Rows that are not independent, as far as their order shows it.

Files keep a subject's trials, and consecutive days, next to each other, and list pairs
in the same order in each group.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from .._sample import Sample
from .._utils.batches import some_columns
from .._utils.typing import Array
from .._utils.warnings import Notice, caution

_COLUMNS, _LAGS = 64, 50  # the most that are looked at
_CLEAR = 3.5  # standard errors
# The shift of a statistic, in its own deviations, that takes a 5% level to about 8%.
_HARM = 0.25
_PAIRED = 0.2  # the correlation from which pairs cost power
_ADJOINING = 0.4  # that from which the ends of blocks raise the error rate
_SILENCE = (
    "If the curves are independent and the rows only sorted, say so with "
    "subjects=range(len(X))."
)


def dependent_rows(sample: Sample) -> Iterator[Notice]:
    """The caution for a fit that got no subjects."""
    groups = _directions(sample)
    variances = np.array([_variance(each) for each in groups])
    if correlation := _neighbours(groups, variances):
        yield caution(
            "dependent rows",
            f"Neighbouring rows of X are alike (correlation {correlation:.2f}), as a "
            "subject's trials or consecutive days are, and taking them as independent "
            "makes the p-value far too small. Say whom each curve came from with "
            "fit(X, y, subjects=...); for consecutive days, give separate blocks of "
            f"days as subjects. {_SILENCE}",
        )
    elif correlation := _pairs(groups):
        yield caution(
            "dependent rows",
            f"The groups' rows match as pairs, first with first and so on (correlation "
            f"{correlation:.2f}), and taking them as independent makes the p-value too "
            "large. Say whom each curve came from with fit(X, y, subjects=...). "
            f"{_SILENCE}",
        )


def dependent_subjects(sample: Sample) -> Iterator[Notice]:
    """The caution for nested subjects of which each begins as the last one ended."""
    if sample.subjects is None or not sample.is_nested or sample.variation == "within":
        return
    groups, total, count, noise = _directions(sample), 0.0, 0, 1e-12
    variances = [_variance(each) for each in groups]
    for rows, own, variance in zip(sample.groups, groups, variances, strict=True):
        whose = sample.subjects[rows][np.argsort(sample.rows[rows])]
        if len(ends := np.flatnonzero(np.diff(whose))) >= len(np.unique(whose)):
            return  # they are not in runs
        total, count = total + np.vdot(own[ends], own[ends + 1]), count + len(ends)
        noise += len(ends) * variance
    if total > max(_CLEAR * np.sqrt(noise), _ADJOINING * count):
        yield caution(
            "dependent subjects",
            "Each subject's first curve is like the last one of the subject before "
            f"(correlation {min(total / count, 1):.2f}), as with adjoining blocks of "
            "days, and that makes the p-value too small. Leave out some days between "
            "the blocks. If the subjects are independent and only sorted, this does "
            "not apply.",
        )


def _directions(sample: Sample) -> list[Array]:
    """Each group's rows in the user's order: cut to one length, centred and scaled."""
    v = some_columns(sample.standardised, _COLUMNS)
    v = v / np.maximum(np.linalg.norm(v, axis=1, keepdims=True), 1e-100)
    groups = [v[rows][np.argsort(sample.rows[rows])] for rows in sample.groups]
    for group in groups:
        group -= group.mean(axis=0)
        group /= max(np.linalg.norm(group) / np.sqrt(len(group)), 1e-6)
    return groups


def _variance(rows: Array) -> float:
    """That of the dot product of two different rows."""
    n, own = len(rows), np.einsum("ij,ij->i", rows, rows)
    squares = np.sum((rows.T @ rows) ** 2) - own @ own
    return max(float(squares / (n * (n - 1)) - (own.mean() / (n - 1)) ** 2), 1e-12)


def _neighbours(groups: list[Array], variances: Array) -> float:
    """The correlation of neighbours if it is clear and harmful, or else 0."""
    correlations: list[float] = []
    for lag in range(1, _LAGS):
        counts = np.array([max(len(each) - lag, 0) for each in groups])
        # Any two centred rows have a mean product of −1 / (n − 1).
        total = sum(
            np.vdot(each[lag:], each[:-lag]) + count * each.any() / (len(each) - 1)
            for each, count in zip(groups, counts, strict=True)
        )
        if total <= (_CLEAR if lag == 1 else 1) * np.sqrt(counts @ variances) + 1e-9:
            break
        correlations.append(total / counts.sum())
    # Products are correlated as the square, and more components leave less noise.
    dimension = min(1 / variances.mean(), groups[0].shape[1])
    df = (len(groups) - 1) * dimension * (dimension + 1) / 2
    harm = 2 * np.square(correlations).sum() * np.sqrt(df / 2)
    return min(correlations[0], 1) if harm > _HARM else 0.0


def _pairs(groups: list[Array]) -> float:
    """The same, for row i of a group and of the next one of its size."""
    total = count = noise = 0.0
    for a, b in pairwise(groups):
        if len(a) == len(b):
            total, count = total + np.vdot(a, b), count + len(a)
            noise += np.vdot(a.T @ a, b.T @ b) / (len(a) - 1)
    is_clear = total > max(_CLEAR * np.sqrt(abs(noise)), _PAIRED * count)
    return total / count if is_clear else 0.0
