"""Checks for serial correlation between the rows of `X`, and for undeclared pairs.

Files keep a subject's trials, and consecutive days, next to each other, and list pairs
in the same order in each group. Each check compares the dot products of such rows with
those of any two rows. The rows' variances can also be serially correlated, as in
volatility clustering.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.stats import rankdata

from .._input.factors import values_of
from .._sample import Sample
from .._utils.batches import some_columns
from .._utils.linalg import less_means
from .._utils.ranks import centred_ranks
from .._utils.typing import Array
from .._utils.warnings import Notice, caution

# The most that are looked at.
_COLUMNS = 64
_LAGS = 50
_CLEAR = 3.5  # standard errors
# The shift of a statistic, in its own deviations, that takes a 5% level to about 8%,
# and that which takes it to about 25%.
_HARM = 0.25
_GREAT_HARM = 1.0
_PAIRED = 0.2  # the correlation from which pairs cost power
_ADJOINING = 0.4  # that from which the ends of blocks raise the type I error rate
_PERSISTENT = 0.15  # that of neighbours' sizes, from which they do
_SILENCE = (
    "If the curves are independent and the rows only sorted, say so with "
    "subjects=range(len(X))."
)


def dependent_rows(sample: Sample) -> Iterator[Notice]:
    """Warn of correlated rows, in a fit that got no subjects."""
    groups = _directions(sample)
    variances = np.array([_product_variance(each) for each in groups])
    correlations = _correlations_by_lag(groups, variances)
    harm = _harm(correlations, groups, variances)
    if harm > _HARM:
        effect = (
            "makes the p-value far" if harm > _GREAT_HARM else "can make the p-value"
        )
        if sample.covariates is None:
            other = "something that changes the curves, which is then a covariate"
        else:
            other = "a covariate that is missing or fits badly, as a curved one does"
        yield caution(
            "dependent rows",
            cause="Neighbouring rows of X are serially correlated (r = "
            f"{min(correlations[0], 1):.2f}), as a subject's trials or consecutive "
            f"days are, and treating them as independent {effect} too small",
            remedy="For repeated measures, pass the subject IDs with fit(X, y, "
            "subjects=...). For consecutive days, pass separate blocks of days as "
            f"subjects. The rows may also be sorted by {other}. {_SILENCE}",
        )
    elif correlation := _correlation_as_pairs(groups):
        yield caution(
            "dependent rows",
            cause="The groups' rows match as pairs, first with first and so on "
            f"(correlation {correlation:.2f}), and treating them as independent makes "
            "the p-value too large",
            remedy="For paired curves, pass the subject IDs with fit(X, y, "
            f"subjects=...). {_SILENCE}",
        )
    elif correlation := _persistence_of_size(sample):
        yield caution(
            "dependent rows",
            cause="The variances of neighbouring rows of X are serially correlated "
            f"(rank correlation {correlation:.2f}), as in calm and volatile periods, "
            "and treating the rows as independent makes the p-value too small",
            remedy="Pass separate blocks of days, each longer than such a period, as "
            "subjects in fit(X, y, subjects=...). The rows may also be one subject's "
            f"trials, or sorted by a covariate. {_SILENCE}",
        )


def dependent_subjects(sample: Sample) -> Iterator[Notice]:
    """Warn if consecutive subjects are serially correlated."""
    if sample.subjects is None or not sample.is_nested or sample.variation == "within":
        return
    total = 0.0  # of the dot products across a border between two subjects
    count = 0
    variance = 0.0  # of that total, if the subjects are independent
    for rows, directions in zip(sample.groups, _directions(sample), strict=True):
        as_in_x = np.argsort(sample.rows[rows])
        whose = sample.subjects[rows][as_in_x]
        lasts = np.flatnonzero(np.diff(whose))
        if len(lasts) >= len(np.unique(whose)):
            return  # a subject's rows do not follow each other
        total += np.vdot(directions[lasts], directions[lasts + 1])
        count += len(lasts)
        variance += len(lasts) * _product_variance(directions)
    if total > max(_CLEAR * np.sqrt(variance), _ADJOINING * count):
        yield caution(
            "dependent subjects",
            cause="Consecutive subjects are serially correlated (r = "
            f"{min(total / count, 1):.2f} between one's last curve and the next one's "
            "first), as adjoining blocks of days are, and that makes the p-value too "
            "small",
            remedy="Leave out some days between the blocks. If the subjects are "
            "independent and only sorted, this does not apply.",
        )
    elif correlation := _persistence_of_size(sample):
        yield caution(
            "dependent subjects",
            cause="The variances of consecutive subjects are serially correlated "
            f"(rank correlation {correlation:.2f}), as with blocks of days that are "
            "shorter than a calm or a volatile period, and that makes the p-value "
            "too small",
            remedy="Make the blocks longer, and leave out some days between them. If "
            "the subjects are independent and only sorted, this does not apply.",
        )


def _persistence_of_size(sample: Sample) -> float:
    """The rank correlation of neighbouring subjects' mean squares; 0 unless clear.

    They are neighbours within their group, in the order of `X`.
    """
    if _is_sorted_by_a_predictor(sample):  # whose effect on the size is the question
        return 0.0
    v = sample.standardised
    squares = np.einsum("ij,ij->i", v, v)
    if sample.present is not None:
        squares /= np.maximum(sample.present.sum(axis=1), 1)
    sizes = sample.visit_means(squares[:, None])[:, 0]
    first_rows = np.minimum.reduceat(sample.rows, sample.visits)
    total = 0.0  # of the products of neighbours' standardised ranks, beyond chance
    count = 0
    for visits in sample.visit_groups:
        ranks = centred_ranks(sizes[visits][np.argsort(first_rows[visits])])
        if ranks.any():
            scores = ranks / ranks.std()
            total += scores[1:] @ scores[:-1] + 1  # any two have a mean of −1 / (c − 1)
            count += len(scores) - 1
    is_clear = total > max(_CLEAR * np.sqrt(count), _PERSISTENT * count)
    return min(total / count, 1) if is_clear else 0.0


def _is_sorted_by_a_predictor(sample: Sample) -> bool:
    """Tell whether a continuous column or a covariate of a term follows the rows."""
    if not sample.regressors:
        return False
    columns = values_of(sample.regressors.continuous.values(), sample.rows)
    if sample.covariates is not None:
        columns = np.hstack([columns, sample.covariates.columns])
    as_in_x = np.lexsort((sample.rows, sample.row_codes))
    centred = less_means(rankdata(columns, axis=0), sample.row_codes)[as_in_x]
    neighbours = np.sum(centred[1:] * centred[:-1], axis=0)
    return bool((neighbours > _PERSISTENT * np.sum(centred**2, axis=0)).any())


def _directions(sample: Sample) -> list[Array]:
    """Each group's rows in the order of `X`, whose dot products are correlations.

    They are cut to one length, so that no outlier rules, then centred, and scaled to a
    mean square length of 1.
    """
    v = some_columns(sample.standardised, _COLUMNS)
    v = v / np.maximum(np.linalg.norm(v, axis=1, keepdims=True), 1e-100)
    groups = []
    for rows in sample.groups:
        as_in_x = np.argsort(sample.rows[rows])
        group = v[rows][as_in_x]
        group -= group.mean(axis=0)
        length = np.linalg.norm(group) / np.sqrt(len(group))
        groups.append(group / max(length, 1e-6))
    return groups


def _product_variance(rows: Array) -> float:
    """The variance of the dot product of two different centred rows."""
    n = len(rows)
    own = np.einsum("ij,ij->i", rows, rows)
    all_squares = np.sum((rows.T @ rows) ** 2)
    mean_square = (all_squares - own @ own) / (n * (n - 1))
    mean = -own.mean() / (n - 1)
    return max(float(mean_square - mean**2), 1e-12)


def _correlations_by_lag(groups: list[Array], variances: Array) -> list[float]:
    """Those of rows 1, 2, … apart, until one is lost in noise.

    The first must be clear, and the others beyond one standard error.
    """
    sizes = np.array([len(group) for group in groups])
    varies = np.array([group.any() for group in groups])
    by_chance = -1.0 * varies / (sizes - 1)  # the mean product of any two centred rows
    correlations: list[float] = []
    for lag in range(1, _LAGS):
        counts = np.maximum(sizes - lag, 0)
        products = sum(np.vdot(group[lag:], group[:-lag]) for group in groups)
        excess = products - counts @ by_chance
        error = np.sqrt(counts @ variances)
        if excess <= (_CLEAR if lag == 1 else 1) * error + 1e-9:
            break
        correlations.append(excess / counts.sum())
    return correlations


def _harm(correlations: list[float], groups: list[Array], variances: Array) -> float:
    """By how many of its own deviations these correlations shift an integral.

    The products v(s) v(t) are correlated as the square, so the statistic grows by the
    share 2 Σ r². Its relative deviation is √(2 / df).
    """
    n_components = min(1 / variances.mean(), groups[0].shape[1])
    df = (len(groups) - 1) * n_components * (n_components + 1) / 2
    return float(2 * np.square(correlations).sum() * np.sqrt(df / 2))


def _correlation_as_pairs(groups: list[Array]) -> float:
    """That of row i in a group with row i in the next of its size; 0 unless clear."""
    total = 0.0
    count = 0
    variance = 0.0  # of that total, if the rows were paired at random
    for a, b in pairwise(groups):
        if len(a) == len(b):
            total += np.vdot(a, b)
            count += len(a)
            variance += np.vdot(a.T @ a, b.T @ b) / (len(a) - 1)
    is_clear = total > max(_CLEAR * np.sqrt(abs(variance)), _PAIRED * count)
    return total / count if is_clear else 0.0
