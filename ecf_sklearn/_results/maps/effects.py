"""The size of a difference in spread at one point, from the gamma model of `Levene`.

A spread is a group's mean absolute deviation from its median.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ..._design.terms import Term
from ..._input.covariates import digits_for
from ..._input.factors import Factor, level_text
from ..._input.labels import plain
from ..._residuals.attenuation import AttenuatedLogLinear
from ..._residuals.deviations import (
    absolute_deviations,
    centring_factors,
    group_means,
    median_centred,
)
from ..._sample import Sample
from ..._utils.batches import slices
from ..._utils.gamma import fit_log_linear
from ..._utils.linalg import TINY
from ..._utils.typing import Array
from .units import readable_unit, reported_unit

_LEAST = 1e-12  # of the largest spread: one of 0 has no logarithm
_REDUNDANT = 1e-8  # a singular value, over the largest
_QUANTILES = 0.1, 0.5, 0.9  # of a continuous column, at which its fit is shown
_DECIMALS = 9  # of a contrast, so that rounding does not choose among equal ones
_NEAREST_TO_ONE = 1e-12  # a printed factor, which bounds the number of its digits
# Log spreads, or their differences, by each factor's level or pair of levels.
_Contrasts = dict[tuple[int | tuple[int, int], ...], float]


class Effect(NamedTuple):
    """A ratio of spreads, a ratio of such ratios, or a factor per unit."""

    size: float
    words: str  # a clause that gives it, for a trend per a readable unit
    direction: str = ""  # as in "patient > control"
    unit: str | None = None  # what a trend's `size` is per


class Spreads:
    """Each class's spread at the columns of `X`, from the curves for estimates.

    Attributes
    ----------
    values : ndarray of shape (k, J)
        In the units of `X`, and NaN at the columns that were left out.
    rests_on_one_value : ndarray of shape (J,)
        Mask of the columns in which one value makes up over half of a class's spread.
    """

    def __init__(self, measured: Sample) -> None:
        self._tested = measured
        sample = measured._at_average
        self._sample = sample
        factors = centring_factors(sample, sample.standardised)
        centred = median_centred(sample, sample.standardised)
        abs_deviations = absolute_deviations(sample, centred, factors)
        means, counts = group_means(sample, abs_deviations)
        largest = np.array([abs_deviations[rows].max(axis=0) for rows in sample.groups])
        self.rests_on_one_value = np.zeros(len(sample.varying), dtype=bool)
        is_over_half = 2 * largest > means * counts
        self.rests_on_one_value[sample.varying] = is_over_half.any(axis=0)
        self.values = np.full(sample.means.shape, np.nan)
        self._counts = np.full(sample.means.shape, np.nan)
        self.values[:, sample.varying] = means[sample.ranks] * sample.deviations
        self._counts[:, sample.varying] = counts[sample.ranks]

    def effect(self, term: Term | None, column: int) -> Effect | None:
        """The term's largest contrast; None if empty cells leave it no simple one."""
        spreads = self.values[:, column]
        if not spreads.max() > 0:
            return None
        if term is None:
            return self._between_groups(spreads)
        logs = self.log_fit(term, np.array([column]))[0]
        if term.model is None and not self._tested.has_row_model:
            return _largest_contrast(term, logs)
        on_a_grid = _on_a_grid(term, logs)
        return None if on_a_grid is None else _largest_contrast(*on_a_grid)

    def directions(self, term: Term | None, columns: Array) -> Array:
        """The contrasts of the spreads at m columns, with a row for each column."""
        if term is not None:
            return self.log_fit(term, columns) @ term.columns
        spreads = self.values[:, columns].T
        relative = spreads / spreads.max(axis=1, keepdims=True, initial=TINY)
        return relative - relative.mean(axis=1, keepdims=True)

    def log_fit(self, term: Term, columns: Array) -> Array:
        """The log spreads in the model with the term, up to a constant.

        The shape is (m, n_rows).
        """
        if self._tested.has_row_model:
            return row_log_spreads(self._tested, term, columns).T
        spreads = self.values[:, columns].T
        largest = spreads.max(axis=1, keepdims=True, initial=TINY)
        model = np.hstack([term.reduced, term.columns])
        relative = np.maximum(spreads / largest, _LEAST)
        return np.log(fit_log_linear(model, relative, self._counts[:, columns].T))

    def _between_groups(self, spreads: Array) -> Effect:
        labels = plain(self._sample.labels)
        order = np.argsort(spreads, kind="stable")
        least, most = order[[0, -1]]
        if not spreads[least]:
            words = f"group {labels[most]} varied and group {labels[least]} did not"
            return Effect(np.inf, words)
        size = float(spreads[most] / spreads[least])
        return Effect(
            size,
            f"the spread in group {labels[most]} was {size:.3g} times that in group "
            f"{labels[least]}{', the two extremes' * (len(order) > 2)}",
        )


def row_log_spreads(sample: Sample, term: Term, columns: Array) -> Array:
    """Each curve's fitted log spread in the model with the term, in the units of `X`.

    The shape is (n, m), for m of the columns of `X` that were tested.
    """
    kept = sample.varying.cumsum()[columns] - 1
    both = np.hstack([term.reduced, term.columns])
    model = AttenuatedLogLinear(both, sample.attenuating_visits)
    regression = sample.median_regression
    found = []
    for part in slices(len(kept), regression.most_points):
        abs_deviations = regression.abs_deviations(kept[part], model)
        found.append(
            model.own_logs(model.fit(abs_deviations, 1.0 * (abs_deviations > 0)))
        )
    return np.hstack(found) + np.log(sample.deviations[kept])


