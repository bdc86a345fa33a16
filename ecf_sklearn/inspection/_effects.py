"""The effects of a fitted `Levene`, with confidence bounds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._design.design import Design
from .._design.orders import random_signs
from .._diagnostics.terms import few_for_effects
from .._fitting.refit import as_a_regression
from .._input.factors import Factor, find_factor
from .._input.grid import Axis
from .._pipelines import result_of
from .._results.html import Sheet
from .._results.maps.effects import digits_of_a_factor
from .._results.maps.spread import SpreadMap
from .._results.notes import with_cautions
from .._results.table import Table
from .._results.wording import steps_in_words, term_in_words, with_variation
from .._spread.bounds import ScoreBounds
from .._spread.contrasts import Coding, coding
from .._spread.model import SpreadFit, SpreadModel, term_of_the_groups
from .._spread.terms import Term
from .._utils.blas import one_blas_thread
from .._utils.checks import check_confidence, draw_seed
from .._utils.progress import paced
from .._utils.text import LISTED, joined, joined_up_to, level
from .._utils.typing import Array, Seed
from .._utils.warnings import announce

_MOST_RESAMPLES = 100_000  # whose signs are all held in memory
_SLOW = "To shorten it, fit fewer levels, or average neighbouring points."


@dataclass(frozen=True, repr=False, eq=False)
class Effects(Sheet):
    """What `effects` returns. It prints as text and shows as HTML.

    Attributes
    ----------
    contrasts : tuple of str
        The name of each, such as ``"patient / control"``.
    effect : ndarray of shape (n_contrasts, n_points)
        The ratio of spreads, the ratio of such ratios, or the factor per step of a
        slope. It is NaN at the points that were left out, or at which most values of
        some group are equal.
    low, high : ndarray of shape (n_contrasts, n_points)
        The confidence bands, each simultaneous over the points but not over the
        contrasts. An end that the data cannot bound is 0 or infinite.
    overall : ndarray of shape (n_contrasts,)
        The geometric mean of `effect` over the grid.
    overall_interval : ndarray of shape (n_contrasts, 2)
        Its confidence interval.
    confidence : float
        That of the bands and the intervals.
    title : str
        What the effects are of.
    grid, segments, zone, names, numbered
        The places of the points, as in `SDRatio`.
    adjustment : str
        What else the model has, if anything.
    test_rejects : bool or None
        The decision of the test; None if it could not reject.
    cautions : tuple of str
        Those of the test, and any about the bounds.

    Examples
    --------
    >>> from ecf_sklearn import Levene, datasets, inspection
    >>> test = Levene().fit(*datasets.make_curves((30, 30), n_points=5, random_state=0))
    >>> inspection.effects(test).to_frame().columns.tolist()
    ['contrast', 'point', 'effect', 'low', 'high']
    """

    contrasts: tuple[str, ...]
    effect: Array
    low: Array
    high: Array
    overall: Array
    overall_interval: Array
    confidence: float
    title: str
    grid: Array
    segments: Array | None
    zone: Any
    names: Array | None
    numbered: bool
    adjustment: str
    test_rejects: bool | None
    cautions: tuple[str, ...]
    _significant: Array  # mask of the points at which the test rejects
    # For each contrast, what an effect above and below 1 says.
    _meanings: tuple[tuple[str, str], ...]
    _nouns: tuple[str, ...]  # and what comes before its name
    _levels: tuple[int, ...] = ()  # and its level's place, if each has one of its own

    _steps: str = ""  # a sentence on those of a pipeline

    def _colour(self, number: int) -> int:
        """That of a contrast, which for a level is the one it has in all displays."""
        return self._levels[number] if self._levels else number

    def to_frame(self) -> Any:
        """Give the curves as a pandas data frame, a row for each contrast and point.

        Returns
        -------
        pandas.DataFrame
        """
        count, n_points = self.effect.shape
        axis = Axis.of(self)
        places = axis.columns()
        table = Table(
            {
                "contrast": np.repeat(self.contrasts, n_points),
                **{name: np.tile(each, count) for name, each in places.items()},
                "effect": self.effect.ravel(),
                "low": self.low.ravel(),
                "high": self.high.ravel(),
            }
        )
        table.cautions = self.cautions
        return table.to_frame()

    def report(self) -> str:
        """Give the result as a few sentences for a paper.

        Returns
        -------
        str
        """
        adjusted = f", {self.adjustment}" if self.adjustment else ""
        sentences = [
            f"We estimated the {self.title} (the mean absolute deviation from the "
            f"median){adjusted}."
        ]
        band = f"simultaneous {level(self.confidence)} confidence band"
        for number, name in enumerate(self.contrasts):
            noun = self._nouns[number]
            sentences.append(f"Overall, {noun} {name} was {self._overall(number)}.")
            findings = [f"that {each}" for each in self._findings(number)]
            if findings:
                sentences.append(f"Its {band} showed {', and '.join(findings)}.")
            else:
                sentences.append(f"Its {band} included 1 at every point.")
        sentences += [f"{each[0].upper()}{each[1:]}." for each in self._notes()]
        sentences.append(self._steps)
        return with_cautions(" ".join(sentences).rstrip(), self.cautions)

    def _heading(self) -> str:
        return f"The {self.title}"

    def _rows(self) -> list[tuple[str, str]]:
        rows = []
        for number, name in enumerate(self.contrasts[:LISTED]):
            findings = "; ".join(self._findings(number)) or "includes 1 at every point"
            rows += [
                ("Contrast", name),
                ("  Overall", self._overall(number)),
                (f"  {level(self.confidence)} band", findings),
            ]
        if len(self.contrasts) > LISTED:
            beyond = len(self.contrasts) - LISTED
            rows.append(("And", f"{beyond} more, in report() and to_frame()"))
        if self.adjustment:
            rows.append(("Model", self.adjustment))
        if self._steps:
            rows.append(("Pipeline", self._steps))
        rows += [("Note", note) for note in self._notes()]
        return rows + [("Caution", caution) for caution in self.cautions]

    def _overall(self, number: int) -> str:
        effect, low, high = _figures(
            self.overall[number], *self.overall_interval[number]
        )
        return (
            f"{effect} ({level(self.confidence)} confidence interval {low} to {high})"
        )

    def _findings(self, number: int) -> Iterator[str]:
        """Where the band lies above 1 and where below, with the effects there."""
        axis = Axis.of(self)
        masks = self.low[number] > 1, self.high[number] < 1
        for meaning, mask in zip(self._meanings[number], masks, strict=True):
            if mask.any():
                effects = self.effect[number, mask]
                ends = dict.fromkeys(_figures(effects.min(), effects.max()))
                where = joined_up_to(axis.ranges(mask))
                yield f"{meaning} {where} (estimated there at {' to '.join(ends)})"

    def _notes(self) -> Iterator[str]:
        low, high = self.overall_interval.T
        excludes_one = np.any((self.low > 1) | (self.high < 1), axis=0)
        in_a_band = excludes_one.any()
        in_an_interval = np.any((low > 1) | (high < 1))
        if self.test_rejects is False and (in_a_band or in_an_interval):
            which = "a band" if in_a_band else "an overall interval"
            yield (
                f"{which} excludes 1, but the test did not reject, so that is a "
                "finding only if the comparison was chosen beforehand"
            )
        if self.test_rejects and not in_a_band:
            yield "the test rejected, but no band excludes 1 at any one point"
        elif others := Axis.of(self).ranges(self._significant & ~excludes_one):
            where = joined_up_to(others)
            yield f"the test also rejected {where}, where no band excludes 1"
        if len(self.contrasts) > 1:
            yield f"the bounds are not adjusted for the {len(low)} contrasts"
        if n_left_out := int(np.isnan(self.effect).any(axis=0).sum()):
            yield (
                f"there is no estimate at {n_left_out:,} of the {len(self.grid):,} "
                "points, where too few values differ"
            )


def _figures(*values: float) -> list[str]:
    """With the digits that the one farthest from 1 needs, unless that would give 1."""
    digits = min(map(digits_of_a_factor, values))
    texts = []
    for value in values:
        is_lost = float(f"{value:.{digits}g}") == 1
        texts.append(f"{value:.{digits_of_a_factor(value) if is_lost else digits}g}")
    return [text.replace("inf", "infinity") for text in texts]


def effects(
    test: Any,
    reference: Any = None,
    *,
    confidence: float = 0.95,
    n_resamples: int = 999,
    random_state: Seed = None,
) -> Effects:
    """Say by how much the spread differs, overall and along the curve, with bounds.

    Each level is compared with a reference by the ratio of their spreads. An
    interaction gives ratios of such ratios, and a slope a factor per step. They are
    those of the model without the terms that contain the tested one. The bounds invert
    the sign-flip score test, and follow the fit's subjects, missing values, segments,
    covariates and `variation`.

    Read more in the :doc:`user guide </docs/effect-sizes>`.

    Parameters
    ----------
    test : fitted Levene, or Pipeline ending in one
        Its `term` is what is estimated; without one, the groups.
    reference : label or dict, default=None
        The level to compare with, or a dict of them by the names of the factors. None
        means each factor's first level.
    confidence : float, default=0.95
        Between 0.5 and 1.
    n_resamples : int, default=999
        The number of sign flips, at most 100,000.
    random_state : int, RandomState or Generator, default=None
        Seeds them.

    Returns
    -------
    Effects

    See Also
    --------
    plotting.EffectsDisplay : The result as a picture.
    sd_ratio : The standard deviations of two groups, for any test.

    Examples
    --------
    >>> import numpy as np
    >>> from ecf_sklearn import Levene, inspection
    >>> X = np.random.default_rng(0).normal(size=(80, 10))
    >>> y = np.repeat(["control", "patient"], 40)
    >>> X[y == "patient"] *= 2
    >>> found = inspection.effects(Levene().fit(X, y), random_state=0)
    >>> found.contrasts
    ('patient / control',)
    >>> low, high = found.overall_interval[0].tolist()
    >>> 1.5 < low < 2 < high < 2.5
    True
    """
    result = result_of(test)
    if not isinstance(found := result.map, SpreadMap):
        raise TypeError(
            f"effects needs a fitted Levene, and {result.procedure.test} has no model "
            "of the spread. Fit Levene() to the same data, or use inspection.sd_ratio."
        )
    rank = check_confidence(confidence, n_resamples, _MOST_RESAMPLES)
    model = found.model
    if model.sample.covariates is not None and not model.sample.regressors:
        regression = as_a_regression(model.sample)
        model = SpreadModel(regression, term_of_the_groups(regression))
    sample = model.sample
    term = model.term
    if found.term is None:
        reference = _as_one_label(sample.factors, reference)
    coded = coding(term, reference)
    notices = list(few_for_effects(model))
    announce(*notices)
    with one_blas_thread():
        kept, fit = model.estimates()
    if not len(kept):
        raise ValueError(
            "There are no effects to estimate, since at every point more than half of "
            "the values in some cell are equal, or the covariates fit them exactly. "
            "inspection.sd_ratio compares two such groups."
        )

    count = len(coded.contrasts)
    signs = random_signs(sample.n_subjects, draw_seed(random_state), range(n_resamples))
    columns = np.flatnonzero(sample.varying)[kept]
    weights = sample.weights[kept] / sample.weights[kept].sum()
    curves = np.full((3, count, len(sample.varying)), np.nan)
    overall = np.empty((3, count))
    with one_blas_thread():
        shortfalls = model.shortfalls(kept, fit)
        coefficients = coded.coefficients(fit.logs)
        for number in paced(range(count), _SLOW):
            bounds = _bounds(model, fit, coded, number, signs.T, rank)
            logs = coefficients[number]
            down, up = bounds.band()
            curves[:, number, columns] = logs, logs - down, logs + up
            down, up = bounds.overall(weights, shortfalls)
            overall[:, number] = weights @ logs + np.array([0, -down, up])

    effect, low, high = np.exp(curves)
    what = "effect of the group" if found.term is None else term_in_words(term)
    return Effects(
        contrasts=tuple(each.name for each in coded.contrasts),
        effect=effect,
        low=low,
        high=high,
        overall=np.exp(overall[0]),
        overall_interval=np.exp(overall[1:].T),
        confidence=confidence,
        title=with_variation(f"{what} on the spread", sample.variation),
        adjustment=_adjustment(term, list(result.procedure.covariates)),
        test_rejects=result.reject if result.could_reject else None,
        cautions=(*result.cautions, *(notice.message for notice in notices)),
        _significant=(found.pvalues() <= result.alpha) & found.has_pvalues,
        _meanings=tuple((each.if_above, each.if_below) for each in coded.contrasts),
        _nouns=tuple(each.noun for each in coded.contrasts),
        _steps=steps_in_words([result.procedure]),
        _levels=_own_levels(coded),
        **result.measured.axis._asdict(),
    )


def _as_one_label(factors: tuple[Factor, ...], reference: Any) -> Any:
    """A dict of several factors' levels, as their combination."""
    if len(factors) < 2 or not isinstance(reference, Mapping):
        return reference
    for name in reference:
        find_factor(factors, name, "reference")
    return tuple(reference.get(each.name, each.levels[0]) for each in factors)


