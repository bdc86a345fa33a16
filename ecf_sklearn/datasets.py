"""Simulated curves from Guo, Zhou and Zhang's models (3.1) and (3.2)."""

from collections.abc import Sequence

import numpy as np

from ._utils.checks import (
    check_count,
    check_group_sizes,
    check_option,
    check_real,
    check_surfaces_fit,
    draw_seed,
)
from ._utils.typing import Array, Seed

__all__ = ["make_covariances", "make_curves"]

# The paper's constants q, a, c₁ and δu.
_N_BASIS = 11
_FIRST_VARIANCE = 1.5
_MEAN = np.array([1.0, 2.3, 3.4, 1.5])
_MEAN_STEP = 0.1 * np.array([1.0, 2.0, 3.0, 4.0]) / np.sqrt(30)


def make_curves(
    group_sizes: Sequence[int] = (20, 30, 30),
    *,
    n_points: int = 80,
    rho: float = 0.5,
    omega: float = 0.0,
    noise: str = "normal",
    model: str = "shift",
    random_state: Seed = None,
) -> tuple[Array, Array]:
    """Draw groups of curves: a cubic mean plus 11 Fourier terms with random weights.

    Parameters
    ----------
    group_sizes : sequence of int, default=(20, 30, 30)
        The number of curves in each group.
    n_points : int, default=80
        The number of evenly spaced points on [0, 1].
    rho : float, default=0.5
        Each term has `rho` times the variance of the one before, with 0 < rho < 1. A
        small value gives highly correlated curves.
    omega : float, default=0.0
        How much the covariances differ; 0 makes them equal. The means always differ.
    noise : {"normal", "t4"}, default="normal"
        The distribution of the weights, scaled to variance 1.
    model : {"shift", "scaled"}, default="shift"
        ``"shift"`` is (3.1): group i adds ``i * omega`` to the second basis function.
        ``"scaled"`` is (3.2): group 1 alone adds ``t * omega`` to it, and all residuals
        are divided by ``t + 1 / n_points``, so the variance is huge near 0.
    random_state : int, RandomState or Generator, default=None
        Seeds the weights.

    Returns
    -------
    X : ndarray of shape (sum(group_sizes), n_points)
        The curves.
    y : ndarray of shape (sum(group_sizes),)
        Their groups, numbered from 0.

    Examples
    --------
    >>> from ecf_sklearn.datasets import make_curves
    >>> X, y = make_curves((2, 3), n_points=50, random_state=0)
    >>> X.shape, y.tolist()
    ((5, 50), [0, 0, 1, 1, 1])
    """
    sizes = check_group_sizes(group_sizes)
    check_option("noise", noise, ("normal", "t4"))
    loadings = _loadings(len(sizes), n_points, rho, omega, model)
    rng = np.random.default_rng(draw_seed(random_state))
    powers = np.vander(np.linspace(0, 1, n_points), 4, increasing=True)
    groups = []
    for i, size in enumerate(sizes):
        if noise == "normal":
            weights = rng.standard_normal((size, _N_BASIS))
        else:
            weights = rng.standard_t(4, (size, _N_BASIS)) / np.sqrt(2)
        groups.append(powers @ (_MEAN + i * _MEAN_STEP) + weights @ loadings[i])
    return np.vstack(groups), np.repeat(np.arange(len(sizes)), sizes)


def make_covariances(
    n_groups: int = 3,
    *,
    n_points: int = 80,
    rho: float = 0.5,
    omega: float = 0.0,
    model: str = "shift",
) -> Array:
    """Give the true covariances of the curves that `make_curves` draws.

    Parameters
    ----------
    n_groups : int, default=3
        The number of groups.
    n_points, rho, omega, model
        As in `make_curves`.

    Returns
    -------
    ndarray of shape (n_groups, n_points, n_points)

    Examples
    --------
    >>> from ecf_sklearn.datasets import make_covariances
    >>> make_covariances(2, n_points=50, omega=1.0).shape
    (2, 50, 50)
    """
    check_count("n_groups", n_groups, low=2)
    loadings = _loadings(n_groups, n_points, rho, omega, model)
    check_surfaces_fit(n_points, n_groups)
    return loadings.transpose(0, 2, 1) @ loadings


def _loadings(
    n_groups: int, n_points: int, rho: float, omega: float, model: str
) -> Array:
    """√λ_r ψ_ir(t), of shape (n_groups, 11, n_points)."""
    check_count("n_points", n_points, low=2)
    check_real("rho", rho, 0, 1)
    check_real("omega", omega)
    check_option("model", model, ("shift", "scaled"))
    t = np.linspace(0, 1, n_points)
    angles = 2 * np.pi * np.outer(np.arange(1, _N_BASIS // 2 + 1), t)
    basis = np.ones((n_groups, _N_BASIS, n_points))
    basis[:, 1::2] = np.sqrt(2) * np.sin(angles)
    basis[:, 2::2] = np.sqrt(2) * np.cos(angles)
    if model == "shift":
        basis[:, 1] += omega * np.arange(n_groups)[:, None]
    else:
        basis[1, 1] += omega * t
        basis /= t + 1 / n_points
    return basis * np.sqrt(_FIRST_VARIANCE * rho ** np.arange(_N_BASIS))[:, None]