def at_quantiles(
    term: Term, index: int, logs: Array
) -> Iterator[tuple[tuple[Any, ...], Array]]:
    """The fitted `logs`, (n, m), had all curves one value of a continuous column.

    That is for each of the term's levels, as a mean over its curves.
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
        for number, code in enumerate(chosen, 1):
            rows = model[number * n : (number + 1) * n][levels == level]
            yield (*labels, _rounded(factor, code)), rows.mean(axis=0) @ coefficients


def _rounded(factor: Factor, code: int) -> Any:
    """A level of a continuous column, with only the digits that its range needs."""
    value = factor.levels[code]
    if not isinstance(value, float):
        return value
    return float(f"{value:.{digits_for(factor.levels[0], factor.levels[-1])}g}")


def _on_a_grid(term: Term, logs: Array) -> tuple[Term, Array] | None:
    """The term alone at each combination of its levels, with a line at its two ends.

    None if the other terms leave it only some of those contrasts.
    """
    factors = [term.factors[index] for index in term.members]
    linear = [term.is_linear(index) for index in term.members]
    counts = [
        2 if line else len(each.levels)
        for each, line in zip(factors, linear, strict=True)
    ]
    categorical = [index for index in term.members if not term.is_linear(index)]
    is_crossed = term.levels_code(categorical).max() + 1 == np.prod(counts) / 2 ** sum(
        linear
    )
    if not is_crossed or term.df != np.prod(np.subtract(counts, 1)):
        return None

    grid = []
    for factor, line, codes in zip(factors, linear, np.indices(counts), strict=True):
        codes = codes.ravel()
        if line and factor.scores is not None:
            codes = np.where(codes, factor.scores.argmax(), factor.scores.argmin())
        grid.append(factor._replace(codes=codes, is_continuous=False))
    alone = Term(tuple(grid), tuple(range(len(grid))), trend=any(linear))
    both = np.hstack([term.own_columns, term.reduced])
    coefficients = np.linalg.lstsq(both, logs, rcond=_REDUNDANT)[0]
    return alone, alone.own_columns @ coefficients[: term.own_columns.shape[1]]


def _largest_contrast(term: Term, logs: Array) -> Effect | None:
    """Take differences of the cells' fitted `logs` along each factor of the term."""
    cells = zip(*(factor.codes.tolist() for factor in term.factors), strict=True)
    contrasts: _Contrasts = dict(zip(cells, logs.tolist(), strict=True))
    for index in term.members:
        contrasts = _differences(contrasts, term, index)
    if not contrasts:
        return None
    key = max(contrasts, key=lambda each: round(abs(contrasts[each]), _DECIMALS))
    log_size = log_in_words = contrasts[key]  # over the whole range of any trend

    phrases = []
    units = []
    orders = []
    for index in term.members:
        factor = term.factors[index]
        pair = key[index]
        assert isinstance(pair, tuple)
        if term.is_linear(index):
            readable = readable_unit(factor)
            reported = reported_unit(factor)
            log_in_words *= readable.share
            log_size *= reported.share
            phrases.append(f"per {readable.name} of {factor.name}")
            units.append(f"{reported.name} of {factor.name}")
            continue
        if log_size < 0:  # a ratio reads best above 1
            pair = pair[1], pair[0]
            log_size = -log_size
            log_in_words = -log_in_words
        low, high = (factor.levels[level] for level in pair)
        phrases.append(f"for {factor.name} {high} over {low}")
        orders.append((level_text(factor, pair[1]), level_text(factor, pair[0])))
    with np.errstate(over="ignore"):
        size, in_words = np.exp([log_size, log_in_words]).tolist()
    return Effect(
        size=size,
        words=_in_words(term, in_words, phrases),
        direction=_direction(term, orders, rises=log_size >= 0),
        unit=" and ".join(units) or None,
    )


def _differences(contrasts: _Contrasts, term: Term, index: int) -> _Contrasts:
    """Between each two levels of one factor, at equal levels of the others.

    For a trend, the difference is scaled to the whole range of the scores.
    """
    by_others = defaultdict(list)
    for key, value in contrasts.items():
        by_others[key[:index], key[index + 1 :]].append((key[index], value))
    scores = term.factors[index].scores if term.is_linear(index) else None
    found: _Contrasts = {}
    for (before, after), entries in by_others.items():
        for (low, at_low), (high, at_high) in combinations(sorted(entries), 2):
            assert isinstance(low, int)
            assert isinstance(high, int)
            distance = 1.0
            if scores is not None:
                distance = (scores[high] - scores[low]) / np.ptp(scores)
            found[*before, (low, high), *after] = (at_high - at_low) / distance
    return found


def _direction(term: Term, orders: list[tuple[str, str]], rises: bool) -> str:
    """`orders` has two levels of each categorical factor, the higher one first."""
    lines = " × ".join(term.factors[i].name for i in term.members if term.is_linear(i))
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


def _in_words(term: Term, size: float, phrases: list[str]) -> str:
    if len(phrases) > 1:
        ratios = "ratio" + " of ratios" * (len(phrases) - 1)
        listed = ", and ".join(phrases)
        return f"the {ratios} of the spreads was {_factor_text(size)} ({listed})"
    if term.is_linear(term.members[0]):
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
