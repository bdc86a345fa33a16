"""Sets of subjects so alike in their covariates that they may change places."""

import numpy as np

from .._utils.linalg import basis
from .._utils.typing import Array

_EQUAL = 1e-7  # in a predicted share of a group


def stratify(groups: Array, covariates: Array, start: Array) -> Array:
    """Split the sets in `start` until each has fewer than three subjects a group.

    The groups are predicted from the covariates, and each split is at the median of
    the predictions' leading direction. So the units, order and coding of the
    covariates do not matter.
    """
    span, k = basis(covariates - covariates.mean(axis=0)), groups.max() + 1
    slopes = np.array([span[groups == i].sum(axis=0) for i in range(k)]).T
    predictions, strata, count = span @ slopes, np.empty(len(groups), dtype=int), 0
    parts = [np.flatnonzero(start == each) for each in np.unique(start)]
    while parts:
        part = parts.pop()
        if len(part) >= 3 * k and (halves := _halves(predictions[part])):
            parts += [part[half] for half in halves]
        else:
            strata[part], count = count, count + 1
    return strata


def _halves(predictions: Array) -> tuple[Array, Array] | None:
    """Two halves, as even as can be without parting equal predictions."""
    scores = predictions[:, 0]
    if predictions.shape[1] > 2:
        centred = predictions - predictions.mean(axis=0)
        scatter = centred.T @ centred
        # Rounded, so that rounding chooses neither among equal directions nor a sign.
        direction = np.linalg.eigh((scatter / (scatter.trace() + 1e-30)).round(7))[1][
            :, -1
        ]
        scores = (
            centred @ direction * np.sign(direction[np.argmax(abs(direction) > 1e-3)])
        )
    order = np.argsort(scores)
    ordered = scores[order]
    cuts = 1 + np.flatnonzero(ordered[1:] - ordered[:-1] > _EQUAL)
    if not len(cuts):
        return None
    cut = cuts[np.abs(cuts - len(order) / 2).argmin()]
    return order[:cut], order[cut:]


def mobility(groups: Array, strata: Array) -> float:
    """The labels that shuffles within strata move, over those that free ones do."""
    table = strata_table(groups, strata)
    sizes, n = table.sum(axis=1), len(groups)
    staying = np.sum((table**2).sum(axis=1) / sizes)
    return float((n - staying) / (n - np.sum(table.sum(axis=0) ** 2) / n))


def strata_table(groups: Array, strata: Array) -> Array:
    """The number of subjects in each stratum and group."""
    k = groups.max() + 1
    return np.bincount(strata * k + groups, minlength=(strata.max() + 1) * k).reshape(
        -1, k
    )