def _bounds(
    model: SpreadModel,
    fit: SpreadFit,
    coded: Coding,
    number: int,
    signs: Array,
    rank: int,
) -> ScoreBounds:
    """Those of one contrast. Between two groups, no other group plays a part."""
    sample = model.sample
    contrast = coded.contrasts[number]
    if model.term.is_of_the_groups and not sample.regressors:
        (part,) = contrast.parts
        is_compared = np.isin(part.factor.codes, part.codes)
        rows = np.flatnonzero(is_compared[model.rows])
        whose, subjects = np.unique(sample.row_subjects[rows], return_inverse=True)
        signs = signs[whose]
        design = Design(
            sample.sizes[is_compared],
            None if len(whose) == len(rows) else subjects,
            None if sample.present is None else sample.present[rows],
        )
        signs = signs[subjects] if design.subjects is None else signs
        others = np.ones((len(rows), 1))
    else:
        rows = sample.identity[0]
        design = sample
        others = coded.without(number)[model.rows]
    present = fit.present[rows]
    return ScoreBounds(
        design,
        model.visits,
        weights=None if model.weights is None else model.weights[model.rows],
        x=contrast.column[model.rows[rows]],
        others=others,
        ratios=fit.ratios[rows],
        present=None if present.all() else present,
        logs=None if model.visits is None else fit.logs,
        signs=signs,
        rank=rank,
    )


def _own_levels(coded: Coding) -> tuple[int, ...]:
    """The place of each contrast's level among all, or nothing unless they differ."""
    found = [[p.codes[0] for p in each.parts if p.codes] for each in coded.contrasts]
    levels = tuple(each[0] for each in found if len(each) == 1)
    return levels if len(set(levels)) == len(found) else ()


def _adjustment(term: Term, covariates: list[str]) -> str:
    """The model's other variables."""
    others = [i for i in range(len(term.factors)) if i not in term.members]
    names = [term.factors[index].name for index in others] + covariates
    return f"adjusted for {joined(names)}" if names else ""
