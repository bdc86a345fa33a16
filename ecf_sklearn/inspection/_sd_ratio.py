"""How much more one group varies than another."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import norm

from .._diagnostics.diagnosis import Diagnosis
from .._diagnostics.kurtosis import too_heavy_for_a_band
from .._diagnostics.outliers import isolated_values
from .._diagnostics.sizes import few_for_a_band
from .._input.factors import Factor
from .._input.formula import quoted
from .._input.grid import Axis
from .._input.labels import find_pair, plain
from .._pipelines import result_with_groups
from .._results.html import Sheet
from .._results.notes import with_cautions
from .._results.outliers import outliers
from .._results.table import Table
from .._results.wording import estimates_note, steps_in_words, with_variation
from .._sample import Sample
from .._utils.checks import MAX_REPLICATES, check_confidence, draw_seed
from .._utils.text import joined_up_to
from .._utils.typing import Array, Seed
from .._utils.warnings import announce
from ._bootstrap_t import LogRatio, moderated
from ._jackknife import inflation

_MOST_UNTIED = 2  # values of a group that is all but constant at a point
_TOO_WIDE = 4  # a band's top over its bottom, at which a doubled SD would not show
_EQUIVALENT = 2  # a margin below which a claim of equivalence is conceivable
_LEAST_QUANTILE = 1e-12  # of |t|, at a point where no resample differs


class _Side(NamedTuple):
    """The points at which a band lies on one side of 1, in words."""

    word: str  # "more" or "less"
    ranges: str
    extreme: str  # the ratio that is farthest from 1 among them


@dataclass(frozen=True, repr=False, eq=False)
class SDRatio(Sheet):
    """What `sd_ratio` returns. It prints as text and shows as HTML.

    Attributes
    ----------
    group, reference : label
        The ratios are of `group` over `reference`.
    confidence : float
        That of the interval, the band and the margin.
    overall : float
        √(∫ variance of `group` / ∫ variance of `reference`).
    overall_interval : tuple of float
        Its confidence interval.
    ratio : ndarray of shape (n_points,)
        The ratio of standard deviations at each point. It is NaN where both groups
        are constant, or either has fewer than 3 subjects. Where just one is constant,
        it is 0 or infinite.
    low, high : ndarray of shape (n_points,)
        The simultaneous confidence band; NaN where either group is constant. With
        covariates, that includes a group of which all but two values are equal.
    equivalence_margin : float
        The least m for which the data show 1/m < ratio < m at every point. If it is
        below a margin that you chose beforehand, the spreads are equivalent. It says
        nothing of correlation. It can lie inside the band, which bounds every point at
        once and from both sides, where the margin is a single claim.
    grid : ndarray of shape (n_points,)
        The sampling points.
    segments : ndarray of shape (n_points,) or None
        The segment of each point, if there are segments.
    zone : tzinfo or None
        The time zone of a grid of dates, which `grid` has in UTC.
    names : ndarray of shape (n_points,) or None
        The names of the columns, if the test had no grid.
    adjustment : str
        With covariates, a note on how they were allowed for.
    test_rejects : bool or None
        The decision of the test that the curves came from; None if it could not reject.
    numbered : bool
        Whether the test had neither a grid nor names, so that a place is a column's
        number, counting from 0.
    cautions : tuple of str
        Those of the test, and any about the bounds.
    variation : str
        That of the test.

    Examples
    --------
    >>> from ecf_sklearn import L2Norm, datasets, inspection
    >>> test = L2Norm().fit(*datasets.make_curves(n_points=5, random_state=0))
    >>> inspection.sd_ratio(test, 1, 0).to_frame().columns.tolist()
    ['point', 'ratio', 'low', 'high']
    """

    group: Any
    reference: Any
    confidence: float
    overall: float
    overall_interval: tuple[float, float]
    ratio: Array
    low: Array
    high: Array
    equivalence_margin: float
    grid: Array
    segments: Array | None
    zone: Any = None
    names: Array | None = None
    adjustment: str = ""
    test_rejects: bool | None = None
    numbered: bool = False
    _steps: str = field(default="", kw_only=True)  # a sentence on those of a pipeline
    _colour: int = field(default=0, kw_only=True)  # that of `group` in all displays
    cautions: tuple[str, ...] = ()
    # By the name of a figure, any one value that it rests on and no caution names.
    _single_values: dict[str, str] | None = None
    variation: str = "total"

    def to_frame(self) -> Any:
        """Give the ratio and its band as a pandas data frame, a row for each point.

        Returns
        -------
        pandas.DataFrame
        """
        bands = {"ratio": self.ratio, "low": self.low, "high": self.high}
        table = Table(Axis.of(self).columns() | bands)
        table.cautions = self.cautions
        return table.to_frame()

    def report(self) -> str:
        """Give the result as two or three sentences for a paper.

        Returns
        -------
        str
        """
        text = (
            f"The overall {self._quantity} of {self.group} was {self.overall:.3g} "
            f"times that of {self.reference} ({self._interval()}). "
        )
        along = "Along the curve" if Axis.of(self).has_grid else "Among the columns"
        band = f"the simultaneous {self._level} confidence band"
        findings = [
            f"that {self.group} varied {side.word} {side.ranges} ({side.extreme})"
            for side in self._sides()
        ]
        if findings:
            text += f"{along}, {band} showed {', and '.join(findings)}."
        else:
            text += f"{along}, {band} {self._no_finding()}."
        if self.adjustment:
            text += f" In these figures, {self.adjustment}."
        if self._steps:
            text += f" {self._steps}"
        if self._disagrees:
            text += " The test itself did not reject."
        return with_cautions(text, self.cautions)

    @property
    def _quantity(self) -> str:
        return with_variation("standard deviation", self.variation)

    @property
    def _level(self) -> str:
        return f"{100 * self.confidence:g}%"

    def _interval(self) -> str:
        return "{} confidence interval {:.3g} to {:.3g}".format(
            self._level, *self.overall_interval
        )

    def _heading(self) -> str:
        return (
            f"{self._quantity.capitalize()} of {self.group} over that of "
            f"{self.reference}"
        )

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("Overall", f"{self.overall:.3g} ({self._interval()})")]
        sides = list(self._sides())
        for side in sides:
            where = f"{self.group}, {side.ranges} ({side.extreme})"
            rows.append((f"Varies {side.word}", where))
        finding = self._no_finding()
        if sides:
            finding = "excludes 1 only in those ranges"
        rows += [
            ("Confidence band", f"the simultaneous {self._level} band {finding}"),
            ("Equivalence margin", self._equivalence()),
        ]
        if self._disagrees:
            note = (
                "the interval excludes 1, but the test, which looks for any difference "
                "among all groups, did not reject. Report both, and call the ratio a "
                "finding only if you chose this comparison beforehand"
            )
            rows.append(("Note", note))
        if self.adjustment:
            rows.append(("Covariates", self.adjustment))
        if self._steps:
            rows.append(("Pipeline", self._steps))
        return rows + [("Caution", caution) for caution in self.cautions]

    @property
    def _disagrees(self) -> bool:
        """Whether the interval excludes 1, though the test did not reject."""
        low, high = self.overall_interval
        return self.test_rejects is False and not low <= 1 <= high

    def _sides(self) -> Iterator[_Side]:
        """Where the band lies above 1 and where below, if it does anywhere."""
        axis = Axis.of(self)
        highest, lowest = _extremes(self.ratio, self.low, self.high)
        if highest is not None:
            yield _Side(
                word="more",
                ranges=joined_up_to(axis.ranges(self.low > 1)),
                extreme=self._extreme("highest ratio", highest),
            )
        if lowest is not None:
            yield _Side(
                word="less",
                ranges=joined_up_to(axis.ranges(self.high < 1)),
                extreme=self._extreme("lowest ratio", lowest),
            )

    def _no_finding(self) -> str:
        """What a band says that excludes 1 nowhere."""
        low, high = np.nanmedian(self.low), np.nanmedian(self.high)
        if high < _TOO_WIDE * low:
            return "shows no difference at any point"
        return (
            "is too wide to be informative: at a typical point it runs from "
            f"{low:.2g} to {high:.3g}"
        )

    def _equivalence(self) -> str:
        margin = self.equivalence_margin
        known = np.isfinite(self.low)
        if margin == math.inf:
            return "none, as one group is constant where the other varies"
        where = "any point"
        if not known.all():
            where = f"any point that has bounds, {known.sum()} of {len(known)}"
        return (
            f"{margin:.3g}, an upper bound: with {self._level} confidence, neither SD "
            f"exceeds this many times the other at {where}"
            f"{self._rests_on('equivalence margin')}"
        )

    def _extreme(self, name: str, index: int) -> str:
        return (
            f"{name} there: {self.ratio[index]:.3g} at {Axis.of(self).where(index)}, "
            f"band {self.low[index]:.3g} to {self.high[index]:.3g}"
            f"{self._rests_on(name)}"
        )

    def _rests_on(self, name: str) -> str:
        value = (self._single_values or {}).get(name)
        return f"; it rests on {value}" if value else ""


def sd_ratio(
    test: Any,
    group: Any,
    reference: Any,
    *,
    confidence: float = 0.95,
    n_resamples: int = 1999,
    random_state: Seed = None,
) -> SDRatio:
    """Say how much more one group varies than another, overall and along the curve.

    The bounds come from a bootstrap-t of the log variance ratio, which resamples
    curves within groups, or whole subjects. It follows the fit's subjects, missing
    values, segments and `variation`, and does not assume equal covariances or equal
    kurtosis. With covariates, the ratio is that at their average, and a jackknife over
    the subjects widens the bounds for the error in their fitted effects.

    Parameters
    ----------
    test : fitted test, or Pipeline ending in one
        The source of the curves. Its statistic and null play no part.
    group, reference : label
        Two of the test's `classes_`.
    confidence : float, default=0.95
        Between 0.5 and 1.
    n_resamples : int, default=1999
        The number of resamples.
    random_state : int, RandomState or Generator, default=None
        Seeds them.

    Returns
    -------
    SDRatio

    See Also
    --------
    plotting.SDRatioDisplay : The result as a picture.
    effects : The levels of one factor among several, an interaction or a slope.

    Examples
    --------
    >>> from ecf_sklearn import QuasiGPF, datasets, inspection
    >>> X, y = datasets.make_curves((80, 80), random_state=0)
    >>> X[y == 1] *= 2
    >>> result = inspection.sd_ratio(QuasiGPF().fit(X, y), 1, 0, random_state=0)
    >>> low, high = result.overall_interval
    >>> 1.5 < low < 2 < high < 2.5
    True
    """
    result = result_with_groups(test, "sd_ratio")
    sample = result.estimated
    rank = check_confidence(confidence, n_resamples, MAX_REPLICATES)
    remedy = _for_levels(sample.factors, group, reference)
    indices = find_pair(
        sample.classes, (group, reference), "group and reference", remedy
    )
    sample = sample.of_groups(indices)
    bootstrap = LogRatio(sample, n_resamples, draw_seed(random_state))
    is_flat = _hidden_ties(result.estimated, indices)[:, sample.varying]
    varies = (bootstrap.variances > 0) & ~is_flat
    if not varies.all(axis=0).any():
        raise ValueError(
            f"Groups {group!r} and {reference!r} vary at no common point, so there is "
            "no ratio to bound. Check that their curves are not copies of one curve."
        )
    diagnosis = Diagnosis(sample)
    notices = [*few_for_a_band(diagnosis), *too_heavy_for_a_band(diagnosis)]
    announce(*notices)

    factors = inflation(result.estimated, indices, sample)
    centre, width, reach = _pointwise_bounds(
        bootstrap, varies, n_resamples, rank, factors.pointwise
    )
    logs, errors = bootstrap.overall()
    half = np.sort(np.abs(logs[1:] - logs[0]) / errors[1:])[rank] * errors[0]
    half *= factors.overall
    curves = np.full((3, len(sample.varying)), np.nan)
    margins = np.full(len(sample.varying), np.nan)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratio = np.sqrt(np.divide(*bootstrap.variances))
        band = np.exp(np.array([centre - width, centre + width]) / 2)
        curves[:, sample.varying] = ratio, *band
        low, overall, high = np.exp((logs[0] + np.array([-half, 0, half])) / 2).tolist()
        margins[sample.varying] = np.exp(reach / 2)
    found = outliers(sample)
    highest, lowest = _extremes(*curves)
    behind = {
        "highest ratio": None if highest is None else found.behind(highest),
        "lowest ratio": None if lowest is None else found.behind(lowest),
        "equivalence margin": found.behind_margin(margins),
    }
    decides = {
        "highest ratio": found.is_behind_all(curves[1] > 1),
        "lowest ratio": found.is_behind_all(curves[2] < 1),
        "equivalence margin": found.margin_without(margins) < _EQUIVALENT,
    }
    warned = {
        name: column
        for name, column in behind.items()
        if column is not None and decides[name] and found.is_isolated[column]
    }
    mistakes = list(isolated_values(found, warned))
    announce(*mistakes)
    notices += mistakes
    not_warned = {
        name: found.in_words(column)
        for name, column in behind.items()
        if column is not None and name not in warned
    }

    group, reference = plain(sample.classes)
    return SDRatio(
        group=group,
        reference=reference,
        confidence=confidence,
        overall=overall,
        overall_interval=(low, high),
        ratio=curves[0],
        low=curves[1],
        high=curves[2],
        equivalence_margin=float(np.nanmax(margins)),
        test_rejects=result.reject if result.could_reject else None,
        cautions=(*result.cautions, *(notice.message for notice in notices)),
        adjustment=estimates_note(result.procedure),
        variation=sample.variation,
        _single_values=not_warned,
        _steps=steps_in_words([result.procedure]),
        _colour=result.sample.display_order.index(indices[0]),
        **sample.axis._asdict(),
    )


def _hidden_ties(sample: Sample, indices: list[int]) -> Array:
    """Mask, of shape (2, J), of where these classes were all but constant.

    At such a floor a group's resamples would collapse. But adjusting for covariates
    gives tied values a little noise, which passes for a well-estimated variance.
    """
    is_flat = np.zeros((2, len(sample.varying)), dtype=bool)
    if sample.covariates is None or sample.as_given is None:
        return is_flat
    for out, index in zip(is_flat, indices, strict=True):
        values = sample.as_given[sample.groups[sample.ranks[index]]]
        counts = np.count_nonzero(~np.isnan(values), axis=0)
        middles = np.take_along_axis(np.sort(values, axis=0), counts[None] // 2, axis=0)
        tied = np.count_nonzero(values == middles, axis=0)
        out[:] = (counts - tied <= _MOST_UNTIED) & (tied > _MOST_UNTIED)
    return is_flat


def _for_levels(factors: tuple[Factor, ...], *labels: Any) -> str:
    """The remedy, if the labels are levels of one factor among several."""
    for factor in factors if len(factors) > 1 else ():
        if all(np.isscalar(each) and each in factor.levels for each in labels):
            return (
                f" Those are levels of {factor.name!r}. To compare them, fit "
                f"Levene(term={quoted(factor.name)!r}) and use inspection.effects."
            )
    return ""


def _extremes(ratio: Array, low: Array, high: Array) -> tuple[int | None, int | None]:
    """The columns of the highest ratio with a band above 1, and the lowest below."""
    above = np.flatnonzero(low > 1)
    below = np.flatnonzero(high < 1)
    highest = int(above[ratio[above].argmax()]) if len(above) else None
    lowest = int(below[ratio[below].argmin()]) if len(below) else None
    return highest, lowest


def _pointwise_bounds(
    bootstrap: LogRatio, varies: Array, n_resamples: int, rank: int, factors: Array
) -> tuple[Array, Array, Array]:
    """The log variance ratio, its band's half width, and its farthest bound from 0.

    `varies`, of shape (2, m), is the mask of where each group has a variance to bound.
    `factors` has the jackknife's inflation of the standard error at each point.
    """
    centre, error, scale, reach = np.full((4, varies.shape[1]), np.nan)
    largest = np.zeros(n_resamples)
    in_both = np.flatnonzero(varies.all(axis=0))
    mean_square = bootstrap.mean_squared_error(in_both) if bootstrap.is_paired else None
    for columns, logs, errors in bootstrap.pointwise(in_both):
        reach[columns] = _farthest_bound(logs, errors, rank, factors[columns])
        if mean_square is None:
            t = (logs[1:] - logs[0]) / errors[1:]
            # So that a point with wild resamples does not widen the band at the others.
            own_quantiles = np.sort(np.abs(t.T))[:, rank]
            scales = np.sqrt(np.maximum(own_quantiles, _LEAST_QUANTILE))
        else:
            errors = moderated(errors, mean_square)
            t = (logs[1:] - logs[0]) / errors[1:]
            scales = np.ones(len(columns))
            # The margin can rest on one point, for which either error may be too small.
            other = _farthest_bound(logs, errors, rank, factors[columns])
            reach[columns] = np.maximum(reach[columns], other)
        np.maximum(largest, np.abs(t / scales).max(axis=1), out=largest)
        centre[columns] = logs[0]
        error[columns] = errors[0]
        scale[columns] = scales
    reach[varies[0] != varies[1]] = np.inf

    # In small groups the bootstrap's critical value is far above a normal one. The
    # error that covariates add is nearly normal, and needs at most Bonferroni's.
    critical = np.sort(largest)[rank] * scale
    alpha = 1 - (rank + 1) / (n_resamples + 1)
    bonferroni = norm.isf(alpha / 2 / len(in_both))
    of_covariates = np.minimum(critical, bonferroni) * np.sqrt(factors**2 - 1)
    return centre, np.hypot(critical, of_covariates) * error, reach


def _farthest_bound(logs: Array, errors: Array, rank: int, factors: Array) -> Array:
    """Of two one-sided bounds at each point, not adjusted, since every one must pass.

    `logs` and `errors` have shape (1 + n_resamples, m), and the result (m,).
    """
    t = (logs[1:] - logs[0]) / errors[1:]
    ends = np.sort(t.T)[:, [rank, -1 - rank]].T
    return np.abs(logs[0] - ends * (errors[0] * factors)).max(axis=0)
