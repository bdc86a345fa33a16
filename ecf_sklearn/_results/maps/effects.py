"""The size of a difference in spread at one point, from the gamma model of `Levene`.

A spread is a group's mean absolute deviation from its median.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._input.covariates import digits_for
from ..._input.factors import Factor
from ..._input.labels import plain
from ..._residuals.regressors import NO_REGRESSORS
from ..._spread.contrasts import NoContrastError, largest_contrast
from ..._spread.deviations import group_means
from ..._spread.model import SpreadModel, term_of_the_groups
from ..._spread.terms import Term
from ..._utils.linalg import TINY
from ..._utils.typing import Array

_REDUNDANT = 1e-8  # a singular value, over the largest
_QUANTILES = 0.1, 0.5, 0.9  # of a continuous column, at which its fit is shown
_NEAREST_TO_ONE = 1e-12  # a printed factor, which bounds the number of its digits
_INFINITE = 1e10  # a fitted ratio, from which one of its spreads is 0


class Effect(NamedTuple):
    """A ratio of spreads, a ratio of such ratios, or a factor per unit."""

    size: float
    words: str  # a clause that gives it
    direction: str = ""  # as in "patient > control"
    unit: str | None = None  # what a trend's `size` is per


class Spreads:
    """The spreads that a test's model fits, at columns that are numbered as in `X`."""

    def __init__(self, model: SpreadModel, is_of_the_groups: bool) -> None:
        self._model = model
        self._sample = model.sample
        self._is_of_the_groups = is_of_the_groups

    @cached_property
    def _cells(self) -> SpreadModel:
        """The cells alone, with any regressors taken out of their curves."""
        sample = replace(self._sample._at_average, regressors=NO_REGRESSORS)
        return SpreadModel(sample, term_of_the_groups(sample))

    @cached_property
    def rests_on_one_value(self) -> Array:
        """Mask of the columns in which one value is over half of a cell's spread."""
        sample = self._cells.sample
        found = self._cells.of_cells
        largest = np.array([found[rows].max(axis=0) for rows in sample.groups])
        mask = np.zeros(len(sample.varying), dtype=bool)
        mask[sample.varying] = (2 * largest > sample.by_group(found)).any(axis=0)
        return mask

    def of_classes(self, columns: Array) -> Array:
        """In the units of `X`, and at the average of any regressors: shape (k, m)."""
        sample = self._sample
        if sample.regressors:
            return self._model.adjusted_spreads(sample.row_codes, columns)[sample.ranks]
        return self._of_cells[:, sample.varying.cumsum()[columns] - 1]

    @cached_property
    def _of_cells(self) -> Array:
        sample = self._cells.sample
        return (
            group_means(sample, self._cells.of_cells)[sample.ranks] * sample.deviations
        )

    def effect(self, column: int) -> Effect | None:
        """The largest contrast; None if the design leaves the term no simple one."""
        columns = np.array([column])
        if not self._sample.regressors and not self.of_classes(columns).any():
            return None
        if self._is_of_the_groups:
            return self._between_groups(self.of_classes(columns)[:, 0])
        try:
            return _of_a_term(self._model.term, self._model.log_spreads(columns)[:, 0])
        except NoContrastError:
            return None

    def directions(self, columns: Array) -> Array:
        """The contrasts of the spreads at m columns, with a row for each column."""
        if not self._is_of_the_groups:
            return self._model.log_spreads(columns).T @ self._model.term.columns
        spreads = self.of_classes(columns).T
        relative = spreads / spreads.max(axis=1, keepdims=True, initial=TINY)
        return relative - relative.mean(axis=1, keepdims=True)

    def _between_groups(self, spreads: Array) -> Effect:
        labels = plain(self._sample.labels)
        order = np.argsort(spreads, kind="stable")
        least, most = order[[0, -1]]
        if spreads[most] >= _INFINITE * spreads[least]:
            words = f"group {labels[most]} varied and group {labels[least]} did not"
            return Effect(np.inf, words)
        size = float(spreads[most] / spreads[least])
        return Effect(
            size,
            f"the spread in group {labels[most]} was {size:.3g} times that in group "
            f"{labels[least]}{', the two extremes' * (len(order) > 2)}",
        )


