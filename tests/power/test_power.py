from functools import partial

import numpy as np
import pytest
from scipy.stats import binomtest, ncx2, norm

from ecf_sklearn import (
    ChiSquareNull,
    ECFWarning,
    L2Norm,
    Levene,
    NormRank,
    OperatorDistance,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
)
from ecf_sklearn.datasets import make_covariances, make_curves
from ecf_sklearn.power import asymptotic_power, required_sample_size, simulate_power

from ..helpers import each_of_four, small_groups

COVARIANCES = make_covariances(n_points=6, omega=0.5)
EQUAL = make_covariances(n_points=6)


@each_of_four
def test_equal_covariances_give_alpha(Test):
    nearly = make_covariances(n_points=6, omega=1e-6)  # too far apart for the shortcut
    power = asymptotic_power(Test(alpha=0.03), nearly, (20, 30, 45))
    assert power == pytest.approx(0.03, abs=1e-3)
    assert asymptotic_power(Test(alpha=0.03), EQUAL, (20, 30, 45)) == 0.03


@each_of_four
def test_one_point_is_a_noncentral_chi_square(Test):
    variances, dof = np.array([1.0, 1.3, 1.5]), np.array([59, 99, 79])
    pooled = variances @ dof / dof.sum()
    shift = dof @ (variances - pooled) ** 2 / (2 * pooled**2)
    expected = ncx2.sf(-2 * np.log(0.05), 2, shift)
    power = asymptotic_power(Test(), variances[:, None, None], dof + 1, n_draws=200_000)
    assert power == pytest.approx(expected, abs=0.01)


def test_normal_approximation_at_one_point():
    shift, critical = 200 * 2 * 0.2**2 / (2 * 1.2**2), norm.isf(0.025) ** 2
    expected = norm.sf(critical, 1 + shift, np.sqrt(2 + 4 * shift))
    power = asymptotic_power(
        L2Norm(), [[[1]], [[1.4]]], (201, 201), method="normal", n_draws=200_000
    )
    assert power == pytest.approx(expected, abs=0.01)


@each_of_four
def test_required_size_is_the_least_that_is_enough(Test):
    n = required_sample_size(Test(), COVARIANCES, power=0.9, method="limit")
    below, at = (asymptotic_power(Test(), COVARIANCES, [m] * 3) for m in (n - 1, n))
    assert isinstance(n, int)
    assert below < 0.9 <= at


def tiny(rng):
    return make_curves((5, 5), n_points=8, omega=2.0, random_state=rng)


@small_groups
def test_simulated_intervals_and_refusals():
    tests = {
        "shuffled": QuasiGPF(PermutationNull(39)),
        "chi2": QuasiGPF(ChiSquareNull()),
    }
    table = simulate_power(tests, tiny, n_runs=50, random_state=0, errors="skip")
    alone = simulate_power(tests["shuffled"], tiny, n_runs=50, random_state=0)
    assert table["power"][0] == alone["power"][0]
    assert 0 < table["n_runs"][1] < table["n_runs"][0] == 50
    interval = binomtest(round(50 * table["power"][0]), 50).proportion_ci()
    assert (table["ci_low"][0], table["ci_high"][0]) == interval
    with pytest.raises(ValueError, match="negative variance"):
        simulate_power(tests, tiny, n_runs=50, random_state=0)


