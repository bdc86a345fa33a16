"""Power and sample size from Guo and Zhang's Theorems 4 to 6."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.stats import norm

from .._checks import (
    MAX_REPLICATES,
    check_count,
    check_group_sizes,
    check_option,
    check_real,
    draw_seed,
)
from .._estimators.pointwise import PointwiseTest
from .._input.grid import read_grid
from .._statistics.limit import GaussianField
from .._statistics.linalg import above_rounding, group_contrasts
from .._statistics.reduction import Kind
from .._typing import Array, Seed

_MAX_GROUP_SIZE = 10**9


def asymptotic_power(
    test: Any,
    covariances: Any,
    group_sizes: Sequence[int],
    *,
    method: str = "limit",
    n_draws: int = 20_000,
    random_state: Seed = 0,
) -> float:
    """Give a test's large-sample power against known covariances of Gaussian curves.

    The theory is for covariances that differ little, so check a design with
    `simulate_power`. With equal covariances the result is the test's `alpha`.

    Parameters
    ----------
    test : QuasiGPF, QuasiFmax, L2Norm or TmaxSup
        Its `alpha` and `grid` are used, and not its null.
    covariances : array-like of shape (n_groups, n_points, n_points)
        The groups' true covariances.
    group_sizes : sequence of int
        The number of curves in each group.
    method : {"limit", "normal"}, default="limit"
        ``"limit"`` draws from the limits of Theorems 4 and 5, or their analogues for
        SSB. ``"normal"``, for the two integrals, is Theorem 6: a normal distribution
        with the mean and variance of those draws, meant for high power.
    n_draws : int, default=20_000
        The number of draws. The default has a standard error of up to about 0.01.
    random_state : int, RandomState or Generator, default=0
        Seeds the draws.

    Returns
    -------
    float

    Examples
    --------
    >>> from ecf_sklearn import QuasiGPF
    >>> from ecf_sklearn.datasets import make_covariances
    >>> from ecf_sklearn.power import asymptotic_power
    >>> covariances = make_covariances(n_points=20, omega=0.4)
    >>> round(asymptotic_power(QuasiGPF(), covariances, (80, 70, 100)), 1)
    0.5
    """
    check_option("method", method, ("limit", "normal"))
    sizes = check_group_sizes(group_sizes)
    covariances = _read_covariances(covariances)
    if len(sizes) != len(covariances):
        raise ValueError(
            f"There are {len(covariances)} covariances and {len(sizes)} group_sizes. "
            "Give one size for each group."
        )
    limit = _LocalAlternative(test, covariances, sizes, n_draws, random_state, method)
    return limit.power(sizes)


def required_sample_size(
    test: Any,
    covariances: Any,
    *,
    power: float = 0.8,
    n_draws: int = 20_000,
    random_state: Seed = 0,
) -> int:
    """Give the least number of curves a group at which `asymptotic_power` is `power`.

    The theory is optimistic in small groups, so take this as a starting point for
    `simulate_power`.

    Parameters
    ----------
    test, covariances, n_draws, random_state
        As in `asymptotic_power`.
    power : float, default=0.8
        The power wanted, between the test's `alpha` and 1.

    Returns
    -------
    int

    Examples
    --------
    >>> from ecf_sklearn import QuasiGPF
    >>> from ecf_sklearn.datasets import make_covariances
    >>> from ecf_sklearn.power import required_sample_size
    >>> covariances = make_covariances(n_points=20, omega=0.5)
    >>> 70 < required_sample_size(QuasiGPF(), covariances) < 100
    True
    """
    covariances = _read_covariances(covariances)
    ones = np.ones(len(covariances), dtype=np.int64)
    limit = _LocalAlternative(test, covariances, 2 * ones, n_draws, random_state)
    check_real("power", power, test.alpha, 1)
    too_few, enough = 1, 32
    while limit.power(enough * ones) < power:
        too_few, enough = enough, 4 * enough
        if enough > _MAX_GROUP_SIZE:
            raise ValueError(
                f"The covariances are equal, or so close that {too_few:,} curves a "
                f"group do not reach power={power}. Pass covariances that differ."
            )
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if limit.power(middle * ones) < power:
            too_few = middle
        else:
            enough = middle
    return enough


class _LocalAlternative:
    """The limit under (2.27), around the covariance pooled at the given sizes."""

    def __init__(
        self,
        test: Any,
        covariances: Array,
        sizes: Array,
        n_draws: int,
        random_state: Seed,
        method: str = "limit",
    ) -> None:
        if not isinstance(test, PointwiseTest):
            raise TypeError(
                "The limit theory covers QuasiGPF(), QuasiFmax(), L2Norm() and "
                f"TmaxSup(); got {test!r}. Use simulate_power for any other test."
            )
        test._checked_null()
        check_count("n_draws", n_draws, low=100, high=MAX_REPLICATES)
        if method == "normal" and test._maximum:
            raise ValueError(
                "method='normal' is for the integrals, QuasiGPF and L2Norm. Use "
                "method='limit' for a maximum."
            )
        self._alpha, self._method, self._count = test.alpha, method, n_draws
        self._seed = draw_seed(random_state)

        pooled = np.average(covariances, axis=0, weights=sizes - 1)
        weights = read_grid(test.grid, len(pooled)).weights
        kept = np.flatnonzero(pooled.diagonal() > 0)
        deviations = np.sqrt(pooled.diagonal()[kept])
        scale = np.outer(deviations, deviations)
        # Less the first group's, so that equal covariances give a shift of exactly 0.
        self._gaps = (covariances - covariances[0])[:, kept[:, None], kept] / scale
        values, vectors = np.linalg.eigh(pooled[np.ix_(kept, kept)] / scale)
        root = (vectors * np.sqrt(values.clip(0))).T[above_rounding(values)]
        kind = Kind(test._studentised, test._maximum)
        self._field = GaussianField(
            root, deviations / deviations.max(), weights[kept], kind
        )
        self._critical = np.quantile(self._draws(None), 1 - test.alpha)

    def power(self, sizes: Array) -> float:
        """The power at sizes in the same proportion as the first."""
        if not self._gaps.any():
            return float(self._alpha)
        draws = self._draws(np.tensordot(group_contrasts(sizes), self._gaps, 1))
        if self._method == "normal":
            power = norm.sf(self._critical, draws.mean(), draws.std())
        else:
            power = np.mean(draws > self._critical)
        # By Anderson's inequality, a shift cannot bring the true power below alpha.
        return float(max(power, self._alpha))

    def _draws(self, shift: Array | None) -> Array:
        # The same noise each time, so that power rises smoothly with the shift.
        rng = np.random.default_rng(self._seed)
        return self._field.draws(len(self._gaps) - 1, self._count, rng, shift)


def _read_covariances(covariances: Any) -> Array:
    values = np.asarray(covariances, dtype=np.float64)
    if values.ndim != 3 or len(values) < 2 or values.shape[1] != values.shape[2]:
        raise ValueError(
            "covariances must have shape (n_groups, n_points, n_points) with two or "
            f"more groups, like a fitted test's covariances_; got {values.shape}."
        )
    if not np.isfinite(values).all() or not values.any():
        raise ValueError("covariances must be finite, and not all zero.")
    for index, matrix in enumerate(values):
        deviations = np.sqrt(np.abs(matrix.diagonal()))
        deviations[deviations == 0] = 1
        unit = matrix / np.outer(deviations, deviations)
        slack = 1e-6 * len(unit)  # enough for matrices stored as float32
        if np.abs(unit - unit.T).max() > slack or np.linalg.eigvalsh(unit)[0] < -slack:
            raise ValueError(
                f"covariances[{index}] is not symmetric and positive semi-definite. "
                "Pass covariance matrices, such as np.cov(curves, rowvar=False)."
            )
    return values
