"""What covariates do to the residuals: "Covariates" in `docs/method.md`.

They bring three kinds of residuals, each for its own use:

- *mean adjusted*, after step 1, for `curve_spreads` and the check of the slopes;
- *tested*, after step 2 with the groups left out of it;
- *at average*, after both steps with the groups in them, for every estimate.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._input.covariates import Covariate
from .._utils.batches import runs
from .._utils.linalg import TINY, means_by
from .._utils.typing import Array
from .centring import Centred
from .regression import Regression
from .reweighting import reweighted_residuals
from .spread_model import at_average_spread, row_weights, spread_terms


class Term(NamedTuple):
    """One of the covariates."""

    name: str
    reading: str  # how it was read, in words
    width: int  # its number of columns


@dataclass(frozen=True, eq=False)
class Adjustment:
    """What covariates bring to a sample of n rows, in k classes, at J points."""

    terms: tuple[Term, ...]
    columns: Array  # (n, their widths): one for each number and for each level
    # Fits stored by 0.3.0 lack these. The residuals are in the units of X, NaN in gaps.
    mean_adjusted: Array | None = None  # (n, J)
    at_average: Array | None = None  # (n, J)
    # Only a fit needs these, so they are not stored.
    span: Array | None = None  # (n, rank), a basis of the columns
    spread_terms: Array | None = None  # (n, their rank), with any bends
    freedom_taken: Array | None = None  # (k, J), the covariates' share of it

    @property
    def columns_by_name(self) -> dict[str, Array]:
        """Each term's own."""
        return _by_name(self.terms, self.columns)

    def of_rows(self, rows: Array) -> "Adjustment":
        """These rows, in this order."""
        by_row = "columns", "mean_adjusted", "at_average", "span", "spread_terms"
        return self._indexed(rows, *by_row)

    def of_classes(self, indices: list[int]) -> "Adjustment":
        """These classes, in this order. Their rows are for `of_rows` to take."""
        return self._indexed(indices, "freedom_taken")

    def without_estimates(self) -> "Adjustment":
        """For curves that are only tested."""
        return replace(self, mean_adjusted=None, at_average=None)

    def _indexed(self, index: Array | list[int], *names: str) -> "Adjustment":
        changes: dict[str, Any] = {}
        for name in names:
            if (values := getattr(self, name)) is not None:
                changes[name] = values[index]
        return replace(self, **changes)


def _by_name(terms: tuple[Term, ...], columns: Array) -> dict[str, Array]:
    places = runs(np.array([term.width for term in terms]))
    pairs = zip(terms, places, strict=True)
    return {term.name: columns[:, place] for term, place in pairs}


def adjust(
    fit: Regression, covariates: list[Covariate], columns: Array, subjects: Array | None
) -> tuple[Centred, Adjustment]:
    """The residuals to test, and all else.

    `columns` are those of the covariates, in the rows of the `fit`. `subjects` is None
    unless some have several of those rows.
    """
    terms = tuple(
        Term(name=each.name, reading=each.reading, width=each.width)
        for each in covariates
    )
    by_term = list(_by_name(terms, columns).values())
    centring = fit.centring
    groups = centring.groups
    centred = centring.centre(fit.adjusted)
    residuals = centred.residuals()
    corrected = residuals * fit.corrections
    could_not_go = np.isnan(corrected).all(axis=1)  # see `make._fitted_exactly`
    corrected[could_not_go] = residuals[could_not_go]
    mean_adjusted = centring.centre_again(corrected)

    # Without the groups in the model, the test is a score test, whose replicates are
    # centred.
    z = spread_terms(by_term, fit.span, groups)
    as_one_group = np.zeros_like(groups)
    tested = centring.centre_again(at_average_spread(mean_adjusted, z, as_one_group))

    # An estimate needs the groups in it, or it would understate their difference. It
    # also counts subjects: an overfitted model would shrink the variances.
    counted = z
    cells = None
    if subjects is not None:
        counted = spread_terms(by_term, fit.span, groups, subjects)
        cells = np.unique(subjects * (groups.max() + 1) + groups, return_inverse=True)[
            1
        ]
    weights = row_weights(mean_adjusted, counted, groups)
    reweighted = reweighted_residuals(fit, weights, corrected, cells)
    at_average = at_average_spread(
        centring.centre_again(reweighted), counted, groups, subjects
    )

    adjustment = Adjustment(
        terms=terms,
        columns=columns,
        mean_adjusted=mean_adjusted.residuals(),
        at_average=centring.centre_again(at_average).residuals(),
        span=fit.span,
        spread_terms=z.common,
        freedom_taken=_freedom_taken(fit, ~np.isnan(residuals)),
    )
    return tested._replace(means=centred.means), adjustment


def _freedom_taken(fit: Regression, present: Array) -> Array:
    """The mean of 1 − `freedom` over each group's values at each point: (k, J)."""
    groups = fit.centring.groups
    taken = means_by((1 - fit.freedom) * present, groups)
    return taken / np.maximum(means_by(present, groups), TINY)