def test_each_run_has_its_own_permutations(curves):
    pvalue = QuasiGPF(random_state=0).fit(*curves).pvalue_
    test = QuasiGPF(PermutationNull(99, random_state=0), alpha=pvalue)
    table = simulate_power(test, lambda rng: curves, n_runs=40, random_state=0)
    assert 0 < table["power"][0] < 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: asymptotic_power(OperatorDistance(), EQUAL, [9] * 3),
            "simulate_power",
        ),
        (lambda: asymptotic_power(QuasiGPF(), EQUAL, [9, 9]), "one size for each"),
        (lambda: asymptotic_power(QuasiGPF(), EQUAL[0], [9, 9]), "must have shape"),
        (lambda: asymptotic_power(QuasiGPF(), -EQUAL, [9] * 3), "semi-definite"),
        (
            lambda: asymptotic_power(QuasiFmax(), EQUAL, [9] * 3, method="normal"),
            "limit",
        ),
        (lambda: required_sample_size(QuasiGPF(), EQUAL), "covariances are equal"),
        (lambda: required_sample_size(QuasiGPF(), COVARIANCES, power=80), "power must"),
        (lambda: asymptotic_power(QuasiGPF(), np.nan * EQUAL, [9] * 3), "be finite"),
        (lambda: simulate_power([], tiny), "tests is empty"),
        (lambda: simulate_power(QuasiGPF, tiny), "parentheses"),
        (lambda: simulate_power(QuasiGPF(), lambda rng: tiny(rng)[0]), "return a pair"),
        (lambda: simulate_power(QuasiGPF(), tiny(0)), "make_data must be a function"),
        (
            lambda: simulate_power(
                OperatorDistance(metric="?"), tiny, errors="skip", n_runs=2
            ),
            "metric",
        ),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_simulation_serves_a_test_without_a_limit():
    covariances = np.array([np.eye(3), 4 * np.eye(3)])
    test = NormRank(PermutationNull(19))
    size = required_sample_size(test, covariances, method="simulation", n_runs=100)
    assert 8 <= size <= 25


def test_power_on_a_fitted_grid():
    skfda = pytest.importorskip("skfda")
    grid = np.r_[np.linspace(0, 1, 9), 5, 10, 20]
    design = [np.eye(12), np.diag([1.7] * 9 + [1] * 3)], [100, 100]
    X, y = make_curves(n_points=12, random_state=0)
    fitted = QuasiGPF().fit(skfda.FDataGrid(X, grid), y)
    powers = [
        asymptotic_power(t, *design, n_draws=999)
        for t in (fitted, QuasiGPF(grid=grid), QuasiGPF())
    ]
    assert powers[0] == powers[1] < powers[2] - 0.5
    with pytest.warns(ECFWarning, match="fitted on 12 points.*have 6"):
        asymptotic_power(fitted, COVARIANCES, [9] * 3, n_draws=100)


def test_a_simulation_warns_of_its_settings_once():
    test = L2Norm(PermutationNull(9))
    with pytest.warns(ECFWarning, match="^alpha=0.05 is below") as caught:
        simulate_power(test, lambda rng: make_curves(random_state=rng), n_runs=5)
    assert len(caught) == 1


def test_a_caution_in_half_of_the_runs_is_given():
    def make_data(rng):
        return make_curves((20, rng.choice([5, 20])), n_points=4, random_state=rng)

    with pytest.warns(ECFWarning, match="of 60 runs: Group 1 has only 5"):
        simulate_power(
            L2Norm(PermutationNull(19)), make_data, n_runs=60, random_state=0
        )


def test_a_pilot_with_gaps_gives_a_sample_size():
    X, y = make_curves((150, 150), n_points=20, omega=0.7, random_state=0)
    size = partial(required_sample_size, QuasiGPF(), method="limit")
    whole = size(QuasiGPF().fit(X, y).covariances_)
    X[np.random.default_rng(0).random(X.shape) < 0.01] = np.nan
    pilot = QuasiGPF(nan_policy="omit").fit(X, y).covariances_
    assert np.linalg.eigvalsh(pilot).min() < -1e-3
    assert size(pilot) == pytest.approx(whole, rel=0.05)


@pytest.mark.parametrize("Test", [QuasiFmax, Levene])
def test_the_default_size_reaches_the_power_for_a_local_difference(Test):
    sds = np.array([[1] * 10, [3] + [1] * 9])
    size = required_sample_size(Test(), [np.diag(sd**2) for sd in sds], n_runs=400)

    def make_data(rng):
        y = np.arange(2).repeat(size)
        return rng.normal(size=(2 * size, 10)) * sds[y], y

    table = simulate_power(Test(), make_data, n_runs=300, random_state=1)
    assert 0.72 < table["power"][0] < 0.9
