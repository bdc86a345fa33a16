"""The readable result of `Levene`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils.text import joined, joined_up_to
from . import wording
from .effects import Spreads, level_scores, reading
from .levene import AlongCurve, first_peak, intervals
from .outliers import outliers
from .result import Result
from .summary import Summary


@dataclass(frozen=True, repr=False, eq=False)
class LeveneSummary(Summary):
    """A `Summary` of a test along the curve. Its attributes are documented there."""

    term: str | None = None
    df: int = 1
    factors: dict[str, str] | None = None
    effect: float | None = None
    ranges: tuple[str, ...] = ()
    _term_in_words: str = ""
    _effect_in_words: str = ""
    _range_pvalues: tuple[float, ...] = ()
    _n_tied: int = 0  # which only summaries of 0.6.0 need
    _peak_column: int = 0
    scores: dict[str, dict[Any, int]] | None = None
    effect_unit: str | None = None

    @property
    def _quotes_a_peak(self) -> bool:
        return self.reject and self.effect is not None

    @property
    def _hypothesis(self) -> wording.Claim:
        if self.term is None:
            return super()._hypothesis
        claim = f"no {self._term_in_words} on the spread"
        return wording.Claim(verb="", short=f"the hypothesis of {claim}", long=claim)

    def _question(self) -> str:
        if self.term is None:
            return super()._question()
        groups = joined_up_to(self._group_texts())
        return (
            f"the {self._term_in_words} on the spread at every point, in a design with "
            f"{self._factors_in_words()}, and the groups {groups}"
        )

    def _factors_in_words(self) -> str:
        """Their names, and how each was read."""
        readings = dict(self.factors or {})
        for name, scores in (self.scores or {}).items():
            listed = joined_up_to([f"{level} = {x}" for level, x in scores.items()])
            readings[name] += f", scored {listed}"
        return joined(f"{name} (as {how})" for name, how in readings.items())

    def _untested_points(self) -> str:
        if not self._n_tied:
            return self._untested
        return (
            f"{self._n_tied:,} point{'s' * (self._n_tied > 1)} at which more than half "
            "of the values in some cell were equal"
        )

    def _decision(self) -> str:
        if self.term is None:
            return super()._decision()
        verb = "was" if self.reject else "was not"
        return f"The {self._term_in_words} {verb} significant"

    def _sizes_and_places(self) -> Iterator[str]:
        subject = "The spread differed" if self.term is None else "It was found"
        if self.ranges:
            yield f"{subject} {self._ranges()}."
        yield f"The evidence was strongest {self._strongest()}."

    def _design_rows(self) -> list[tuple[str, str]]:
        rows = []
        if self.term is not None:
            rows.append(("Factors", self._factors_in_words()))
            rows.append(("Term", f"{self._term_in_words}, with {self.df} df"))
        return rows + super()._design_rows()

    def _place_rows(self) -> list[tuple[str, str]]:
        rows = [("Significant", self._ranges())] if self.ranges else []
        return [*rows, ("Strongest evidence", self._strongest())]

    def _ranges(self) -> str:
        pairs = zip(self.ranges, self._range_pvalues, strict=True)
        return joined_up_to([f"{where} (adjusted p = {p:.3g})" for where, p in pairs])

    def _strongest(self) -> str:
        if not self._effect_in_words:
            return self._place
        text = f"{self._place}, where {self._effect_in_words}"
        if self._single_value:
            text += f". That rests on {self._single_value}"
        return text


def levene_fields(result: Result, along_curve: AlongCurve) -> dict[str, Any]:
    """The fields of a `LeveneSummary` that depend on the statistic along the curve."""
    sample = result.estimated
    axis = sample.axis
    term = along_curve.term(sample)
    peak = first_peak(along_curve.values, np.flatnonzero(result.sample.varying))
    spreads = Spreads(sample)
    effect = spreads.effect(term, peak)
    found = []
    if along_curve.maximum:
        pvalues = result.distribution.pvalue(along_curve.values)
        found = intervals(along_curve, sample, pvalues, result.alpha)
    single_values = outliers(sample)
    behind = single_values.behind(peak) if spreads.rests_on_one_value[peak] else None
    fields = {
        "strongest_difference": (axis.grid[peak],) * 2,
        "df": along_curve.df,
        "effect": None if effect is None else effect.size,
        "ranges": tuple(axis.range_text(each.columns) for each in found),
        "_place": f"at {axis.where(peak)}" + " (counting from 0)" * axis.numbered,
        "_effect_in_words": "" if effect is None else effect.words,
        "_single_value": single_values.in_words(behind),
        "_range_pvalues": tuple(each.pvalue for each in found),
        "_peak_column": peak,
    }
    if term is None:
        return fields
    return fields | {
        "term": term.name,
        "scores": level_scores(term) or None,
        "effect_unit": None if effect is None else effect.unit,
        "factors": {each.name: reading(term, i) for i, each in enumerate(term.factors)},
        "_term_in_words": wording.term_in_words(term),
    }