def at_quantiles(
    term: Term, index: int, logs: Array
) -> Iterator[tuple[tuple[Any, ...], Array]]:
    """The fitted `logs`, (n, m), had all curves one value of a continuous column.

    That is for each of the term's levels, as a mean over its curves, and only at
    values within their range.
    """
    factor = term.factors[index]
    n = term.n_rows
    chosen = np.unique(np.quantile(factor.codes, _QUANTILES, method="nearest"))
    # The model's own columns, for the curves as they are and then as they would be.
    factors = [
        each._replace(codes=np.tile(each.codes, 1 + len(chosen)))
        for each in term.factors
    ]
    factors[index] = factor._replace(codes=np.r_[factor.codes, chosen.repeat(n)])
    covariates = term.covariates
    if covariates is not None:
        covariates = np.tile(covariates, (1 + len(chosen), 1))
    longer = replace(term, factors=tuple(factors), covariates=covariates)
    model = np.hstack([longer.reduced, longer.columns])
    coefficients = np.linalg.lstsq(model[:n], logs, rcond=_REDUNDANT)[0]

    categorical = [i for i in term.members if not term.factors[i].is_continuous]
    levels = term.levels_code(categorical)
    for level, row in enumerate(np.unique(levels, return_index=True)[1]):
        labels = [
            term.factors[i].levels[term.factors[i].codes[row]] for i in categorical
        ]
        own = factor.codes[levels == level]
        for number, code in enumerate(chosen, 1):
            if not own.min() <= code <= own.max():
                continue
            rows = model[number * n : (number + 1) * n][levels == level]
            yield (*labels, _rounded(factor, code)), rows.mean(axis=0) @ coefficients


def _rounded(factor: Factor, code: int) -> Any:
    """A level of a continuous column, with only the digits that its range needs."""
    value = factor.levels[code]
    if not isinstance(value, float):
        return value
    return float(f"{value:.{digits_for(factor.levels[0], factor.levels[-1])}g}")


def _of_a_term(term: Term, logs: Array) -> Effect:
    """Put the largest contrast of the fitted `logs` into words."""
    contrast, log_size = largest_contrast(term, logs)
    by_name = {part.factor.name: part for part in contrast.parts}
    names = [term.factors[index].name for index in term.members]
    phrases = []
    units = {}
    orders = []
    for part in (by_name[name] for name in names if name in by_name):
        factor = part.factor
        if part.reference is None:
            units[factor.name] = f"{part.level} of {factor.name}"
            phrases.append(f"per {units[factor.name]}")
            continue
        step = 1 if log_size >= 0 else -1  # a ratio reads best above 1
        log_size *= step
        high, low = (factor.levels[code] for code in part.codes[::step])
        phrases.append(f"for {factor.name} {high} over {low}")
        orders.append((part.level, part.reference)[::step])
    size = np.inf if log_size > np.log(_INFINITE) else float(np.exp(log_size))
    return Effect(
        size=size,
        words=_in_words(size, phrases, is_a_slope=not orders) + contrast.within,
        direction=_direction(list(units), orders, log_size >= 0) + contrast.within,
        unit=" and ".join(units.values()) or None,
    )


def _direction(slopes: list[str], orders: list[tuple[str, ...]], rises: bool) -> str:
    """`orders` has two levels of each categorical factor, the higher one first."""
    lines = " × ".join(slopes)
    if not orders:
        return f"{'rises' if rises else 'falls'} with {lines}"
    *outer, (high, low) = orders
    if lines:
        text = f"slope of {lines}: {high} > {low}"
    elif outer:
        text = f"{high} / {low}: {' > '.join(outer.pop())}"
    else:
        return f"{high} > {low}"
    return text + "".join(f", more so in {high} than {low}" for high, low in outer)


def _in_words(size: float, phrases: list[str], is_a_slope: bool) -> str:
    if len(phrases) > 1:
        ratios = "ratio" + " of ratios" * (len(phrases) - 1)
        listed = ", and ".join(phrases)
        return f"the {ratios} of the spreads was {_factor_text(size)} ({listed})"
    if is_a_slope:
        return f"the spread was multiplied by {_factor_text(size)} {phrases[0]}"
    return f"the ratio of the spreads was {size:.3g} {phrases[0]}"


def _factor_text(size: float) -> str:
    return f"{size:.{digits_of_a_factor(size)}g}"


def digits_of_a_factor(size: float) -> int:
    """Enough for two of its distance from 1, which small units can make tiny."""
    distance = np.clip(abs(size - 1), _NEAREST_TO_ONE, 1)
    exponent = int(np.floor(np.log10(distance)))
    return max(3, 2 - exponent)


def reading(term: Term, index: int) -> str:
    """How one of the design's factors was read, to follow "as"."""
    factor: Factor = term.factors[index]
    first, last = factor.levels[0], factor.levels[-1]
    if not term.is_linear(index):
        return f"{len(factor.levels)} categories"
    if factor.scale == "ordinal":
        return f"{len(factor.levels)} ordered levels from {first} to {last}"
    kind = "time" if factor.scale == "time" else "number"
    if not factor.is_continuous:
        return f"a {kind} from {first} to {last}"
    return f"a continuous {kind} from {_rounded(factor, 0)} to {_rounded(factor, -1)}"


def level_scores(term: Term) -> dict[str, dict[Any, int]]:
    """The score of each level of the ordered factors that enter the term linearly."""
    found = {}
    for index in filter(term.is_linear, term.members):
        factor = term.factors[index]
        if factor.scale == "ordinal" and factor.scores is not None:
            scores = factor.scores.astype(int).tolist()
            found[factor.name] = dict(zip(factor.levels, scores, strict=True))
    return found
