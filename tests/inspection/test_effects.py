import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from ecf_sklearn import BootstrapNull, ErrorRateWarning, L2Norm, Levene
from ecf_sklearn._design.orders import random_signs
from ecf_sklearn.inspection import effects, sd_ratio

from ..helpers import labels, odd_data, small_groups
from ..statistics.test_levene import literal_deviations

GAMMA = sm.families.Gamma(sm.families.links.Log())


def fitted(X, y, *subjects, covariates=None, **params):
    test = Levene(BootstrapNull(99), random_state=0, nan_policy="omit", **params)
    return test.fit(X, y, *subjects, covariates=covariates)


def trial(n=240, n_points=8):
    """Patients vary twice as much, and by a further three times if they walk fast."""
    rng = np.random.default_rng(0)
    y = pd.DataFrame(
        {
            "group": np.resize(["control", "patient"], n),
            "speed": np.resize(["fast", "fast", "slow", "slow"], n),
        }
    )
    is_patient = y["group"] == "patient"
    sds = 2.0**is_patient * 3.0 ** (is_patient & (y["speed"] == "fast"))
    return rng.normal(size=(n, n_points)) * sds.to_numpy()[:, None], y


def covers(found, truths):
    """Whether narrow intervals do so at twice their width: four standard errors."""
    low, high = found.overall_interval.T
    is_near = np.abs(np.log(found.overall / truths)) < np.log(high / low)
    return np.all(is_near & (high < 1.5 * low))


@pytest.mark.parametrize("missing", [0, 0.1])
def test_the_bounds_follow_the_formulas(missing):
    rng = np.random.default_rng(0)
    y = labels((25, 30, 35))
    X = rng.standard_t(6, (90, 4)) * (1 + y[:, None])
    X[:, 1:][rng.random((90, 3)) < missing] = np.nan
    test = fitted(X, y)
    found = effects(test, n_resamples=199, random_state=0)
    signs = np.empty((199, 90))
    signs[:, test._result.measured.rows] = random_signs(90, 0, range(199))
    X, y, signs = X[y != 1], y[y != 1], signs[:, y != 1]  # which plays no part
    Z = np.ones((60, 1))

    def scores(point, beta):
        """Each curve's U, and both V, for the contrast of group 2."""
        there = ~np.isnan(X[:, point])
        a = literal_deviations(X[:, point], y, np.arange(60))
        x = 1.0 * (y == 2)[there]
        r = a / sm.GLM(a, Z[there], GAMMA, offset=beta * x).fit(tol=1e-12).mu - 1
        x = sm.OLS(x, Z[there]).fit().resid
        U = np.zeros(60)
        U[there] = x * r / np.linalg.norm(x)
        return U, np.array([r @ r / (len(r) - 1), U @ U])

    at_estimate = [scores(j, np.log(found.effect[1, j])) for j in range(4)]
    assert_allclose([U.sum() for U, _ in at_estimate], 0, atol=1e-7)
    mean = np.mean([V for _, V in at_estimate], axis=0)

    def error(V):
        return np.sqrt((np.mean(V / mean) + 1) / 2)

    Q = np.linalg.qr(np.c_[Z, y == 2])[0]
    left = 1 - np.sum((signs * Q[:, 1] @ Q) ** 2, axis=1)
    largest = np.max([np.abs(signs @ U) / error(V) for U, V in at_estimate], axis=0)
    critical = np.sort(largest / np.sqrt(left))[189]
    for end in found.low, found.high:
        at_end = [scores(j, np.log(end[1, j])) for j in range(4)]
        z = [abs(U.sum()) / error(V) for U, V in at_end]
        assert_allclose(z, critical, rtol=2e-3)
    assert_allclose(found.overall, np.exp(np.log(found.effect).mean(axis=1)))


def test_groups_a_main_effect_and_an_interaction():
    X, y = trial()
    cells = effects(fitted(X, y), {"speed": "slow"}, random_state=0)
    assert cells.contrasts[1] == (
        "(group = patient, speed = fast) / (group = control, speed = slow)"
    )
    assert covers(cells, [1, 6, 2])

    main = effects(fitted(X, y, term="group"), random_state=0)
    assert main.contrasts == ("patient / control",)
    assert covers(main, np.sqrt(2 * 6))
    assert "patient varied more than control from column 0 to column 7" in main.report()
    assert "adjusted for speed" in main.report()

    both = effects(fitted(X, y, term="group:speed"), {"speed": "slow"}, random_state=0)
    assert both.contrasts == ("(fast / slow) in patient over that in control",)
    assert covers(both, 3)
    assert (
        "the ratio fast / slow was higher in patient than in control" in both.report()
    )


