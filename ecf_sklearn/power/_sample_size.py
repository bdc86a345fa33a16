"""The number of curves that a study needs."""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import norm
from sklearn.base import clone

from .._diagnostics.settings import optimistic_size
from .._estimators.pointwise import PointwiseTest
from .._estimators.quasi_gpf import QuasiGPF
from .._nulls.auto import AutoNull
from .._pipelines import final_test, leading_steps, runnable
from .._utils.checks import (
    check_count,
    check_execution,
    check_option,
    check_real,
    draw_seed,
)
from .._utils.parallel import threads_by_default
from .._utils.progress import Pace
from .._utils.typing import Array, Seed
from .._utils.warnings import Notice, announce, diverting, each_said_once
from ._asymptotic import (
    LocalAlternative,
    grid_of,
    read_covariances,
    warn_unless_independent,
)
from ._simulation import simulate_power

_MAX_GROUP_SIZE = 10**9
_MAX_SIMULATED = 100_000
_ROUGH_DRAWS = 500  # from the limit, for the size at which a simulation starts
# The replicates that a p-value of alpha allows. More would add about a point of power.
_DECISIVE = 10
# The search: the share of `n_runs` for each size on the way, and about how many those
# are; the factor between them; and the distance of the last ones from the answer.
_PILOT_SHARE = 0.05
_USUAL_PILOTS = 5
_STEP = 1.5
_SPACING = 0.08
_ROUNDS = 2


@each_said_once
def required_sample_size(
    test: Any,
    covariances: Any,
    *,
    power: float = 0.8,
    method: str = "simulation",
    n_draws: int = 20_000,
    n_runs: int = 1000,
    n_jobs: int | None = None,
    random_state: Seed = 0,
) -> int:
    """Give the least number of Gaussian curves a group at which a test has `power`.

    Parameters
    ----------
    test : test
        Any test, or a pipeline that ends in one.
    covariances : array-like of shape (n_groups, n_points, n_points)
        The groups' true covariances.
    power : float, default=0.8
        The power wanted, between the test's `alpha` and 1.
    method : {"simulation", "limit"}, default="simulation"
        ``"simulation"`` runs the test on simulated curves, with its own null; the
        default null gets 199 replicates at the 5% level, which errs on the safe side.
        ``"limit"`` solves `asymptotic_power`, for the four pointwise tests. It is
        quicker, but optimistic in small groups, where it warns.
    n_draws : int, default=20_000
        The number of draws, for ``"limit"``.
    n_runs : int, default=1000
        The data sets that are simulated near the answer. At the default, the power
        there has a standard error of about 0.013 at 0.8.
    n_jobs : int, default=None
        Worker processes for the simulation. None means as many threads as BLAS has.
    random_state : int, RandomState or Generator, default=0
        Seeds the draws and the simulation.

    Returns
    -------
    int

    See Also
    --------
    power.simulate_power : The power of any design.

    Examples
    --------
    >>> from ecf_sklearn import QuasiGPF
    >>> from ecf_sklearn.datasets import make_covariances
    >>> from ecf_sklearn.power import required_sample_size
    >>> covariances = make_covariances(n_points=20, omega=0.5)
    >>> 70 < required_sample_size(QuasiGPF(), covariances, n_runs=200) < 110
    True
    """
    check_option("method", method, ("limit", "simulation"))
    check_count("n_runs", n_runs)
    check_execution(n_jobs)
    covariances = read_covariances(covariances)
    seed = draw_seed(random_state)
    if method == "limit":
        size = _by_the_limit(test, covariances, power, n_draws, seed)
        warn_unless_independent(test)
        announce(*optimistic_size(size, power, test._kind.maximum))
        return size

    test = runnable(test)
    warn_unless_independent(test)
    guide = test
    if not isinstance(test, PointwiseTest):  # no limit of its own to start from
        guide = QuasiGPF(alpha=final_test(test).alpha)
    start = _by_the_limit(guide, covariances, power, _ROUGH_DRAWS, seed)
    simulation = _Simulation(test, covariances, n_jobs, seed)
    return _by_simulation(simulation, power, start, n_runs)


def _by_the_limit(
    test: Any, covariances: Array, power: float, n_draws: int, seed: int
) -> int:
    ones = np.ones(len(covariances), dtype=np.int64)
    limit = LocalAlternative(test, covariances, 2 * ones, n_draws, seed)
    check_real("power", power, test.alpha, 1)
    too_few = 1
    size = 32
    while limit.power(size * ones) < power:
        too_few = size
        size = 4 * size
        if size > _MAX_GROUP_SIZE:
            raise ValueError(
                f"The covariances are equal, or so close that {too_few:,} curves a "
                f"group do not reach power={power}. Pass covariances that differ."
            )
    return _bisect(lambda n: limit.power(n * ones) >= power, too_few, size, 0)


def _bisect(
    is_enough: Callable[[int], bool], too_few: int, enough: int, resolution: float
) -> int:
    while enough - too_few > max(1, resolution * enough):
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if is_enough(middle) else (middle, enough)
    return enough


