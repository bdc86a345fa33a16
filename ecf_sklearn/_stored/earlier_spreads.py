"""The map of a `Levene` up to 0.7.0, whose model adjusted for numbers by lines."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._input.factors import values_of
from .._results.maps.spread import SpreadMap
from .._spread.location import MedianRegression
from .._spread.model import SpreadModel
from .._spread.terms import Term
from .._utils.typing import Array


class _TermWithMargins(Term):
    def has_margins(self, indices: object, linear: object) -> bool:
        return True


class _LinearModel(SpreadModel):
    def _adjusted(self, term: Term) -> Term:
        return replace(term, covariates=np.hstack(self._covariates))

    @cached_property
    def _regression(self) -> MedianRegression:
        sample = self.sample
        numbers = values_of(sample.regressors.continuous.values(), sample.rows)
        return self._median_regression(
            numbers, numbers[:, :0], np.hstack(self._covariates)
        )


@dataclass(frozen=True, eq=False)
class LinearSpreadMap(SpreadMap):
    """With the effects and the words that it had."""

    name = "spread"

    @cached_property
    def model(self) -> SpreadModel:
        term = self._term_as_given()
        term = _TermWithMargins(term.factors, term.members, term.trend, term.model)
        return _LinearModel(self.fitted.measured, term)

    def unusable_points(self) -> dict[str, Array]:
        (is_tied,) = super().unusable_points().values()
        return {"more than half of the values in some cell were equal": is_tied}