def test_another_reference_inverts_everything():
    test = fitted(*trial(), term="group")
    one, other = (effects(test, each, random_state=0) for each in (None, "patient"))
    assert_allclose(one.low, 1 / other.high, rtol=1e-3)
    assert_allclose(one.overall_interval, 1 / other.overall_interval[:, ::-1], 1e-3)
    assert "control varied less than patient" in other.report()


def test_slopes_by_themselves_by_group_and_within_groups():
    rng = np.random.default_rng(0)
    y = pd.DataFrame({"sex": ["f", "m"] * 150, "age": rng.uniform(20, 80, 300)})
    per_decade = np.where(y["sex"] == "m", 1.5, 1.0)
    X = rng.normal(size=(300, 8)) * (per_decade ** (y["age"].to_numpy() / 10))[:, None]
    X += np.sqrt(y[["age"]].to_numpy())

    alone = effects(fitted(X[1::2], y["age"][1::2], trend=True), random_state=0)
    assert alone.contrasts == ("per unit of age",)
    assert covers(alone, 1.5**0.1)
    assert "the spread rose with age" in alone.report()

    by_sex = effects(fitted(X, y, trend=True, term="sex:age"), random_state=0)
    assert by_sex.contrasts == ("(per unit of age) in m over that in f",)
    assert covers(by_sex, 1.5**0.1)

    test = fitted(X, y, trend=True, term="sex:age", model="sex + sex:age")
    within = effects(test, random_state=0)
    assert within.contrasts == ("per unit of age in f", "per unit of age in m")
    assert covers(within, [1, 1.5**0.1])


def test_nested_levels_are_compared_within_their_own():
    ward = np.arange(240) % 4
    y = {"site": np.where(ward < 2, "a", "b"), "ward": ward}
    X = np.random.default_rng(0).normal(size=(240, 8)) * np.c_[[1, 2, 3, 12]][ward]
    test = fitted(X, y, model="site + site:ward", term="site:ward")
    found = effects(test, random_state=0)
    assert found.contrasts == ("ward 1 / ward 0 in a", "ward 3 / ward 2 in b")
    assert covers(found, [2, 4])


