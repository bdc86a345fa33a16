"""The Welch factor and its companions, against their formulas and known truths."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone

from ecf_sklearn import (
    AutoNull,
    BootstrapNull,
    FPCAProjection,
    L2Norm,
    NormRank,
    OperatorDistance,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    RankCorrelation,
    Sample,
    SizeShape,
    TmaxSup,
    TransportMap,
    compare_tests,
    inspection,
    pairwise_tests,
    plotting,
)
from ecf_sklearn._design import welch
from ecf_sklearn._design.orders import orders_for, random_signs
from ecf_sklearn.power import simulate_power

from .. import literal
from ..helpers import FOUR, assert_same, each_of_four, labels, odd_data, small_groups
from ..own_test import OwnTest

QUICK = AutoNull(99, early_stop=6)


def walks(rng, n, n_points=8):
    steps = rng.normal(size=(n, n_points))
    return steps.cumsum(axis=1) / np.sqrt(np.arange(1, n_points + 1))


def rates(tests, make_data, n_runs=150):
    return simulate_power(tests, make_data, n_runs=n_runs, random_state=0)["power"]


def ratio(x, counts):
    shares = np.divide(counts, sum(counts))
    contrast = sum(a * (1 - s) for a, s in zip(x, shares, strict=True)) / (len(x) - 1)
    return contrast / sum(a * s for a, s in zip(x, shares, strict=True))


def factor(groups, w):
    """From each group's A, with a row for each subject."""
    counts = [len(A) for A in groups]
    q = np.array([w @ ((A**2).mean(0) / A.mean(0) ** 2 - 1) for A in groups])
    kappa = q * counts / np.maximum(np.subtract(counts, 1) - q, 1)
    sigma = np.array([w @ A.mean(0) for A in groups])
    pooling = min(max(ratio(kappa, counts), 1), ratio(kappa * sigma**2, counts))
    return pooling * max(kappa[sigma.argmin()] / kappa[sigma.argmax()], 1) ** 0.5


def for_roughness(v, counts, trials):
    """From the standardised residuals, sorted by group and subject."""
    d = len(v.T) ** 2 / np.sum((v.T @ v / len(v)) ** 2)
    unit = (v / np.linalg.norm(v, axis=1, keepdims=True)).reshape(-1, trials, len(v.T))
    alike = np.mean(np.sum(unit[:, 1:] * unit[:, :-1], axis=2) ** 2, axis=1)
    effects = [
        1 + (trials - 1) * a.mean() for a in np.split(alike, np.cumsum(counts)[:-1])
    ]
    share = sum((1 - c / sum(counts)) / (c - 1) for c in counts) / (len(counts) - 1)
    return 1 + (0.7 * share + max(ratio(effects, counts), 1) - 1) * d / (d + 5)


def relieved(groups, name, f, counts):
    """The surface of a maximum, with each pair divided by its own relief."""
    ssb, _, F = literal.surfaces(groups)
    noise = [literal.surfaces([v, v])[1] / 2 / (len(v) - 1) for v in groups]
    divisors = np.maximum(f, np.minimum(ratio(noise, counts), 1))
    return (F if name == "QuasiFmax" else ssb) / divisors


