"""Adjusting the mean and the spread for covariates: "Covariates" in `docs/method.md`.

That gives three kinds of residuals, each for its own use:

- *mean adjusted*, after step 1, for `curve_spreads`;
- *tested*, after step 2 with the groups left out of it;
- *at average*, after both steps with the groups in them, for every estimate.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._input.covariates import Covariate
from .._utils.batches import runs
from .._utils.linalg import TINY, means_by
from .._utils.typing import Array
from .centring import Centred
from .mean_model import MeanEffects
from .own_slopes import own_slope_columns
from .regression import Regression
from .reweighting import reweighted_residuals
from .spread_model import at_average_spread, attenuated_terms, row_weights, spread_terms


class CovariateColumns(NamedTuple):
    """One of the covariates."""

    name: str
    reading: str  # how it was read, in words
    width: int  # its number of columns
    by_group: bool = False  # whether each group has its own effect on the mean
    is_curved: bool = False  # whether it enters as a spline


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The covariates of n rows, and the residuals that estimates are made from.

    Those are in the units of `X`, and NaN where a value is missing.
    """

    terms: tuple[CovariateColumns, ...]
    columns: Array  # (n, their widths): one for each number and for each level
    mean_adjusted: Array  # (n, J)
    at_average: Array  # (n, J)

    @property
    def columns_by_name(self) -> dict[str, Array]:
        """Each term's own."""
        return _by_name(self.terms, self.columns)

    def own_columns(self, groups: Array, subjects: Array | None) -> Array | None:
        """The `own_slope_columns`, for the rows' `groups` and `subjects`."""
        columns = self.columns_by_name
        by_name = {
            term.name: columns[term.name] for term in self.terms if term.by_group
        }
        curved = [term.name for term in self.terms if term.is_curved]
        return own_slope_columns(by_name, curved, groups, subjects) if by_name else None

    def of_rows(self, rows: Array) -> "Adjustment":
        """These rows, in this order."""
        return replace(
            self,
            columns=self.columns[rows],
            mean_adjusted=self.mean_adjusted[rows],
            at_average=self.at_average[rows],
        )


@dataclass(frozen=True, eq=False)
class CovariateFit:
    """What the strata and the diagnostics need of the fit. It is not stored."""

    columns_by_name: dict[str, Array]  # (n, its width) for each covariate
    span: Array  # (n, rank), a basis of all those columns, and of any splines
    spread_terms: Array  # (n, their rank), with any nonlinear terms
    freedom_taken: Array  # (k, J), the covariates' share of it in each class

    def of_rows(self, rows: Array) -> "CovariateFit":
        """These rows, in this order."""
        return replace(
            self,
            columns_by_name={
                name: columns[rows] for name, columns in self.columns_by_name.items()
            },
            span=self.span[rows],
            spread_terms=self.spread_terms[rows],
        )


def _by_name(terms: tuple[CovariateColumns, ...], columns: Array) -> dict[str, Array]:
    places = runs(np.array([term.width for term in terms]))
    pairs = zip(terms, places, strict=True)
    return {term.name: columns[:, place] for term, place in pairs}


def adjust(
    fit: Regression,
    covariates: list[Covariate],
    columns: Array,
    subjects: Array | None,
    effects: MeanEffects,
) -> tuple[Centred, Adjustment, CovariateFit]:
    """The residuals to test, and all else.

    `columns` are those of the covariates, in the rows of the `fit`. `subjects` is None
    unless some have several of those rows.
    """
    terms = tuple(
        CovariateColumns(
            name=each.name,
            reading=each.reading,
            width=each.width,
            by_group=each.name in effects.by_group,
            is_curved=each.name in effects.curved,
        )
        for each in covariates
    )
    columns_by_name = _by_name(terms, columns)
    by_term = list(columns_by_name.values())
    centring = fit.centring
    groups = centring.groups
    centred = centring.centre(fit.adjusted)
    residuals = centred.residuals()
    corrected = fit.corrected(residuals)
    could_not_go = np.isnan(corrected).all(axis=1)  # see `make._fitted_exactly`
    corrected[could_not_go] = residuals[could_not_go]
    mean_adjusted = centring.centre_again(corrected)

    # Without the groups in the model, the test is a score test, whose replicates are
    # centred.
    z = spread_terms(by_term, fit.span, groups)
    as_one_group = np.zeros_like(groups)
    tested = centring.centre_again(
        at_average_spread(mean_adjusted, z, as_one_group, weights=fit.weights)
    )

    # An estimate needs the groups in it, or it would understate their difference. It
    # also counts subjects: an overfitted model would shrink the variances.
    counted = z
    if subjects is not None:
        counted = spread_terms(by_term, fit.span, groups, subjects)
        counted = attenuated_terms(counted, centring)
    weights = row_weights(mean_adjusted, counted, groups)
    reweighted = reweighted_residuals(fit, weights, corrected)
    at_average = at_average_spread(
        centring.centre_again(reweighted), counted, groups, subjects, fit.weights
    )

    adjustment = Adjustment(
        terms=terms,
        columns=columns,
        mean_adjusted=mean_adjusted.residuals(),
        at_average=centring.centre_again(at_average).residuals(),
    )
    covariate_fit = CovariateFit(
        columns_by_name=columns_by_name,
        span=fit.span,
        spread_terms=z.common,
        freedom_taken=_freedom_taken(fit, ~np.isnan(residuals)),
    )
    return tested._replace(means=centred.means), adjustment, covariate_fit


def _freedom_taken(fit: Regression, present: Array) -> Array:
    """The mean of 1 − `freedom` over each group's values at each point: (k, J)."""
    groups = fit.centring.groups
    taken = means_by((1 - fit.freedom) * present, groups)
    return taken / np.maximum(means_by(present, groups), TINY)
