"""The effects of a fitted `Levene`, with confidence bounds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._design.orders import random_signs
from .._design.terms import Term
from .._diagnostics.terms import few_for_effects, unequal_trials_for_effects
from .._fitting.refit import as_a_regression
from .._input.factors import Factor, find_factor
from .._input.grid import Axis
from .._input.labels import UNNAMED, plain
from .._pipelines import result_of
from .._residuals.attenuation import AttenuatedLogLinear
from .._results.html import Sheet
from .._results.maps.effects import digits_of_a_factor
from .._results.maps.spread import SpreadMap
from .._results.notes import with_cautions
from .._results.table import Table
from .._results.wording import term_in_words, with_variation
from .._sample import Sample
from .._statistics.term import TermStatistic
from .._utils.batches import BLOCK, slices
from .._utils.blas import one_blas_thread
from .._utils.checks import check_confidence, draw_seed
from .._utils.linalg import basis
from .._utils.progress import paced
from .._utils.text import LISTED, joined, joined_up_to, level
from .._utils.typing import Array, Seed
from .._utils.warnings import announce
from ._contrasts import Coding, coding
from ._score_bounds import ScoreBounds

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

    def to_frame(self) -> Any:
        """Give the curves as a pandas data frame, a row for each contrast and point.

        Returns
        -------
        pandas.DataFrame
        """
        count, n_points = self.effect.shape
        axis = Axis.of(self)
        places = axis.columns()
        if axis.numbered:
            places["point"] = np.arange(n_points)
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
        return with_cautions(" ".join(sentences), self.cautions)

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


class _GammaEstimates(NamedTuple):
    """The gamma model at the m `columns` of `X` that have an estimate."""

    columns: Array
    coefficients: Array  # (n_contrasts, m)
    ratios: Array  # (n, m), of the deviations to their fitted spreads
    present: Array | None
    logs: Array | None  # (n, m), the curves' own log spreads, if they are attenuated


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
    sample = result.measured
    term = found.term or _of_the_groups(sample)
    if not sample.has_row_model:
        if sample.covariates is not None:
            sample = as_a_regression(sample)
        term = _by_curve(term, sample)
    if found.term is None:
        reference = _as_one_label(sample.factors, reference)
    coded = coding(term, reference)
    notices = [*few_for_effects(sample, term), *unequal_trials_for_effects(sample)]
    announce(*notices)

    count = len(coded.contrasts)
    signs = random_signs(sample.n_subjects, draw_seed(random_state), range(n_resamples))
    curves = np.full((3, count, len(sample.varying)), np.nan)
    overall = np.empty((3, count))
    with one_blas_thread():
        fit = _fit(sample, term, coded)
        weights = sample.grid.weights[fit.columns]
        weights = weights / weights.sum()
        for number in paced(range(count), _SLOW):
            bounds = ScoreBounds(
                sample,
                x=coded.contrasts[number].column,
                others=coded.without(number),
                ratios=fit.ratios,
                present=fit.present,
                logs=fit.logs,
                signs=signs.T,
                rank=rank,
            )
            logs = fit.coefficients[number]
            down, up = bounds.band()
            curves[:, number, fit.columns] = logs, logs - down, logs + up
            down, up = bounds.overall(weights)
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
        **result.measured.axis._asdict(),
    )


def _of_the_groups(sample: Sample) -> Term:
    """The classes as the levels of one factor."""
    if len(sample.factors) == 1:
        return Term(sample.factors, members=(0,), trend=False)
    order = sample.display_order
    labels = plain(sample.labels)
    groups = Factor(
        name=UNNAMED,
        levels=[labels[i] for i in order],
        codes=np.argsort(order),
        scale="nominal",
        scores=None,
    )
    return Term((groups,), members=(0,), trend=False)


def _as_one_label(factors: tuple[Factor, ...], reference: Any) -> Any:
    """A dict of several factors' levels, as their combination."""
    if len(factors) < 2 or not isinstance(reference, Mapping):
        return reference
    for name in reference:
        find_factor(factors, name, "reference")
    return tuple(reference.get(each.name, each.levels[0]) for each in factors)


def _by_curve(term: Term, sample: Sample) -> Term:
    """The term with a row for each curve, and any covariates among its columns."""
    classes = np.argsort(sample.ranks)[sample.row_codes]
    factors = tuple(each._replace(codes=each.codes[classes]) for each in term.factors)
    return replace(term, factors=factors, covariates=sample.linear_covariates)


def _fit(sample: Sample, term: Term, coded: Coding) -> _GammaEstimates:
    """Take the deviations, and fit the model with the term."""
    statistic = TermStatistic(sample, maximum=True, term=term)
    kept = statistic.tested
    contrasts = np.column_stack([each.column for each in coded.contrasts])
    rest = basis(coded.rest)
    to_coefficients = np.linalg.pinv(contrasts - rest @ (rest.T @ contrasts))
    both = np.hstack([rest, contrasts / np.abs(contrasts).max(axis=0)])
    model = AttenuatedLogLinear(both, sample.attenuating_visits)
    present = np.ones((len(rest), len(kept)), dtype=bool)
    if sample.present is not None:
        present = sample.present[:, kept]
    size = BLOCK // len(rest)
    if sample.has_row_model:
        size = sample.median_regression.most_points
    coefficients = np.empty((contrasts.shape[1], len(kept)))
    ratios = np.empty((len(rest), len(kept)))
    logs = None if sample.attenuating_visits is None else np.empty(ratios.shape)
    for part in paced(list(slices(len(kept), size)), _SLOW):
        if sample.has_row_model:
            abs_deviations = sample.median_regression.abs_deviations(kept[part], model)
            present[:, part] = abs_deviations > 0
        else:
            abs_deviations = statistic.abs_deviations[:, kept[part]]
        spreads = model.fit(abs_deviations, 1.0 * present[:, part])
        coefficients[:, part] = to_coefficients @ model.own_logs(spreads)
        ratios[:, part] = abs_deviations / spreads
        if logs is not None:
            logs[:, part] = model.own_logs(spreads)
    return _GammaEstimates(
        columns=np.flatnonzero(sample.varying)[kept],
        coefficients=coefficients,
        ratios=ratios,
        present=None if present.all() else present,
        logs=logs,
    )


def _adjustment(term: Term, covariates: list[str]) -> str:
    """The model's other variables."""
    in_the_model = set(range(len(term.factors)))
    if term.model is not None:
        in_the_model = {index for members in term.model for index in members}
    others = sorted(in_the_model - set(term.members))
    names = [term.factors[index].name for index in others] + covariates
    return f"adjusted for {joined(names)}" if names else ""