@odd_data
@each_of_four
@pytest.mark.usefixtures("mean_centring")
@pytest.mark.parametrize("sd", [0.3, 1, 3])
@pytest.mark.parametrize(("counts", "trials"), [((10, 25), 1), ((10, 12, 30), 3)])
def test_the_replicates_and_the_map_are_the_formulas(Test, sd, counts, trials):
    rng, name = np.random.default_rng(0), Test.__name__
    y, subjects = labels(counts).repeat(trials), np.arange(sum(counts)).repeat(trials)
    X = np.exp(walks(rng, len(y), 5) / 2) * [1, 2, 1, 3, 1]
    X[y == 0, :3] *= sd
    X[y == 0] *= -1
    grid = np.arange(5.0) ** 1.5
    test = Test(PermutationNull(19), grid=grid, random_state=0).fit(X, y, subjects)

    sample = Sample.from_data(X, y, grid, subjects=subjects)
    w, real = literal.weights(5, grid), literal.residual_groups(X, y)
    v = np.vstack(real)[sample.rows]
    variances = (v**2).mean(axis=0)
    own_counts = np.repeat(counts, counts)[:, None]
    A = (v**2 / variances).reshape(-1, trials, 5).mean(axis=1)
    A *= own_counts / (own_counts - 1)
    weights = w * (1 if name.startswith("Quasi") else variances**2)

    def factor_of(order):
        new = A[order[::trials] // trials]
        return factor(np.split(new, np.cumsum(counts)[:-1]), weights / weights.sum())

    f = factor_of(np.arange(len(y)))
    observed = literal.statistics(real, w)[name]
    is_maximum = Test in (QuasiFmax, TmaxSup)
    studentised = relieved(real, name, f, counts).max() if is_maximum else observed / f
    turned = [v[rows] * (-1 if i == 0 else 1) for i, rows in enumerate(sample.groups)]
    expected = np.array(
        [
            literal.replicate(turned, order, w, "recenter")[name] / factor_of(order)
            for order in orders_for(sample, 19, 0).draw(range(19))
        ]
    )
    if trials > 1 and not is_maximum:
        expected *= for_roughness(v / np.sqrt(variances), counts, trials)
    assert test.statistic_ == pytest.approx(observed)
    assert_allclose(test.null_distribution_, expected * observed / studentised, 1e-4)
    assert test.pvalue_ == (1 + np.sum(expected >= studentised)) / 20
    if is_maximum:
        as_large = expected[:, None, None] >= relieved(real, name, f, counts)
        assert_allclose(test.pointwise_pvalues_, (1 + as_large.sum(axis=0)) / 20)
        assert test.pointwise_statistic_.max() == pytest.approx(observed)


def test_many_groups_and_many_points_get_about_the_same_factor(monkeypatch):
    rng, y = np.random.default_rng(0), labels(range(10, 30))
    sample = Sample.from_data(walks(rng, len(y), 300), y)
    orders = orders_for(sample, 20, 0).draw(range(20))

    def factors():
        return welch.WelchFactor(sample, sample.standardised, sample.weights)(orders)

    of_some_points = factors()
    monkeypatch.setattr(welch, "_FEW_GROUPS", 20)
    assert_allclose(factors(), of_some_points)
    monkeypatch.setattr(welch, "_MOST_POINTS", 300)
    assert np.median(np.abs(factors() / of_some_points - 1)) < 0.02


def steadier(design):
    rng, y = np.random.default_rng(1), labels((12, 36))
    keywords, params = {}, {"nan_policy": "omit"}
    if design in ("subsamples", "within"):
        trials = np.where(y, 2, 5) if design == "subsamples" else 3
        keywords["subjects"], y = np.arange(48).repeat(trials), y.repeat(trials)
        params["variation"] = "within" if design == "within" else "total"
    X = walks(rng, len(y))
    X[y == 0, :5] /= 4
    if design == "imputed":
        X[rng.random(X.shape) < 0.05] = np.nan
    elif design == "strata":
        keywords["covariates"] = rng.normal(size=48)
    elif design == "channels":
        params["grid"] = {"hip": range(5), "knee": range(3)}
    return X, y, keywords, params


@pytest.mark.parametrize("Test", [QuasiFmax, TmaxSup])
@pytest.mark.parametrize(
    "design", ["plain", "strata", "imputed", "subsamples", "channels", "within"]
)
def test_everything_agrees_beside_a_steady_small_group(Test, design):
    X, y, keywords, params = steadier(design)
    test = Test(AutoNull(199), random_state=0, **params).fit(X, y, **keywords)
    assert test._result.distribution.studentising.welch_factor < 1
    assert test.pointwise_pvalues_.min() == test.pvalue_
    for alpha in test.pvalue_, test.pvalue_ - 1e-4, 0.5:
        if alpha >= 1 / 200:
            at = clone(test).set_params(alpha=alpha).fit(X, y, **keywords)
            assert at.reject_ == (at.statistic_ > at.critical_value_)
    assert inspection.regions(at)["pvalue"].min() == test.pvalue_
    shown = plotting.PointwiseDisplay.from_estimator(at).significant
    assert (shown == (at.pointwise_pvalues_ <= 0.5)).all()
    for tool in compare_tests, pairwise_tests:
        assert tool(test, X, y, **keywords)["pvalue"][0] == test.pvalue_


@odd_data
def test_a_refit_without_one_subject_is_studentised_too():
    X, y, *_ = steadier("plain")
    test = QuasiFmax(AutoNull(99), random_state=0).fit(X, y)
    table = inspection.leave_one_out(test)
    assert table["pvalue"][table["subject"] == 0] == test.fit(X[1:], y[1:]).pvalue_


@each_of_four
def test_turning_a_group_upside_down_changes_nothing(Test):
    X, y = np.exp(walks(np.random.default_rng(0), 36)), labels((10, 12, 14))
    test = Test(random_state=0)
    turned = X * np.where(y == 1, -1, 1)[:, None]
    assert_same(clone(test).fit(turned, y), test.fit(X, y))


def test_a_small_group_that_varies_less_is_found():
    y = labels((10, 30))
    found = rates(
        [Test(QUICK) for Test in (*FOUR, FPCAProjection)],
        lambda rng: (walks(rng, 40) * np.where(y, 1, 0.1)[:, None], y),
        n_runs=40,
    )
    assert found.min() > 0.9


def test_it_is_not_found_where_it_does_not():
    y, n_false = labels((10, 40)), 0
    for seed in range(60):
        X = np.random.default_rng(seed).normal(size=(50, 10))
        X[:10, :8] /= 10
        test = QuasiFmax(AutoNull(99), random_state=seed).fit(X, y)
        n_false += test.pointwise_pvalues_[8:, 8:].min() <= 0.05
    assert n_false <= 6


def heavier_tails(rng):
    y = labels((30, 120))
    scales = np.where(y, 1, np.sqrt(rng.exponential(size=150)))
    return rng.normal(size=(150, 8)) * scales[:, None], y


def closer_trials(rng):
    subjects = np.arange(48).repeat(4)
    own = np.where(subjects < 12, 0.8, 0.1)[:, None]
    X = own**0.5 * walks(rng, 48)[subjects] + (1 - own) ** 0.5 * walks(rng, 192)
    return X, subjects < 12, subjects


OF_COVARIANCES = *FOUR, OperatorDistance, FPCAProjection, TransportMap, OwnTest


@pytest.mark.parametrize(
    ("make_data", "classes"),
    [
        (heavier_tails, (*OF_COVARIANCES, RankCorrelation)),
        (closer_trials, (*OF_COVARIANCES, RankCorrelation, NormRank, SizeShape)),
    ],
)
def test_a_noisier_small_group_is_not_taken_for_a_difference(make_data, classes):
    assert rates([Test(QUICK) for Test in classes], make_data).max() < 0.11


def test_conditions_may_be_unequally_correlated():
    def visits(rng):
        """Two sets of three conditions that are nearly copies."""
        X = walks(rng, 40).reshape(2, 20, 8).repeat(3, axis=0).reshape(120, 8)
        return X + walks(rng, 120) / 5, labels([20] * 6), np.arange(120) % 20

    classes = RankCorrelation, NormRank, SizeShape, FPCAProjection, OwnTest
    assert rates([Test(QUICK) for Test in classes], visits, 100).max() < 0.08


@small_groups
@each_of_four
@pytest.mark.usefixtures("mean_centring")
def test_the_bootstrap_flips_shrunk_curves_and_allows_for_skewness(Test):
    y, w, name = labels((10, 25)), literal.weights(4), Test.__name__
    X = walks(np.random.default_rng(0), 35, 4) * np.where(y, 2.7, 1)[:, None]
    test = Test(BootstrapNull(9), alpha=0.5, random_state=0).fit(X, y)

    v = np.vstack(literal.residual_groups(X, y))
    variances = (v**2).mean(axis=0)
    sds = [np.sqrt(np.mean(v[y == i] ** 2 / variances)) for i in (0, 1)]
    shrunk = v * np.where(y, 1.5 * sds[0] / sds[1], 1)[:, None]
    shrunk /= np.sqrt(np.mean(shrunk**2 / variances))
    weights = w * (1 if name.startswith("Quasi") else variances**2)
    noise = [
        ((shrunk[y == i] ** 2 / variances - 1) ** 2 @ weights).mean() for i in (0, 1)
    ]
    scale = 1 if Test is QuasiFmax else np.clip(1 / ratio(noise, (10, 25)), 1, 1.25)
    kurtosis = [weights @ (stats.kurtosis(v[y == i]) + 2) for i in (0, 1)]
    scale *= max(kurtosis[0] / kurtosis[1], 1) ** 0.5
    if not name.startswith("Quasi"):
        scale *= np.sum((v**2 @ w) ** 2) / np.sum((shrunk**2 @ w) ** 2)
    signs = random_signs(35, 0, range(9))[:, np.argsort(Sample.from_data(X, y).rows)]
    expected = [literal.with_gaps(shrunk, y, w, each)[name] for each in signs]
    assert_allclose(test.null_distribution_, np.multiply(expected, scale), 1e-6)


def test_the_bootstrap_finds_one_condition_with_a_tenfold_sd():
    def make_data(rng):
        X = np.tile(walks(rng, 10), (3, 1)) + walks(rng, 30)
        X[:10] *= 10
        return X, labels((10, 10, 10)), np.arange(30) % 10

    assert rates([Test(QUICK) for Test in FOUR], make_data, 40).min() > 0.9


def test_the_bootstrap_keeps_the_noise_of_a_small_group_with_a_large_subject():
    def make_data(rng):
        later = [rng.permutation(30)[:10] for _ in range(5)]
        subjects = np.r_[np.arange(30).repeat(10), *later]
        X = walks(rng, 30)[subjects] / 2 + walks(rng, 350)
        X[subjects == 0] *= 4
        return X, labels((300, *[10] * 5)), subjects

    assert rates([Test(QUICK) for Test in FOUR], make_data, 60).max() < 0.15


@pytest.mark.parametrize(
    ("counts", "first_correlation"), [((10,) * 6, 0.5), ((30, 10), 0.1)]
)
def test_white_noise_with_trials_keeps_the_level(counts, first_correlation):
    def make_data(rng):
        y, subjects = labels(counts).repeat(4), np.arange(sum(counts)).repeat(4)
        share = np.where(y, 0.7, first_correlation)[:, None]
        X = np.sqrt(share) * rng.normal(size=(sum(counts), 60))[subjects]
        X += np.sqrt(1 - share) * rng.normal(size=X.shape)
        X[:4] *= 4
        return X, y, subjects

    assert rates([QuasiGPF(QUICK), L2Norm(QUICK)], make_data, 20).max() <= 0.15


@pytest.mark.usefixtures("mean_centring")
@pytest.mark.parametrize("test", [QuasiGPF(), SizeShape(part="shape")])
def test_turning_a_group_changes_neither_its_imputation_nor_its_pvalue(test):
    rng, y = np.random.default_rng(0), labels((20, 25))
    X = np.exp(walks(rng, 45))
    X[rng.random(45) < 0.4, 5:] = np.nan
    test.set_params(nan_policy="omit", random_state=0)
    before = clone(test).fit(X, y)
    after = clone(test).fit(X * np.where(y, 1, -1)[:, None], y)
    assert after.statistic_ == pytest.approx(before.statistic_)
    assert after.pvalue_ == before.pvalue_


def test_a_bend_is_each_conditions_own_if_they_share_their_subjects():
    rng, y, subjects = np.random.default_rng(0), labels([30] * 3), np.arange(90) % 30
    age = rng.uniform(-2, 2, 30)[subjects]
    X = walks(rng, 90) + np.c_[(10 + 3 * y) * age**2]
    sample = Sample.from_data(X, y, subjects=subjects, covariates=age)
    assert sample.deviations.max() < 1.2  # the noise has an SD of 1


@pytest.mark.parametrize("is_crossed", [False, True])
def test_a_tenth_of_the_sd_is_found_among_six_small_groups(is_crossed):
    def make_data(rng):
        X = walks(rng, 60)
        X[:10] /= 10
        return X, labels([10] * 6), np.arange(60) % 10 if is_crossed else None

    assert rates([Test(QUICK) for Test in FOUR], make_data, 10).min() == 1


def test_a_steady_group_gives_regions_only_where_the_variances_differ():
    X, y = np.random.default_rng(0).normal(size=(60, 8)), labels([10] * 6)
    X[:10] /= 10
    test = QuasiFmax(random_state=0).fit(X, y)
    assert test.pvalue_ == test.pointwise_pvalues_.min() == 0.001
    assert test.statistic_ == pytest.approx(test.pointwise_statistic_.max())
    assert np.array_equal(test.pointwise_pvalues_ <= 0.05, np.eye(8))


def test_a_group_that_is_steady_by_chance_gets_no_factor():
    """Most curves are near 0, so that one of six groups often has no other."""
    found = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        X = walks(rng, 60) * np.where(rng.random((60, 1)) < 0.8, 0.05, 1)
        found.append(Sample.from_data(X, labels([10] * 6))._disparity)
    assert found == [None] * 40


def test_a_tenfold_sd_is_found_in_white_noise_with_a_covariate():
    def make_data(rng):
        X = rng.normal(size=(60, 80))
        X[:10] *= 10
        return X, labels([10] * 6), None, np.arange(60) % 2 == 0

    assert rates([Test(QUICK) for Test in FOUR], make_data, 10).min() == 1
