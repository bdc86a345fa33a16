"""The map of `Levene`: its score statistic at each point."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._input.factors import Factor
from ..._input.labels import a_row_of_each, plain
from ..._spread.contrasts import coding
from ..._spread.model import SpreadModel, predictors_of, term_of_the_groups
from ..._spread.terms import Members, Term
from ..._utils.text import LISTED, joined, joined_up_to
from ..._utils.typing import Array
from ..outliers import Outliers, outliers
from ..wording import term_in_words
from .base import Estimate, Findings, Location, TermWords, resting_on
from .effects import Spreads, at_quantiles, level_scores, reading
from .points import PointMap


@dataclass(frozen=True, eq=False)
class SpreadMap(PointMap):
    """W at each of the J columns of `X`, and what it is of."""

    pointwise: Array  # (J,), and 0 where nothing was tested
    maximum: bool  # whether the test is on their maximum, and not their mean
    df: int
    members: tuple[int, ...]  # the term's factors; none if all groups are compared
    trend: bool
    tied: Array  # the columns that a term leaves out, as some level has no spread there
    terms: tuple[Members, ...] | None = None  # the model's, unless they are all

    name = "model of spread"
    remedy_for_pvalues = "Fit it with aggregate='max' to see where the spread differs."

    @cached_property
    def model(self) -> SpreadModel:
        """That of the test, on the curves as they were measured."""
        return SpreadModel(self.fitted.measured, self._term_as_given())

    def _term_as_given(self) -> Term:
        sample = self.fitted.measured
        if not self.members:
            return term_of_the_groups(sample)
        return Term(predictors_of(sample), self.members, self.trend, model=self.terms)

    @property
    def term(self) -> Term | None:
        """The term that was tested, unless the groups were."""
        return self.model.term if self.members else None

    @cached_property
    def _spreads(self) -> Spreads:
        return Spreads(self.model, is_of_the_groups=not self.members)

    @cached_property
    def _outliers(self) -> Outliers:
        return outliers(self.estimated)

    @property
    def quantity(self) -> str:
        return "W(t)"

    @property
    def has_pvalues(self) -> bool:
        return self.maximum

    @property
    def finding(self) -> str:
        return "The spread differed" if self.term is None else "It was found"

    def heading(self, title: str) -> str:
        what = "equal spread" if self.term is None else term_in_words(self.term)
        return f"Levene, {what}"

    def blocks(self) -> Iterator[tuple[Array, Array]]:
        columns = np.setdiff1d(np.flatnonzero(self.fitted.tested.varying), self.tied)
        yield self.pointwise[columns], columns

    def unusable_points(self) -> dict[str, Array]:
        is_tied = np.isin(np.arange(len(self.pointwise)), self.tied)
        return {"most values were equal in every cell of some level": is_tied}

    def directions(self, columns: Array) -> Array:
        return self._spreads.directions(columns)

    def estimate(self, location: Location) -> Estimate:
        (column,) = location
        effect = self._spreads.effect(column)
        if effect is None:
            return Estimate(words="", attributes={"effect": None, "effect_unit": None})
        return Estimate(
            words=resting_on(effect.words, self._single_value(column)),
            attributes={"effect": effect.size, "effect_unit": effect.unit},
        )

    @property
    def direction(self) -> str:
        """That of the term's effect at the peak."""
        effect = self._spreads.effect(self.peak)
        return "" if effect is None else effect.direction

    def groups_at(self, locations: Array) -> dict[str, Array]:
        (columns,) = locations
        sample = self.estimated
        effects = [self._spreads.effect(column) for column in columns]
        table = {
            "effect": np.array([each.size if each else np.nan for each in effects])
        }
        if sample.regressors.continuous:  # by which the spread differs within a cell
            return table
        spreads = self._spreads.of_classes(columns)
        if self.term is None:
            table["highest"] = sample.labels[spreads.argmax(axis=0)]
            table["lowest"] = sample.labels[spreads.argmin(axis=0)]
        labels = plain(sample.classes)
        return table | {f"spread_{labels[i]}": spreads[i] for i in sample.display_order}

    def notes(self, locations: Array) -> Iterator[str]:
        (columns,) = locations
        for column in columns[:LISTED] if self.term else ():
            if effect := self._spreads.effect(column):
                yield f"At {self.axis.where(column)}, {effect.words}."
        for column in columns[self._spreads.rests_on_one_value[columns]][:LISTED]:
            if value := self._single_value(column):
                yield f"The effect at {self.axis.where(column)} rests on {value}."

    def findings(self) -> Findings:
        found = super().findings()
        term = self.term
        factors = scores = words = None
        if term is not None:
            factors = {
                each.name: reading(term, i) for i, each in enumerate(term.factors)
            }
            scores = level_scores(term) or None
            words = TermWords(term_in_words(term), factors_in_words(factors, scores))
        attributes = {
            "term": None if term is None else term.name,
            "df": self.df,
            "factors": factors,
            "effect": found.attributes["effect"],
            "ranges": found.attributes["ranges"],
            "scores": scores,
        }
        return found._replace(attributes=attributes | found.attributes, term=words)

    @property
    def continuous_column(self) -> int:
        """The place in `y` of the one to show: the term's own, or else the first."""
        places = self.fitted.measured.regressors.continuous
        return min(places, key=lambda place: place not in self.members)

    def fitted_spreads(
        self, of_the_term: bool = False
    ) -> tuple[list[Factor], dict[Any, Array]]:
        """What was compared, in the units of `X`, and the factors that its keys are of.

        Those are the cells, unless they are to be `of_the_term`, as they must be with
        continuous columns. They are then its levels, and a few values of its own such
        column, at the average of all else.
        """
        sample = self.fitted.measured
        term = self.model.term
        (_, columns), *_ = self.blocks()
        members = [term.factors[index] for index in term.members]
        shown = [factor for factor in members if not factor.is_continuous]
        if not (of_the_term or sample.regressors.continuous):
            shown = list(sample.factors)
            columns = columns if sample.regressors else np.flatnonzero(sample.varying)
            spreads = self._spreads.of_classes(columns)
            found = {sample.labels[i]: spreads[i] for i in sample.display_order}
        elif len(shown) < len(members):
            shown.append(term.factors[self.continuous_column])
            logs = self.model.log_spreads(columns)
            pairs = at_quantiles(term, self.continuous_column, logs)
            found = {key: np.exp(each) for key, each in pairs}
        else:
            levels = term.levels_code(term.members)
            keys = [
                tuple(factor.levels[factor.codes[row]] for factor in shown)
                for row in a_row_of_each(levels)
            ]
            spreads = self.model.adjusted_spreads(levels[self.model.rows], columns)
            found = dict(zip(keys, spreads, strict=True))
        curves = {key: np.where(sample.constant, 0.0, np.nan) for key in found}
        for key, values in found.items():
            curves[key][columns] = values
        return shown, curves

    @property
    def overall_ratio(self) -> float:
        """For two levels, the first's spread over the second's, as in `effects`."""
        model = self.model
        kept, fit = model.estimates()
        if not len(kept):  # as for a group at a floor, whose ratio is then huge
            kept, fit = model.tested, model.fit(model.tested)
        logs = coding(model.term, None).coefficients(fit.logs)[0]
        return float(np.exp(-np.average(logs, weights=model.sample.weights[kept])))

    def _single_value(self, column: int) -> str:
        """The one that the spreads rest on there, in words."""
        if not self._spreads.rests_on_one_value[column]:
            return ""
        return self._outliers.in_words(self._outliers.behind(column))


def factors_in_words(
    readings: dict[str, str], scores: dict[str, dict[Any, int]] | None
) -> str:
    """Their names, and how each was read."""
    readings = dict(readings)
    for name, by_level in (scores or {}).items():
        listed = joined_up_to([f"{level} = {x}" for level, x in by_level.items()])
        readings[name] += f", scored {listed}"
    return joined(f"{name} (as {how})" for name, how in readings.items())
