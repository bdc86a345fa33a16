"""Propensity-score strata, within which subjects are permuted.

The score is a linear prediction of the group from the covariates.
"""

import numpy as np

from .._utils.linalg import whitener
from .._utils.typing import Array

_EQUAL = 1e-7  # in a predicted share of a group
_LEAST_TO_SPLIT = 3  # subjects for each group; a convention
_NO_SCATTER = 1e-30  # of predicted shares, which is rounding
_DIGITS = 7  # to which their scatter is known
_CLEAR = 1e-3  # an entry of a unit vector whose sign is no rounding


def stratify(groups: Array, covariates: Array, start: Array) -> Array:
    """Split the sets in `start` until each has fewer than three subjects a group.

    The groups are predicted from the covariates, and each split is at the median of
    the predictions' leading direction. So the units, order and coding of the
    covariates do not matter.
    """
    k = groups.max() + 1
    centred = covariates - covariates.mean(axis=0)
    span = centred @ whitener(centred)
    slopes = np.array([span[groups == i].sum(axis=0) for i in range(k)]).T
    predictions = span @ slopes  # (n_subjects, k)

    strata = np.empty(len(groups), dtype=int)
    count = 0
    parts = [np.flatnonzero(start == each) for each in np.unique(start)]
    while parts:
        part = parts.pop()
        halves = None
        if len(part) >= _LEAST_TO_SPLIT * k:
            halves = _halves(_leading_scores(predictions[part]))
        if halves is None:
            strata[part] = count
            count += 1
        else:
            parts += [part[half] for half in halves]
    return strata


def _leading_scores(predictions: Array) -> Array:
    """The rows along the direction in which they vary most."""
    if predictions.shape[1] == 2:  # one group's share is what the other leaves
        return predictions[:, 0]
    centred = predictions - predictions.mean(axis=0)
    scatter = centred.T @ centred
    # Rounded, so that rounding chooses neither among equal directions nor a sign.
    scatter = (scatter / (scatter.trace() + _NO_SCATTER)).round(_DIGITS)
    _, directions = np.linalg.eigh(scatter)
    direction = directions[:, -1]
    first_clear = np.argmax(np.abs(direction) > _CLEAR)
    return centred @ direction * np.sign(direction[first_clear])


def _halves(scores: Array) -> tuple[Array, Array] | None:
    """Two halves, as even as can be without parting equal scores."""
    order = np.argsort(scores)
    cuts = 1 + np.flatnonzero(np.diff(scores[order]) > _EQUAL)
    if not len(cuts):
        return None
    nearest_middle = np.abs(cuts - len(order) / 2).argmin()
    cut = cuts[nearest_middle]
    return order[:cut], order[cut:]


def exchangeable_share(groups: Array, strata: Array) -> float:
    """How many labels a permutation within strata changes, relative to a free one.

    Among m subjects, of whom m_i are in group i, Σ m_i² / m keep theirs on average.
    """
    which, counts = strata_counts(groups, strata)
    n = len(groups)
    kept_within_strata = np.sum(counts**2 / np.bincount(strata)[which])
    kept_if_free = np.sum(np.bincount(groups) ** 2) / n
    return float((n - kept_within_strata) / (n - kept_if_free))


def least_exchangeable_share(groups: Array, strata: Array) -> float:
    """The same for the labels of one group, in the group for which it is least."""
    k = groups.max() + 1
    pairs, counts = np.unique(strata * k + groups, return_counts=True)
    sizes = np.bincount(groups)
    kept = np.bincount(pairs % k, counts**2 / np.bincount(strata)[pairs // k])
    return float(np.min((sizes - kept) / (sizes - sizes**2 / len(groups))))


def strata_counts(groups: Array, strata: Array) -> tuple[Array, Array]:
    """For each group in each stratum that has it, that stratum and its subjects there.

    A whole table could be huge: each subject can be a stratum in few of many groups.
    """
    k = groups.max() + 1
    pairs, counts = np.unique(strata * k + groups, return_counts=True)
    return pairs // k, counts