class _Simulation:
    """A test's rejections on Gaussian curves, added up for each size of the groups."""

    def __init__(
        self, test: Any, covariances: Array, n_jobs: int | None, seed: int
    ) -> None:
        values, vectors = np.linalg.eigh(covariances)
        self._roots = (vectors * np.sqrt(values.clip(0))[:, None]).swapaxes(1, 2)
        is_varying = covariances.diagonal(axis1=1, axis2=2)[:, None] > 0
        self._roots *= is_varying  # so that a constant point gets no rounding noise
        self._test = _to_simulate(test, len(values[0]))
        self._n_jobs = n_jobs
        self._rng = np.random.default_rng(seed)
        self.rejected = Counter[int]()
        self.runs = Counter[int]()
        self.notices: dict[int, list[Notice]] = {}

    def run(self, size: int, n_runs: int) -> float:
        """Simulate so many more data sets, and give the power at that size so far."""
        if size > _MAX_SIMULATED:
            raise ValueError(
                f"This test needs over {_MAX_SIMULATED:,} curves a group, if it sees "
                "this difference at all. Use another test, or method='limit'."
            )
        self.notices[size] = []
        with (
            diverting(self.notices[size].append),
            threads_by_default(self._n_jobs) as n_jobs,
        ):
            table = simulate_power(
                self._test,
                partial(_gaussian_curves, self._roots, size),
                n_runs=n_runs,
                n_jobs=n_jobs,
                random_state=self._rng,
                errors="skip",
            )
        # A run that the test refuses is no rejection.
        self.rejected[size] += round(np.nan_to_num(table["power"] * table["n_runs"])[0])
        self.runs[size] += n_runs
        return self.rejected[size] / self.runs[size]


def _to_simulate(test: Any, n_points: int) -> Any:
    """A copy with any grid that it was fitted on, and by default fewer replicates."""
    copy = clone(test)
    last = final_test(copy)
    last.variation = "total"  # the curves are independent, of which a warning tells
    if last.grid is None and not leading_steps(test):
        last.grid = grid_of(final_test(test), n_points).as_argument()
    if last.null is None:
        decisive = _DECISIVE * last._n_parts()
        count = min(math.ceil(decisive / last.alpha) - 1, AutoNull().n_resamples)
        last.null = AutoNull(count)
    return copy


def _by_simulation(
    simulation: _Simulation, power: float, start: int, n_runs: int
) -> int:
    """Bisect with few runs, and then spend the others on either side of that size."""
    pace = Pace("Fewer n_runs or fewer replicates would shorten it.", "This")
    n_pilots = math.ceil(_PILOT_SHARE * n_runs)

    def is_enough(size: int) -> bool:
        found = simulation.run(size, n_pilots)
        pace.note(simulation.runs.total(), n_runs + _USUAL_PILOTS * n_pilots)
        return found >= power

    too_few = 1
    enough = max(start, 3)
    while not is_enough(enough):
        too_few = enough
        enough = math.ceil(enough * _STEP)
    while too_few == 1 and enough > 2:
        smaller = max(int(enough / _STEP), 2)
        too_few, enough = (1, smaller) if is_enough(smaller) else (smaller, enough)
    size = _bisect(is_enough, too_few, enough, _SPACING)

    for _ in range(_ROUNDS):
        spacing = math.ceil(_SPACING * size)
        for near in max(size - spacing, 2), size + spacing:
            simulation.run(near, math.ceil(n_runs / (2 * _ROUNDS)))
        size = _interpolated(simulation, power, size)
    nearest = min(simulation.notices, key=lambda each: abs(each - size))
    announce(*simulation.notices[nearest])  # those of the others do not matter
    return size


def _interpolated(simulation: _Simulation, power: float, guess: int) -> int:
    """Where a line of the probit of the power on √size reaches `power`.

    It is fitted by weighted least squares, to the sizes within a step of the `guess`.
    """
    low = guess / _STEP - 1
    high = guess * _STEP + 1
    sizes = np.array([size for size in simulation.runs if low <= size <= high])
    runs = np.array([simulation.runs[size] for size in sizes])
    rejected = np.array([simulation.rejected[size] for size in sizes])
    shares = (rejected + 0.5) / (runs + 1)  # never 0 or 1
    probits = norm.ppf(shares)
    errors = np.sqrt(shares * (1 - shares) / runs) / norm.pdf(probits)
    slope, intercept = np.polyfit(np.sqrt(sizes), probits, 1, w=1 / errors)
    if slope <= 0:  # by chance, or since the power is 1 at all these sizes
        return guess
    root = max((norm.ppf(power) - intercept) / slope, 0)
    return max(math.ceil(np.clip(root**2, low, high)), 2)


def _gaussian_curves(
    roots: Array, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    noise = rng.standard_normal((len(roots), size, roots.shape[1]))
    return np.concatenate(noise @ roots), np.arange(len(roots)).repeat(size)
