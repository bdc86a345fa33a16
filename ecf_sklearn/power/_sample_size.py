"""The number of curves that a study needs."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from sklearn.base import clone

from .._diagnostics.settings import optimistic_size
from .._estimators.pointwise import PointwiseTest
from .._estimators.quasi_gpf import QuasiGPF
from .._pipelines import final_test, leading_steps, runnable
from .._utils.checks import (
    check_count,
    check_execution,
    check_option,
    check_real,
    draw_seed,
)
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
_RESOLUTION = 0.02  # as a share of the size: finer than the simulation can tell


@each_said_once
def required_sample_size(
    test: Any,
    covariances: Any,
    *,
    power: float = 0.8,
    method: str = "limit",
    n_draws: int = 20_000,
    n_runs: int = 1000,
    n_jobs: int | None = None,
    random_state: Seed = 0,
) -> int:
    """Give the least number of Gaussian curves a group at which a test has `power`.

    Parameters
    ----------
    test : test
        With ``"limit"``, one of the four pointwise tests. With ``"simulation"``, any
        test, or a pipeline that ends in one.
    covariances : array-like of shape (n_groups, n_points, n_points)
        The groups' true covariances.
    power : float, default=0.8
        The power wanted, between the test's `alpha` and 1.
    method : {"limit", "simulation"}, default="limit"
        ``"limit"`` solves `asymptotic_power`. It is quick, but optimistic in small
        groups, where it warns. ``"simulation"`` starts from that answer and refines it
        with `simulate_power`, which runs the test with its own null.
    n_draws : int, default=20_000
        The number of draws from the limit.
    n_runs : int, default=1000
        The data sets for each size that is simulated. At the default, the power has a
        standard error of 0.013 at 0.8.
    n_jobs : int, default=None
        Worker processes for the simulation.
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
    >>> 70 < required_sample_size(QuasiGPF(), covariances) < 100
    True
    """
    check_option("method", method, ("limit", "simulation"))
    check_count("n_runs", n_runs)
    check_execution(n_jobs)
    covariances = read_covariances(covariances)
    seed = draw_seed(random_state)
    guide = test
    if method == "simulation":
        guide = test = runnable(test)
        if not isinstance(test, PointwiseTest):  # no limit of its own to start from
            guide = QuasiGPF(alpha=final_test(test).alpha)
    ones = np.ones(len(covariances), dtype=np.int64)
    limit = LocalAlternative(guide, covariances, 2 * ones, n_draws, seed)
    warn_unless_independent(test)
    check_real("power", power, guide.alpha, 1)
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
    size = _bisect(lambda n: limit.power(n * ones) >= power, too_few, size, 0)
    if method == "simulation":
        return _refine(test, covariances, power, size, n_runs, n_jobs, seed)
    announce(*optimistic_size(size, power, limit.kind.maximum))
    return size


def _bisect(
    is_enough: Callable[[int], bool], too_few: int, enough: int, resolution: float
) -> int:
    while enough - too_few > max(1, resolution * enough):
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if is_enough(middle) else (middle, enough)
    return enough


def _refine(
    test: Any,
    covariances: Array,
    power: float,
    start: int,
    n_runs: int,
    n_jobs: int | None,
    seed: int,
) -> int:
    values, vectors = np.linalg.eigh(covariances)
    roots = (vectors * np.sqrt(values.clip(0))[:, None]).swapaxes(1, 2)
    roots *= covariances.diagonal(axis1=1, axis2=2)[:, None] > 0  # constant, not noise
    if final_test(test).grid is None and not leading_steps(test):
        grid = grid_of(final_test(test), len(roots[0]))
        test = clone(test)
        final_test(test).grid = grid.as_argument()
    notices: dict[int, list[Notice]] = {}
    pace = Pace("n_jobs=-1, fewer n_runs or fewer replicates would shorten it.", "This")

    @cache
    def is_enough(size: int) -> bool:
        if size > _MAX_SIMULATED:
            raise ValueError(
                f"This test needs over {_MAX_SIMULATED:,} curves a group, if it sees "
                "this difference at all. Use another test, or method='limit'."
            )
        with diverting(notices.setdefault(size, []).append):
            table = simulate_power(
                test,
                partial(_gaussian_curves, roots, size),
                n_runs=n_runs,
                n_jobs=n_jobs,
                random_state=seed,
                errors="skip",
            )
        pace.note(len(notices), 6)  # a typical number of sizes
        return bool(table["power"][0] >= power)

    too_few = 1
    enough = max(start, 3)
    step = 1.25
    while not is_enough(enough):
        too_few = enough
        enough = math.ceil(enough * step)
        step = min(step**2, 2)
    while too_few == 1 and enough > 2:
        smaller = max(int(enough / 1.25), 2)
        too_few, enough = (1, smaller) if is_enough(smaller) else (smaller, enough)
    size = _bisect(is_enough, too_few, enough, _RESOLUTION)
    announce(*notices[size])  # those of the sizes on the way do not matter
    return size


def _gaussian_curves(
    roots: Array, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    # A larger sample begins with a smaller one, so that power rises smoothly with size.
    noise = rng.standard_normal((size, *roots.shape[:2])).swapaxes(0, 1)
    return np.concatenate(noise @ roots), np.arange(len(roots)).repeat(size)
