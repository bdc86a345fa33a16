"""Power from Guo, Zhou and Zhang's Theorems 4 to 6."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from scipy.stats import norm

from .._diagnostics.settings import beyond_the_limit_theory, other_grid
from .._estimators.pointwise import PointwiseTest
from .._fitting.settings import Settings
from .._input.grid import Grid, read_grid
from .._limit.fields import GaussianField
from .._pipelines import result_of, settings_for
from .._pointwise_anova import Kind
from .._utils.checks import (
    MAX_REPLICATES,
    check_count,
    check_group_sizes,
    check_option,
    draw_seed,
)
from .._utils.linalg import above_rounding, group_contrasts
from .._utils.typing import Array, Seed
from .._utils.warnings import announce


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
        Its `alpha` and `grid` are used, and not its null. A test that was fitted to an
        ``FDataGrid`` has that grid.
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
    covariances = read_covariances(covariances)
    if len(sizes) != len(covariances):
        raise ValueError(
            f"There are {len(covariances)} covariances and {len(sizes)} group_sizes. "
            "Give one size for each group."
        )
    limit = LocalAlternative(test, covariances, sizes, n_draws, random_state, method)
    warn_unless_independent(test)
    return limit.power(sizes)


class LocalAlternative:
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
        self.kind = kind = cast(Kind, Settings(test).kind)
        check_count("n_draws", n_draws, low=100, high=MAX_REPLICATES)
        if method == "normal" and kind.maximum:
            raise ValueError(
                "method='normal' is for the integrals, QuasiGPF and L2Norm. Use "
                "method='limit' for a maximum."
            )
        self._alpha = test.alpha
        self._method = method
        self._count = n_draws
        self._seed = draw_seed(random_state)

        pooled = np.average(covariances, axis=0, weights=sizes - 1)
        weights = grid_of(test, len(pooled)).weights
        kept = np.flatnonzero(pooled.diagonal() > 0)
        deviations = np.sqrt(pooled.diagonal()[kept])
        scale = np.outer(deviations, deviations)
        # Less the first group's, so that equal covariances give a shift of exactly 0.
        self._gaps = (covariances - covariances[0])[:, kept[:, None], kept] / scale
        values, vectors = np.linalg.eigh(pooled[np.ix_(kept, kept)] / scale)
        root = (vectors * np.sqrt(values.clip(0))).T[above_rounding(values)]
        self._field = GaussianField(
            root, deviations / deviations.max(), weights[kept], kind
        )

    def power(self, sizes: Array) -> float:
        """The power at sizes in the same proportion as the first."""
        if not self._gaps.any():
            return float(self._alpha)
        shift = np.tensordot(group_contrasts(sizes), self._gaps, 1)
        # The same noise each time, so that power rises smoothly with the shift.
        rng = np.random.default_rng(self._seed)
        null, draws = self._field.draws(len(shift), self._count, rng, shift)
        critical = np.quantile(null, 1 - self._alpha)
        if self._method == "normal":
            power = norm.sf(critical, draws.mean(), draws.std())
        else:
            power = np.mean(draws > critical)
        # By Anderson's inequality, a shift cannot bring the true power below alpha.
        return float(max(power, self._alpha))


def warn_unless_independent(test: Any) -> None:
    """Say so if a test is meant for more than complete, independent curves."""
    settings = settings_for(test)
    announce(*beyond_the_limit_theory(settings.variation, settings.fitted))


def grid_of(test: Any, n_points: int) -> Grid:
    """A test's grid: its parameter, or else the one that its curves brought."""
    if test.grid is None and hasattr(test, "grid_"):
        fitted = result_of(test).sample.grid
        if fitted.given and len(fitted.points) == n_points:
            return fitted
        if fitted.given:
            announce(*other_grid(len(fitted.points), n_points))
    return read_grid(test.grid, n_points)


def read_covariances(covariances: Any) -> Array:
    """Check a stack of covariance matrices."""
    values = np.asarray(covariances, dtype=np.float64)
    if values.ndim != 3 or len(values) < 2 or values.shape[1] != values.shape[2]:
        raise ValueError(
            "covariances must have shape (n_groups, n_points, n_points) with two or "
            f"more groups, like a fitted test's covariances_; got {values.shape}."
        )
    if not np.isfinite(values).all() or not values.any():
        raise ValueError(
            "covariances must be finite, and not all zero. Those of a test with "
            "missing values are NaN at the points left out: drop those rows and "
            "columns."
        )
    return np.array([_semi_definite(each, i) for i, each in enumerate(values)])


def _semi_definite(matrix: Array, index: int) -> Array:
    """The matrix without the small negative eigenvalues that missing values leave."""
    deviations = np.sqrt(np.abs(matrix.diagonal()))
    divisors = np.where(deviations > 0, deviations, 1)
    scale = np.outer(divisors, divisors)
    unit = matrix / scale
    slack = 1e-6 * len(matrix)  # enough if stored as float32
    values, vectors = np.linalg.eigh(unit)
    is_far = values.clip(max=0).sum() < -len(unit) / 4 or unit.diagonal().min() < 0
    if is_far or np.abs(unit - unit.T).max() > slack:
        raise ValueError(
            f"covariances[{index}] is not symmetric and positive semi-definite. Pass "
            "covariance matrices, such as np.cov(curves, rowvar=False)."
        )
    if values[0] >= -slack:
        return matrix
    root = vectors * np.sqrt(values.clip(0))
    root *= (deviations / np.maximum(np.linalg.norm(root, axis=1), 1e-8))[:, None]
    return root @ root.T
