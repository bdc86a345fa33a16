"""What a null may ask of a statistic."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np

from .._design import roughness
from .._design.orders import orders_for
from .._design.sphericity import sphericity_factor
from .._design.welch import AnyWelchFactor, WelchFactor
from .._results.distributions import Replicates, Studentising
from .._sample import Sample
from .._utils.batches import BLOCK, in_batches
from .._utils.typing import Array

# Equal values reached by different sums differ by rounding; this close is a tie.
_TIE = 1e-9
_PILOTS = 24
_Way = Callable[[Array], Array]
# From draws to what their replicates are multiplied by: (n_statistics, count).
Factors = Callable[[Array], Array]


class Evaluator(NamedTuple):
    """Replicates of several statistics, and the multiply-adds that one draw costs."""

    evaluate: Callable[[Array], Array]  # orders or signs -> (n_statistics, count)
    cost: float
    least_batch: int = 1  # below which the work for each batch would dominate


class Statistic(ABC):
    """A test statistic bound to a sample. Large values speak against equality.

    A subclass needs only `replicates` to work with `PermutationNull`, which hands it
    curves without missing values. With `wild_replicates` it takes `BootstrapNull` too.

    Parameters
    ----------
    sample : Sample
        The residual curves.

    Attributes
    ----------
    typical : float
        The size of the terms that the statistic is computed from. With the observed
        value, it sets how close two values must be to count as tied.
    units : tuple of float
        Factors that turn a computed value into the units of the data. They are kept
        apart because their product can overflow.
    needs_crossed_factor : bool, default=True
        If subjects are in several groups, re-centring takes more from a permuted group
        than from a real one, and a statistic that adds up squared differences of the
        covariances then rejects too often. True makes `PermutationNull` multiply its
        replicates by the factor that makes up for that. Set it to False, for a little
        more power, if a simulation shows that the statistic needs none.
    needs_welch_factor : bool, default=True
        A permutation pools the groups' noise, which makes a test liberal if a small
        group has heavier tails, and blind if it varies less. True makes
        `PermutationNull` studentise the replicates, unless the design is crossed.
        Set it to False for a statistic of ranks, whose noise is equal in all groups.
    has_bootstrap : bool
        Whether the class defines `wild_replicates` or `wild_evaluator`.

    Examples
    --------
    >>> import numpy as np
    >>> from ecf_sklearn import Sample, Statistic
    >>> class VarianceRange(Statistic):
    ...     def replicates(self, orders, recenter):
    ...         groups = self.sample.regroup(self.sample.weighted, orders, recenter)
    ...         variances = [(group**2).mean(axis=(1, 2)) for group in groups]
    ...         return np.ptp(variances, axis=0) / np.sum(variances, axis=0)
    >>> sample = Sample.from_data([[0], [2], [0], [4]], [0, 0, 1, 1])
    >>> round(VarianceRange(sample).observed, 3)
    0.6
    """

    typical: float = 0.0
    units: tuple[float, ...] = ()
    needs_crossed_factor: bool = True
    needs_welch_factor: bool = True
    has_bootstrap: bool = False
    _takes_robust_centring = False  # see `_with_sample`
    _takes_reflection = False  # likewise; see `_residuals/reflection.py`
    _needs_kernel_test = True  # see `robust_centring.robustly_centred`
    _needs_equal_missingness = True  # see `_residuals/masking.py`
    _prefers_imputation = False  # to its bootstrap, in small groups
    _share_of_the_bias = 1.0  # in `_design/roughness.py`, that its replicates have
    _takes_permutation = True  # if not, `_no_permutation` says why

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        subclasses = [each for each in cls.__mro__ if each is not Statistic]
        defined = {name for each in subclasses for name in vars(each)}
        has_method = defined & {"wild_replicates", "wild_evaluator"}
        if has_method and "has_bootstrap" not in defined:
            cls.has_bootstrap = True

    def __init__(self, sample: Sample) -> None:
        self.sample = sample

    @abstractmethod
    def replicates(self, orders: Array, recenter: bool) -> Array:
        """Compute the statistic for a batch of groupings.

        Parameters
        ----------
        orders : ndarray of shape (n_orders, n_samples)
            Permutations of the sample's rows: group i gets the rows
            ``order[sample.groups[i]]``.
        recenter : bool
            Whether each new group's own mean is to be subtracted. That shrinks the
            curves, which a statistic with a scale must make up for.

        Returns
        -------
        ndarray of shape (n_orders,)
        """

    @cached_property
    def observed(self) -> float:
        """The statistic for the groups as they are."""
        return float(self.replicates(self.sample.identity, recenter=False)[0])

    @property
    def cost(self) -> float:
        """Rough multiply-adds for one replicate, from which batches are sized."""
        n, n_points = self.sample.standardised.shape
        return n * n_points * (n_points + 100.0)

    @property
    def footprint(self) -> int:
        """Rough number of values that one replicate holds in memory."""
        return self.sample.standardised.size

    @classmethod
    def evaluator(
        cls, statistics: Sequence[Self], recenter: bool, exact: bool
    ) -> Evaluator:
        """Prepare replicates of several statistics of this class on one sample.

        Override this to share work among them. `exact` asks for double precision
        throughout; otherwise a replicate need only be on the right side of `observed`.
        """
        ways = [partial(each.replicates, recenter=recenter) for each in statistics]
        return _each_alone(statistics, ways)

    def wild_replicates(self, signs: Array) -> Array:
        """For `BootstrapNull`: replicates from rows of ±1, with a column a curve.

        A subject's curves have one sign, which is to multiply what they add to the
        statistic beyond its expectation under equal covariances.
        """
        raise NotImplementedError

    @classmethod
    def wild_evaluator(cls, statistics: Sequence[Self], exact: bool) -> Evaluator:
        """As `evaluator`, for rows of signs that have a column for each subject."""
        ways = [partial(_by_curve, statistic) for statistic in statistics]
        return _each_alone(statistics, ways)

    def traces(self, moments: str) -> tuple[float, float]:
        """For `ChiSquareNull`: Σλ and Σλ² of the limit Σ λ χ²(k − 1)."""
        raise unsuited("ChiSquareNull", "null=None")

    def limit_draws(self, moments: str, count: int, rng: np.random.Generator) -> Array:
        """For `AsymptoticNull`: draws from the limit under equal covariances."""
        raise unsuited("AsymptoticNull", "null=None")

    def attributes(self) -> dict[str, Any]:
        """Further results, by the names under which the fitted test shows them."""
        return {}

    def in_data_units(self, values: Any) -> Any:
        """Convert computed values to the units of the data."""
        with np.errstate(over="ignore", under="ignore"):
            for factor in self.units:
                values = values * np.float64(factor)
        return values

    @property
    def _tie_tolerance(self) -> float:
        """How far below the observed value a replicate may lie and still count."""
        return _TIE * (abs(self.observed) + self.typical)

    @classmethod
    def _scaled_evaluator(
        cls, statistics: Sequence[Self], recenter: bool, exact: bool, factors: Factors
    ) -> Evaluator:
        """As `evaluator`, with each replicate multiplied by its factor.

        That moves the value that a replicate must be on the right side of, and so only
        an override can afford less than double precision.
        """
        return scaled(cls.evaluator(statistics, recenter, exact=True), factors)

    def _welch_factor(self) -> AnyWelchFactor:
        """Only a statistic that `needs_welch_factor` is asked for it."""
        sample = self.sample
        return WelchFactor(sample, sample.standardised, sample.weights)

    def _sphericity_factor(self, epsilon: float) -> float:
        """See `_design/sphericity.py`. A few replicates give the degrees of freedom."""
        pilots = orders_for(self.sample, _PILOTS, seed=0)
        permuted = partial(self.replicates, recenter=True)
        orders = pilots.draw(range(pilots.size))
        values = in_batches(permuted, orders, BLOCK // self.footprint)
        if values.std() <= _TIE * abs(values.mean()):
            return 1.0
        df = max(2 * values.mean() ** 2 / values.var(), len(self.sample.sizes) - 1)
        return sphericity_factor(epsilon, df)

    def _studentising(self, welch_factor: float) -> Studentising | None:
        """For that factor of the real groups; None if there is nothing to divide by."""
        observed_factor = self._observed_factor(welch_factor)
        if welch_factor == observed_factor == 1:
            return None
        return Studentising(welch_factor=welch_factor, observed_factor=observed_factor)

    def _observed_factor(self, welch_factor: float) -> float:
        """What `observed` is divided by, if that is the factor of the real groups."""
        return welch_factor

    def _to_flip(self, centred: Sample | None) -> tuple[Self, float]:
        """The statistic that the bootstrap resamples, and a factor on its replicates.

        `centred` has the curves after any robust centring.
        """
        return self, 1.0

    def _with_sample(self, centred: Sample) -> Self:
        """A new statistic of the same formula, built on reflected or shifted curves.

        Only one that `_takes_robust_centring` is asked for it.
        """
        raise NotImplementedError

    @classmethod
    def _no_permutation(cls) -> ValueError:
        """The error for `PermutationNull`, unless it `_takes_permutation`."""
        raise NotImplementedError

    def _n_components(self) -> int | None:
        """For the summary, if it keeps only some principal components."""
        return None

    def _effect_size(self) -> float | None:
        """For `effect_size_`, unless that of the covariances suits the hypothesis."""
        return None

    def _evaluated(self) -> list["Statistic"]:
        """Those that a null is to resample: itself, or the parts of `SizeShape`."""
        return [self]

    def _distribution(
        self, replicates: Sequence[Replicates], stop: int | None
    ) -> Replicates:
        """Its own distribution, from the replicates of each that was `_evaluated`."""
        return replicates[0].stopped(self.observed, stop)

    def _replicate_factor(self, recenter: bool) -> float:
        """What the null multiplies each replicate by."""
        sample = self.sample
        if recenter and self.needs_crossed_factor and not sample.is_nested:
            return sample.replicate_factor(sample.unitless)
        return self._roughness_factor if recenter and sample.is_nested else 1.0

    @property
    def _roughness_factor(self) -> float:
        """See `_design/roughness.py`."""
        sample = self.sample
        has_trials = sample.visit_sizes.max() > 1
        if not (self._share_of_the_bias and (has_trials or sample.covariates)):
            return 1.0
        is_unequal = has_trials and np.ptp(sample.visit_sizes)
        bias = roughness.OF_UNEQUAL_TRIALS if is_unequal else roughness.USUAL_BIAS
        excess = bias * self._share_of_the_bias * roughness.share_of_one_subject(sample)
        if has_trials:
            excess += roughness.ratio_of_design_effects(sample, sample.standardised) - 1
        return 1 + excess * roughness.roughness(sample.standardised)


def scaled(evaluator: Evaluator, factors: Factors) -> Evaluator:
    """The same, with each replicate multiplied by its factor."""
    return evaluator._replace(evaluate=partial(_times, factors, evaluator.evaluate))


def _times(factors: Factors, evaluate: _Way, draws: Array) -> Array:
    return factors(draws) * evaluate(draws)


def unsuited(null: str, others: str) -> ValueError:
    """The error for a null that a statistic cannot serve."""
    return ValueError(f"{null} does not suit this test. Use {others}.")


def _each_alone(statistics: Sequence[Statistic], ways: Sequence[_Way]) -> Evaluator:
    batch_sizes = [BLOCK // statistic.footprint for statistic in statistics]
    cost = sum(statistic.cost for statistic in statistics)
    return Evaluator(partial(_in_turn, list(zip(ways, batch_sizes, strict=True))), cost)


def _in_turn(ways: list[tuple[_Way, int]], draws: Array) -> Array:
    return np.array([in_batches(way, draws, size) for way, size in ways])


def _by_curve(statistic: Statistic, signs: Array) -> Array:
    whose = statistic.sample.subjects
    return statistic.wild_replicates(signs if whose is None else signs[:, whose])
