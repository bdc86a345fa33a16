import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import kstest, t

from ecf_sklearn.datasets import make_covariances, make_curves

each_model = pytest.mark.parametrize("model", ["shift", "scaled"])


def basis(i, r, s, omega, model, n_points):
    """ψ_ir(s), with i and r counted from 1 as in the paper."""
    wave = np.sin if r % 2 == 0 else np.cos
    value = 1 if r == 1 else np.sqrt(2) * wave(2 * np.pi * (r // 2) * s)
    if model == "shift":
        return value + (r == 2) * (i - 1) * omega
    return (value + (r == 2 and i == 2) * s * omega) / (s + 1 / n_points)


@each_model
def test_covariances_are_the_papers(model):
    grid, expected = np.linspace(0, 1, 7), np.zeros((3, 7, 7))
    for i, a, b, r in np.ndindex(3, 7, 7, 11):
        left, right = (basis(i + 1, r + 1, grid[j], 2, model, 7) for j in (a, b))
        expected[i, a, b] += 1.5 * 0.6**r * left * right
    actual = make_covariances(n_points=7, rho=0.6, omega=2, model=model)
    assert_allclose(actual, expected, atol=1e-11)


@each_model
@pytest.mark.parametrize(("noise", "slack"), [("normal", 0.02), ("t4", 0.08)])
def test_curves_have_those_covariances_and_the_papers_means(model, noise, slack):
    params = {"n_points": 7, "rho": 0.6, "omega": 2, "model": model}
    X, y = make_curves([100_000] * 3, noise=noise, random_state=0, **params)
    for i, covariance in enumerate(make_covariances(**params)):
        sd = np.sqrt(covariance.diagonal())
        assert_allclose(
            (np.cov(X[y == i].T) - covariance) / np.outer(sd, sd), 0, atol=slack
        )
        c = np.array([1, 2.3, 3.4, 1.5]) + i * 0.1 * np.arange(1, 5) / np.sqrt(30)
        mean = np.polyval(c[::-1], np.linspace(0, 1, 7))
        assert_allclose((X[y == i].mean(axis=0) - mean) / sd, 0, atol=0.015)


def test_t4_weights():
    X, _ = make_curves((20_000, 2), n_points=13, noise="t4", random_state=0)
    mean = np.polyval([1.5, 3.4, 2.3, 1], np.linspace(0, 1, 13))
    first = (X[:-2] - mean)[:, :-1].mean(axis=1)  # the waves average to zero
    assert kstest(first * np.sqrt(2 / 1.5), t(4).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    "params",
    [
        {"group_sizes": 20},
        {"group_sizes": (20, 1)},
        {"n_points": 1},
        {"rho": 1},
        {"omega": np.inf},
        {"noise": "t"},
        {"model": "3.1"},
    ],
)
def test_bad_parameters(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        make_curves(**params)
