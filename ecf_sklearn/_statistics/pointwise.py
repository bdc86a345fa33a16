"""The pointwise statistics: the integral or the maximum of F(s, t) or of SSB(s, t)."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from .._design.welch import WelchFactor
from .._limit import empirical_kernel, gaussian_kernel
from .._pointwise_anova import FMAX, L2, Kind
from .._residuals.shrinking import rare_curves_factor, shrunk, skewness_factor
from .._sample import Sample
from .._sweep import GramForm, Reduction, WildGram, WildSweep, observed_planes, relief
from .._utils.typing import Array
from .base import Evaluator, Factors, Statistic, scaled, unsuited

_WILD_BATCH = 500
# In a sweep this cheap float32 gains too little, and tiny samples are full of ties.
_CHEAP = 1e5
_TINY_DOF = 20
_Sweep = Reduction | WildSweep


def _no_factors(draws: Array) -> Array:
    return np.ones((1, len(draws)))


class PointwiseStatistic(Statistic):
    """The integral or the maximum of F(s, t) or of SSB(s, t)."""

    _takes_robust_centring = True
    _takes_reflection = True
    _needs_equal_missingness = False
    _prefers_imputation = True

    def __init__(self, sample: Sample, kind: Kind, mean_centred: bool = True) -> None:
        super().__init__(sample)
        self._mean_centred = mean_centred  # which the bootstrap makes up for
        self.kind = kind
        studentised, maximum = kind
        self.needs_crossed_factor = not maximum
        self._share_of_the_bias = 0.0 if maximum else 1.0
        variances = np.ones_like(sample.scales) if studentised else sample.scales**2
        self.typical = 1.0 if maximum else float(sample.weights @ variances) ** 2
        self.units = (sample.magnitude,) * (0 if studentised else 4)
        self.units += (sample.grid.span,) * (0 if maximum else 2)

    def replicates(self, orders: Array, recenter: bool) -> Array:
        if self.kind == L2:
            return self._cheapest([self], recenter).evaluate(orders)[0]
        return Reduction(self.sample, [self.kind], recenter=recenter)(orders)[0]

    @cached_property
    def observed(self) -> float:
        if self.sample.present is None:
            return float(self.replicates(self.sample.identity, recenter=False)[0])
        total = 0.0
        k = len(self.sample.sizes)
        for plane in observed_planes(self.sample):
            values = plane.values(self.kind, k)
            if self.kind.maximum:
                total = max(total, values.max())
            else:
                total += float(values @ plane.patch.area)
        return float(total)

    @classmethod
    def _scaled_evaluator(
        cls, statistics: Sequence[Self], recenter: bool, exact: bool, factors: Factors
    ) -> Evaluator:
        observed = np.array([statistic.observed for statistic in statistics])
        return cls._cheapest(statistics, recenter, None if exact else observed, factors)

    @classmethod
    def _cheapest(
        cls,
        statistics: Sequence[Self],
        recenter: bool,
        bars: Array | None = None,
        factors: Factors = _no_factors,
    ) -> Evaluator:
        """The cheapest way to get all from one pass. See `_by_precision` for `bars`."""
        sample = statistics[0].sample
        kinds = [statistic.kind for statistic in statistics]
        sweep = partial(Reduction, sample, kinds, recenter=recenter, repeated=True)
        ways = _by_precision(statistics, sweep, bars, factors)
        if kinds == [L2]:
            gram = GramForm(sample)
            by_gram = Evaluator(partial(gram, recenter=recenter), gram.cost(recenter))
            ways.append(scaled(by_gram, factors))
        return min(ways, key=lambda way: way.cost)

    def _welch_factor(self) -> WelchFactor:
        return WelchFactor(self.sample, self.sample.standardised, self._noise_weights)

    @property
    def _noise_weights(self) -> Array:
        """How much the noise at each point counts."""
        sample = self.sample
        return sample.weights * (1 if self.kind.studentised else sample.scales**4)

    def _observed_factor(self, welch_factor: float) -> float:
        disparity = self.sample._disparity
        if not self.kind.maximum:
            return welch_factor * (disparity.overall if disparity else 1)
        if not ((welch_factor < 1 or disparity) and self.observed):
            return welch_factor
        k = len(self.sample.sizes)
        largest = max(
            np.max(
                plane.values(self.kind, k) / relief(self.sample, plane, welch_factor)
            )
            for plane in observed_planes(self.sample)
        )
        return float(self.observed / largest * max(welch_factor, 1))

    @classmethod
    def wild_evaluator(cls, statistics: Sequence[Self], exact: bool) -> Evaluator:
        sample = statistics[0].sample
        kinds = [statistic.kind for statistic in statistics]
        bars = None if exact else np.array([each.observed for each in statistics])
        mean_centred = statistics[0]._mean_centred
        sweep = partial(WildSweep, sample, kinds, mean_centred=mean_centred)
        ways = _by_precision(statistics, sweep, bars, _no_factors)
        # Each batch forms all the products anew, so it must be long, but not so long
        # that Ctrl-C would wait.
        batch = int(np.clip(1e11 / ways[0].cost, _WILD_BATCH // 4, _WILD_BATCH))
        ways = [way._replace(least_batch=batch) for way in ways]
        if kinds == [L2]:
            gram = WildGram(sample, mean_centred)
            ways.append(Evaluator(gram, gram.cost))
        return min(ways, key=lambda way: way.cost)

    def _to_flip(self, centred: Sample | None) -> tuple[Self, float]:
        sample = centred or self.sample
        twin = partial(type(self), kind=self.kind, mean_centred=centred is None)
        factor = 1.0
        if centred is not None:
            factor = self.observed / max(twin(centred).observed, self._tie_tolerance)

        if (curves := shrunk(sample, sample.standardised, sample.weights)) is not None:
            before = sample
            sample = replace(sample, standardised=curves)
            if not self.kind.studentised:  # SSB's replicates keep their real size
                factor *= _sum_of_fourth_powers(before) / _sum_of_fourth_powers(sample)
        if self.kind != FMAX:  # which holds its level without
            factor *= skewness_factor(sample, sample.standardised, self._noise_weights)

        factor *= rare_curves_factor(sample, sample.standardised, self._noise_weights)
        factor *= self._roughness_factor
        flipped = twin(sample)
        flipped.observed = self.observed / (factor or 1)  # the bar of its replicates
        return flipped, factor

    def traces(self, moments: str) -> tuple[float, float]:
        studentised, maximum = self.kind
        if maximum:
            raise unsuited(
                "ChiSquareNull, which approximates an integral and not a maximum,",
                "PermutationNull() or AsymptoticNull()",
            )
        if moments == "empirical":
            first, second = empirical_kernel.traces(self.sample, studentised)
        elif not studentised:
            reduce_bias = moments == "bias-reduced"
            first, second = gaussian_kernel.plain_traces(self.sample, reduce_bias)
        elif moments == "gaussian":
            first, second = gaussian_kernel.studentised_traces(self.sample)
        else:
            raise unsuited(
                "ChiSquareNull('bias-reduced'), which is for L2Norm alone,",
                "moments='empirical' or 'gaussian'",
            )
        return first / self._divisor, second / self._divisor**2

    def limit_draws(self, moments: str, count: int, rng: np.random.Generator) -> Array:
        request = self.sample, self.kind, count, rng
        if moments == "empirical":
            draws = empirical_kernel.draws(*request, self.observed * self._divisor)
        else:
            draws = gaussian_kernel.draws(*request)
        return draws / self._divisor

    def _with_sample(self, centred: Sample) -> Self:
        return type(self)(centred, self.kind, mean_centred=False)

    @property
    def _divisor(self) -> int:
        return len(self.sample.sizes) - 1 if self.kind.studentised else 1


def _sum_of_fourth_powers(sample: Sample) -> float:
    """Σ ‖v‖⁴ over the curves, with which ∬SSE scales."""
    return float(np.sum(np.sum(sample.weighted**2, axis=1) ** 2))


def _by_precision(
    statistics: Sequence[Statistic],
    sweep: Callable[[DTypeLike], _Sweep],
    bars: Array | None,
    factors: Factors,
) -> list[Evaluator]:
    """The sweep in float64, and where that can pay, screened in float32.

    `bars` has the value that each statistic's replicates must be on the right side of,
    after their `factors`. With None, they must have all their digits.
    """
    double = sweep(np.float64)
    ways = [scaled(Evaluator(double, double.cost), factors)]
    is_tiny = statistics[0].sample.dof <= _TINY_DOF
    if bars is None or double.cost <= _CHEAP or is_tiny:
        return ways
    single = sweep(np.float32)
    typical = np.array([[each.typical] for each in statistics])
    screened = partial(_screened, bars[:, None], typical, factors, single, double)
    return [*ways, Evaluator(screened, single.cost)]


def _screened(
    observed: Array,
    typical: Array,
    factors: Factors,
    single: _Sweep,
    double: _Sweep,
    draws: Array,
) -> Array:
    """Work in float32, and redo in float64 each replicate that is close to its bar."""
    own_factors = factors(draws)
    bars = observed / own_factors
    values, margins = single.with_margins(draws)
    clear = np.abs(values - bars) > margins * (bars + typical)  # false for NaN
    doubtful = ~clear.all(axis=0)
    if doubtful.any():
        values[:, doubtful] = double(draws[doubtful])
    return values * own_factors