def test_an_empty_cell_leaves_out_only_its_own_contrast():
    cell = np.arange(300) % 5
    y = {"a": cell // 3, "b": cell % 3}
    X = np.random.default_rng(0).normal(size=(300, 8)) * (1 + (cell == 4))[:, None]
    test = fitted(X, y, term="a:b")
    found = effects(test, random_state=0)
    assert found.contrasts == ("(b 1 / b 0) in a 1 over that in a 0",)
    assert covers(found, 2)
    with pytest.raises(ValueError, match="Name another as reference"):
        effects(test, {"b": 2})


@pytest.mark.parametrize("params", [{}, {"term": "group"}])
@pytest.mark.parametrize("variation", ["total", "within"])
def test_with_subjects_covariates_channels_and_missing_values(params, variation):
    rng = np.random.default_rng(0)
    subjects = np.arange(80).repeat(4)
    y = subjects % 2
    age = (rng.normal(size=80) + np.arange(80) % 2)[subjects]
    X = rng.normal(size=(80, 12))[subjects] + rng.normal(size=(320, 12))
    X = X * (2.0**y * np.exp(0.4 * age))[:, None] + age[:, None]
    X[:, 1:][rng.random((320, 11)) < 0.05] = np.nan
    X[:, 0] = 1
    grid = {"hip": range(6), "knee": range(6)}
    test = fitted(
        X, y, subjects, covariates=age, grid=grid, variation=variation, **params
    )
    found = effects(test, random_state=0)
    assert covers(found, 2)
    assert np.isnan(found.effect[0]).tolist() == [True] + [False] * 11
    assert "no estimate at 1 of the 12 points" in found.report()
    assert ("within subjects" in found.report()) == (variation == "within")
    assert found.to_frame()["segment"].tolist() == ["hip"] * 6 + ["knee"] * 6

    restored = effects(pickle.loads(pickle.dumps(test)), random_state=0)
    assert_allclose(restored.low, found.low)
    assert pickle.loads(pickle.dumps(found)).report() == found.report()


def test_a_pipeline_the_order_of_rows_and_the_units_change_nothing():
    X, y = trial(80)
    expected = effects(fitted(X, y, term="group"), random_state=0)
    rescaled = FunctionTransformer(lambda X: X[:, :] * np.logspace(-9, 9, 8))
    pipeline = make_pipeline(rescaled, Levene(term="group")).fit(X[::-1], y[::-1])
    assert_allclose(effects(pipeline, random_state=0).high, expected.high, rtol=1e-6)


def test_copies_of_a_subjects_curve_do_not_narrow_the_bounds():
    X, y = np.random.default_rng(0).normal(size=(60, 8)), labels((30, 30))
    once = effects(fitted(X, y), random_state=0)
    rows = np.arange(60).repeat(5)
    copied = effects(fitted(X[rows], y[rows], rows), random_state=0)
    assert_allclose(copied.overall_interval, once.overall_interval, rtol=0.01)
    assert_allclose(copied.high, once.high, rtol=0.05)


def test_the_bounds_cover_in_unequal_groups_at_many_independent_points():
    y = labels((10, 30))
    misses = []
    for seed in range(120):
        X = np.random.default_rng(seed).normal(size=(40, 100)) * 5.0 ** y[:, None]
        found = effects(fitted(X, y), n_resamples=99, random_state=seed)
        low, high = found.overall_interval[0]
        misses.append([np.any((found.low > 5) | (found.high < 5)), not low < 5 < high])
    assert np.all(np.mean(misses, axis=0) < 0.09)


@small_groups
@odd_data
def test_an_end_that_the_data_cannot_bound_is_open():
    X, y = np.random.default_rng(0).normal(size=(12, 30)), labels((6, 6))
    test = fitted(X, y)
    with pytest.warns(ErrorRateWarning, match="only 6 curves in one level"):
        found = effects(test, random_state=0)
    assert np.isinf(found.high).any()
    assert (found.low == 0).any()
    assert np.all((found.low < found.effect) & (found.effect < found.high))


def test_the_report_says_where_the_test_and_the_bounds_disagree():
    X, y = np.random.default_rng(0).normal(size=(60, 200)), labels((30, 30))
    X[y == 1] *= 1.1
    by_max = effects(fitted(X, y), random_state=0)
    assert "overall interval excludes 1, but the test did not reject" in by_max.report()
    by_mean = effects(
        fitted(X * 1.1 ** y[:, None], y, aggregate="mean"), random_state=0
    )
    assert "The test rejected, but no band excludes 1" in by_mean.report()


def test_bad_requests():
    X, y = trial(80)
    with pytest.raises(TypeError, match=r"Fit Levene\(\)"):
        effects(L2Norm().fit(X[::2], y["speed"][::2]))
    both = fitted(X, y, term="group:speed")
    with pytest.raises(ValueError, match=r"as a dict such as \{'group': 'control'\}"):
        effects(both, "slow")
    with pytest.raises(ValueError, match="must be one of 'fast' and 'slow'; got 3"):
        effects(both, {"speed": 3})
    with pytest.raises(ValueError, match="'pace', which is not a factor"):
        effects(both, {"pace": "slow"})
    with pytest.raises(ValueError, match="n_resamples must be at least 99"):
        effects(both, confidence=0.99, n_resamples=50)
    with pytest.raises(ValueError, match=r"term='speed'\) and use inspection.effects"):
        sd_ratio(both, "fast", "slow")


@pytest.mark.parametrize("is_from_0_6", [False, True])
def test_covariates_do_not_carry_one_groups_noise_into_the_other(is_from_0_6):
    rng = np.random.default_rng(0)
    y = labels((60, 30))
    X = rng.normal(size=(90, 30)) / 30.0 ** y[:, None]
    test = fitted(X, y, covariates=rng.normal(size=(90, 2)))
    if is_from_0_6:  # which kept only the adjusted curves
        state = test.__getstate__()
        del state["_result"]["sample"]["as_given"]
        test.__setstate__(state)
    assert covers(effects(test, random_state=0), 1 / 30)


@odd_data
def test_a_point_with_too_few_values_for_the_regression_is_left_out():
    rng = np.random.default_rng(0)
    X, x = rng.normal(size=(60, 5)), rng.random(60)
    X[8:, 4] = np.nan
    test = fitted(X, x, covariates=rng.normal(size=(60, 2)), trend=True)
    assert test.pointwise_statistic_[4] == 0
    assert "left out" in test.summary().report() + " ".join(test.cautions_)
    assert np.isnan(effects(test).effect[0]).tolist() == [False] * 4 + [True]


def test_covariates_beside_unequal_trials_keep_the_coverage():
    subjects = np.arange(60).repeat(np.repeat([1, 6], 30))
    covered = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        age = rng.normal(size=60)[subjects]
        X = rng.normal(size=(60, 4))[subjects] + 0.5 * rng.normal(size=(len(age), 4))
        test = fitted(
            X * np.exp(0.4 * age)[:, None], subjects < 30, subjects, covariates=age
        )
        ((low, high),) = effects(test, n_resamples=99, random_state=0).overall_interval
        covered.append(low < 1 < high)
    assert np.mean(covered) >= 0.85
