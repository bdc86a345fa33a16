"""One model of spread: which columns it reads, and adjustment when the data bend."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ecf_sklearn import (
    AutoNull,
    DataWarning,
    Levene,
    QuasiFmax,
    compare_tests,
    factorial_tests,
    inspection,
    pairwise_tests,
    plotting,
)


def levene(**params):
    return Levene(AutoNull(99), random_state=0, **params)


def people(rng, n=120):
    y = pd.DataFrame({"site": np.resize(list("abc"), n), "age": rng.uniform(20, 80, n)})
    return rng.normal(size=(n, 5)), y


@pytest.mark.parametrize("bend", [0, 5])
def test_one_hypothesis_has_one_pvalue(bend):
    X, y = people(np.random.default_rng(0))
    X += bend * np.sin(y[["age"]].to_numpy() / 8)
    fits = [
        levene().fit(X, y["site"], covariates=y["age"]),
        levene(term="site").fit(X, y["site"], covariates=y["age"]),
        levene(trend=True, model="site + age", term="site").fit(X, y),
    ]
    assert fits[0]._result.sample.regressors.is_curved == bool(bend)
    assert len({test.pvalue_ for test in fits}) == 1
    assert_allclose([test.statistic_ for test in fits], fits[0].statistic_)


def u_shaped(rng):
    age = np.r_[rng.uniform(20, 80, 80), rng.uniform(35, 65, 80)]
    X = rng.normal(size=(160, 3)) * (1 + ((age - 50) / 25) ** 2)[:, None]
    return levene().fit(X, np.arange(160) // 80, covariates=age)


def integer_sites(rng):
    site = np.arange(6).repeat([25] * 5 + [9])
    y = {"age": 30 * (site % 2) + 8 * rng.normal(size=len(site)), "site": site}
    X = rng.normal(size=(len(site), 3)) * (1 + site % 2)[:, None]
    return levene(trend=True, model="age + site", term="age").fit(X, y)


def one_site_with_a_slope(rng):
    y = {"site": np.repeat(list("abcde"), 20), "sex": ["f", "m"] * 50}
    y["age"] = rng.normal(size=100)
    X = rng.normal(size=(100, 3)) + (3 * y["age"] * (y["site"] == "b"))[:, None]
    return levene(trend=True, model="site * age + sex", term="site").fit(X, y)


def a_product_in_the_mean(rng):
    a, b = rng.lognormal(0, 0.4, 150), rng.normal(size=150)
    X = rng.normal(size=(150, 3)) + (2 * a * b)[:, None]
    return levene(trend=True, model="a * b", term="a").fit(X, {"a": a, "b": b})


def a_covariate_in_one_group(rng):
    y, age = np.arange(80) // 40, rng.normal(size=80)
    return levene().fit(
        rng.normal(size=(80, 3)) + (2 * age * y)[:, None], y, covariates=age
    )


def own_effects_of_sites_in_small_groups(rng):
    subjects = np.arange(20).repeat([6] * 10 + [1] * 10)
    y, site = subjects // 10, subjects % 3
    X = rng.normal(size=(70, 20)) + rng.normal(size=(6, 20))[3 * y + site]
    test = levene(aggregate="mean")
    return test.fit(X, y, subjects, covariates=site.astype(str))


def no_main_effect(rng):
    y = {"sex": ["f", "m"] * 60, "age": np.linspace(-1, 1, 120)}
    X = rng.normal(size=(120, 3)) * np.tile([1, 2], 60)[:, None]
    return levene(trend=True, model="age + sex:age", term="sex:age").fit(X, y)


def paired_counts(rng):
    X = rng.poisson(0.7, (20, 16))
    return levene().fit(X, np.arange(20) // 10, np.arange(20) % 10)


@pytest.mark.filterwarnings("ignore::ecf_sklearn.ECFWarning")
@pytest.mark.parametrize(
    "fit",
    [
        u_shaped,
        integer_sites,
        one_site_with_a_slope,
        a_product_in_the_mean,
        a_covariate_in_one_group,
        own_effects_of_sites_in_small_groups,
        no_main_effect,
        paired_counts,
    ],
)
def test_a_true_null_hypothesis_is_seldom_rejected(fit):
    assert sum(fit(np.random.default_rng(seed)).reject_ for seed in range(30)) <= 5


def test_a_column_outside_the_model_is_not_read():
    X, y = people(np.random.default_rng(0))
    test = levene(trend=True, model="log(age) + site")
    alone = factorial_tests(test, X, y)
    beside = factorial_tests(test, X, y.assign(height=np.nan))
    assert beside.report() == alone.report()
    as_a_column = test.set_params(model="x + site", term="x")
    as_a_column.fit(X, y.assign(x=np.log(y["age"])))
    assert as_a_column.statistic_ == pytest.approx(alone["statistic"][0])


def test_c_makes_categories_and_odd_names_work():
    X, y = people(np.random.default_rng(0))
    y = pd.DataFrame({"a:b": y["age"], "c`d": np.arange(120) % 4})
    table = factorial_tests(levene(trend=True, model=r"`a:b` + C(`c\`d`)"), X, y)
    assert dict(zip(table["term"], table["df"], strict=True)) == {"a:b": 1, "C(c`d)": 3}


def test_rows_that_lack_a_predictor_are_left_out_and_counted():
    X, y = people(np.random.default_rng(0))
    y.loc[[0, 7], "age"] = np.nan
    y.loc[9, "site"] = None
    kept = y.notna().all(axis=1).to_numpy()
    test = levene(trend=True, model="age + site", term="age")
    with pytest.raises(ValueError, match="missing label"):
        test.fit(X, y)
    expected = test.fit(X[kept], y[kept]).pvalue_
    assert test.set_params(nan_policy="omit").fit(X, y).pvalue_ == expected
    assert "3 curves with a missing predictor" in repr(test.summary())
    assert "3 curves with a missing predictor" in compare_tests(test, X, y).report()

    groups = np.arange(120) % 2
    other = QuasiFmax(nan_policy="omit", random_state=0)
    expected = other.fit(X[kept], groups[kept], covariates=y[kept]).pvalue_
    assert other.fit(X, groups, covariates=y).pvalue_ == expected


def test_an_age_of_999_is_pointed_out():
    X, y = people(np.random.default_rng(0))
    y.loc[5, "age"] = 999
    with pytest.warns(DataWarning, match="'age' is 999 in 1 row.*row 5"):
        levene(trend=True, model="age + site", term="site").fit(X, y)


def test_a_strong_slope_of_the_spread_brings_splines_for_the_mean():
    X, y = people(np.random.default_rng(0))
    test = levene(trend=True).fit(X * 1.04 ** y[["age"]].to_numpy(), y["age"])
    assert test._result.sample.regressors.is_curved


def test_a_ratio_of_a_million_beside_a_covariate():
    X, y = people(np.random.default_rng(0))
    groups = np.arange(120) % 2
    X = X * 1e6 ** groups[:, None] + y[["age"]].to_numpy() / 10
    found = inspection.effects(levene().fit(X, groups, covariates=y["age"]))
    assert found.overall[0] == pytest.approx(1e6, rel=0.25)


def test_pairs_of_sites_are_compared_allowing_for_age():
    X, y = people(np.random.default_rng(0), 240)
    y["age"] += 20 * (y["site"] == "b")
    X *= (1.04 ** y["age"] * np.where(y["site"] == "c", 2, 1)).to_numpy()[:, None]
    test = Levene(trend=True, model="site + age", term="site", random_state=0)
    table = pairwise_tests(test, X, y, pairs=[("a", "b"), ("c", "a"), ("b", "c")])
    assert table["reject"].tolist() == [False, True, True]
    assert_allclose(table["spread_ratio"], [1, 2, 0.5], rtol=0.2)
    assert "pairs of levels of site" in table.report()

    lines = plotting.SpreadDisplay.from_estimator(test.fit(X, y)).lines_
    ratios = [lines[site,].get_ydata() / lines["a",].get_ydata() for site in "bc"]
    display = plotting.EffectsDisplay.from_estimator(test, n_resamples=19)
    assert_allclose(ratios, display.result.effect, rtol=1e-6)
    assert display.lines_["c / a"].get_color() == lines["c",].get_color()


def sites_and_unequal_trials(rng, n_sites=14):
    """Seven subjects a site: five with one trial, and two with ten that are alike."""
    subjects = np.arange(7 * n_sites)
    subjects = subjects.repeat(np.where(subjects % 7 < 5, 1, 10))
    own = rng.normal(size=(7 * n_sites, 20))[subjects]
    X = 2 * own + rng.normal(size=own.shape)
    return X, subjects % 7 >= 5, subjects, (subjects // 7).astype(str)


def test_subjects_with_many_trials_are_weighted_by_their_design_effect():
    rng = np.random.default_rng(0)
    X, y, subjects, site = sites_and_unequal_trials(rng, n_sites=60)
    test = levene().fit(X, y, subjects, covariates=site.astype(int) % 2 == 0)
    weights = test._result.map.model.weights
    # The correlation of |u| and |v|, for normal values with a correlation of 0.8.
    correlation = (0.6 + 0.8 * np.arcsin(0.8) - 1) / (np.pi / 2 - 1)
    assert_allclose(weights.max() / weights.min(), 1 + 9 * correlation, rtol=0.06)


@pytest.mark.filterwarnings("ignore:The covariates use up")
def test_small_sites_with_unequal_trials_do_not_bias_the_ratio():
    logs = []
    for seed in range(6):
        X, y, subjects, site = sites_and_unequal_trials(np.random.default_rng(seed))
        test = levene().fit(X, y, subjects, covariates=site)
        logs.append(np.log(inspection.effects(test, n_resamples=99).overall[0]))
    assert abs(np.mean(logs)) < 0.05  # over 0.1 without the weights


def test_the_overall_interval_allows_for_the_leverage_of_small_sites():
    site = (np.arange(140) // 7).astype(str)
    y = np.arange(140) % 7 < 5
    for seed in range(3):
        X = np.random.default_rng(seed).normal(size=(140, 100)) * np.c_[1 + 3 * y]
        test = levene().fit(X, y, covariates=site)
        low, high = inspection.effects(test, random_state=0).overall_interval[0]
        assert low < 4 < high


def test_few_subjects_give_the_spline_to_the_number_that_bends():
    rng = np.random.default_rng(0)
    x, *others = rng.random((3, 32))
    X = rng.normal(size=(32, 12)) + np.c_[12 * np.exp(-6 * x)]
    test = levene(trend=True, term="x")
    test.fit(X, pd.DataFrame({"x": x}), covariates=np.transpose(others))
    assert test._result.sample.regressors.lines == (1, 2)
    assert 0.7 < test._result.sample.deviations.mean() < 1.05


def test_single_curves_beside_many_trials_are_corrected_for_their_own_median():
    y, subjects = np.repeat([0, 1], [10, 100]), np.r_[:10, np.arange(10, 20).repeat(10)]
    X = np.random.default_rng(0).normal(size=(110, 3000))
    test = levene().fit(X, y, subjects)
    spreads = test._result.map.model.of_cells
    assert_allclose(spreads[:10].mean() / spreads[10:].mean(), 1, atol=0.03)
