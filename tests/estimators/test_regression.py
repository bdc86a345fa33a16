"""Levene with continuous predictors, models and covariates, as a user meets it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from fdars.datasets import load_sonar
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ecf_sklearn import (
    AutoNull,
    BootstrapNull,
    DataWarning,
    ErrorRateWarning,
    Levene,
    QuasiFmax,
    compare_tests,
    factorial_tests,
    inspection,
    pairwise_tests,
    pivot_curves,
    plotting,
)
from ecf_sklearn.power import simulate_power

from ..helpers import assert_same, odd_data

SONAR = load_sonar(return_fdata=False)[1][:, ::10]
MODEL = "sex * age + site"


def study(n=180, per_year=1.0, rng=0):
    """Age moves the mean along a curve, and more in men."""
    rng = np.random.default_rng(rng)
    rows = np.arange(n)
    sex = np.where(rows % 2, "m", "f")
    site = np.array(["north", "south", "west"])[rows // 2 % 3]
    y = pd.DataFrame({"sex": sex, "age": rng.uniform(20, 80, n), "site": site})
    X = rng.normal(size=(n, 5)) * per_year ** (y[["age"]].to_numpy() - 50)
    return X + (np.sqrt(y["age"]) * (1 + rows % 2)).to_numpy()[:, None], y


def fit(X, y, term="age", subjects=None, **params):
    params = {"trend": True, "model": MODEL, "random_state": 0} | params
    return Levene(term=term, **params).fit(X, y, subjects)


def test_a_table_has_the_models_terms_and_finds_the_true_slope():
    X, y = study(600, per_year=1.03)
    table = factorial_tests(Levene(trend=True, model=MODEL), X, y, random_state=0)
    assert table["term"].tolist() == ["sex", "age", "site", "sex:age"]
    assert table["df"].tolist() == [1, 1, 2, 1]
    assert table["reject"].tolist() == [False, True, False, False]
    assert table["effect"][1] == pytest.approx(1.03, abs=0.005)
    assert table["pvalue"][3] == fit(X, y, "age:sex").pvalue_
    for words in "age (as a continuous number from 20", f"in the model {MODEL}":
        assert words in table.report()


@pytest.mark.parametrize("term", ["age", "sex", "sex:age"])
def test_no_origin_unit_order_or_worker_changes_a_pvalue(term):
    X, y = study()
    subjects = np.arange(len(X)) // 12 * 6 + np.arange(len(X)) % 6
    expected = fit(X, y, term, subjects)
    rows = np.random.default_rng(0).permutation(len(X))
    other = y.assign(age=2e-4 - 1e-6 * y["age"])[["site", "age", "sex"]].iloc[rows]
    curves = X[rows] * np.logspace(-9, 9, 5)
    model = "site + age + sex:age + sex"
    test = fit(
        curves, other, term, -subjects[rows], model=model, null=AutoNull(n_jobs=2)
    )
    assert_same(test, expected, 1e-5)
    born = pd.Timestamp("2020-01-01") - pd.to_timedelta(365 * y["age"], "D")
    assert_same(fit(X, y.assign(age=born), term, subjects), expected, 1e-5)


def test_without_groups_every_tool_works_or_says_what_to_use():
    X, y = study(per_year=1.04)
    X[::9, 1] = np.nan
    X = X[::2]
    age = y["age"][::2]
    grid = {"hip": [0, 1, 2], "knee": [0, 1]}
    fitted = Levene(trend=True, grid=grid, nan_policy="omit", random_state=0).fit(
        X, age
    )
    test = pickle.loads(pickle.dumps(fitted))
    assert test.classes_.tolist() == ["all"]
    assert test.summary().report() == fitted.summary().report()
    assert "and 90 curves." in test.summary().report()
    assert "group" not in repr(test.summary())
    assert inspection.regions(test, by_channel=True)["reject"].all()
    assert test.score(X, age) == 3
    pipeline = make_pipeline(StandardScaler(), clone(test))
    table = compare_tests(
        pipeline, X, age, param_grid={"levene__aggregate": ["max", "mean"]}
    )
    assert table["statistic"][0] == pytest.approx(test.statistic_)
    assert np.isfinite(inspection.curve_spreads(test)["spread"]).all()
    for tool in inspection.sd_ratio, inspection.modes:
        with pytest.raises(ValueError, match=r"continuous predictor 'age'.*effects"):
            tool(test, "all", "all")
    with pytest.raises(ValueError, match="factorial_tests"):
        pairwise_tests(test, X, age)
    with pytest.raises(ValueError, match=r"use Levene\(trend=True\)"):
        QuasiFmax(nan_policy="omit").fit(X, age)


def test_the_displays_show_the_predictor():
    X, y = study(900, per_year=1.03)
    test = fit(X, y, "sex:age")
    curves = plotting.CurvesDisplay.from_estimator(test)
    drawn = [line for lines in curves.lines_.values() for line in lines]
    assert_allclose(sorted(line.get_ydata()[0] for line in drawn), np.sort(X[:, 0]))
    oldest = next(
        e for e in drawn if np.isclose(e.get_ydata()[0], X[y["age"].argmax(), 0])
    )
    assert oldest.get_color() == curves.colorbar_.cmap(1.0)
    assert curves.colorbar_.ax.get_ylabel() == "age"

    spreads = plotting.SpreadDisplay.from_estimator(test)
    assert [ax.get_title() for ax in spreads.ax_] == ["sex = f", "sex = m"]
    assert len(spreads.lines_) == 6
    for (_, age), line in spreads.lines_.items():
        truth = np.sqrt(2 / np.pi) * 1.03 ** (age - 50)
        assert line.get_ydata().mean() == pytest.approx(truth, rel=0.1)


def test_a_long_table_and_early_stopping():
    X, y = study()
    long = y.join(pd.DataFrame(X)).reset_index().melt(["index", *y])
    data = pivot_curves(
        long, curve="index", point="variable", value="value", group=list(y)
    )
    assert_same(fit(data.X, data.factors), fit(X, y))
    assert_same(fit(data.X, data.y, "x1", model="x0 * x1 + x2"), fit(X, y))
    assert len(fit(X, y, null=BootstrapNull(early_stop=5)).null_distribution_) < 999


def test_a_numeric_column_forms_cells_if_those_are_large():
    X = np.random.default_rng(0).normal(size=(60, 3))
    large, small = (Levene(trend=True).fit(X, np.arange(60) % k) for k in (6, 7))
    assert large.summary().factors == {"group": "a number from 0 to 5"}
    assert small.summary().factors == {"x": "a continuous number from 0 to 6"}


def test_a_cell_of_two_subjects_is_left_out():
    X, y = study()
    y.loc[[0, 2], "site"] = "east"
    with pytest.warns(DataWarning, match="2 row.*fewer than 3 subjects"):
        test = fit(X, y, "site")
    assert_same(test, fit(np.delete(X, [0, 2], 0), y.drop([0, 2]), "site"))
    assert test.summary().factors["site"] == "3 categories"
    assert inspection.curve_spreads(test)["group"][0] is None


def test_a_small_cell_with_missing_values_rules_out_no_point():
    X, y = study()
    y.loc[[0, 2, 4], "site"] = "east"
    X[0, 1] = np.nan
    with pytest.warns(DataWarning, match="3 row"):
        assert fit(X, y, nan_policy="omit").pointwise_statistic_.all()


def test_a_site_of_one_subject_hides_no_trend():
    rng = np.random.default_rng(0)
    subjects = np.arange(12).repeat(15)
    dose = np.tile([0, 1, 2], 60)
    X = 2 * rng.normal(size=(12, 60))[subjects] + rng.normal(size=(180, 60))
    X *= 1.5 ** dose[:, None]
    site = np.where(subjects == 0, "a", "b")
    test = Levene(trend=True, random_state=0).fit(X, dose, subjects, covariates=site)
    assert test.pvalue_ < 0.01


def test_a_half_fraction_gives_each_main_effect():
    runs = np.arange(16).repeat(100)
    y = pd.DataFrame({name: runs >> i & 1 for i, name in enumerate("abcd")})
    y["e"] = y.sum(axis=1) % 2
    X = np.random.default_rng(0).normal(size=(1600, 4)) * 4.0 ** y[["e"]].to_numpy()
    table = factorial_tests(Levene(model="a + b + c + d + e"), X, y, random_state=0)
    assert table["reject"].tolist() == [False] * 4 + [True]
    assert table["effect"][4] == pytest.approx(4, rel=0.25)
    with pytest.raises(ValueError, match=r"tested with model='a \+ b \+ c \+ d \+ e'"):
        Levene(term="e").fit(X, y)


def test_nested_factors_by_the_model_that_the_error_gives():
    ward = np.arange(120) % 6
    y = {"site": ward // 3, "ward": ward}
    X = np.random.default_rng(0).normal(size=(120, 3))
    with pytest.raises(ValueError, match=r"nested in it, write 'site \+ site:ward'"):
        Levene(term="site", model="site + ward").fit(X, y)
    assert factorial_tests(Levene(model="site + site:ward"), X, y)["df"].tolist() == [
        1,
        4,
    ]


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"model": "sex + weight"}, r"'weight'.*\['sex', 'age', 'site'\]"),
        ({"model": "sex +"}, "needs a column's name"),
        ({"term": "site:age"}, "not in model.*'sex', 'age', 'site' and 'sex:age'"),
        ({"term": None}, "several terms.*factorial_tests"),
        ({"model": ["sex"]}, "a string such as"),
        ({"trend": False}, r"use Levene\(trend=True\)"),
    ],
)
def test_errors_say_what_would_work(params, words):
    with pytest.raises((ValueError, TypeError), match=words):
        fit(*study(), **params)


def test_a_predictor_that_others_determine_is_refused():
    X, y = study()
    with pytest.raises(ValueError, match="other terms or the covariates determine it"):
        Levene(trend=True).fit(X, y["age"], covariates=2020 - y["age"])
    many = np.random.default_rng(0).normal(size=(180, 12))
    with pytest.raises(ValueError, match=r"model='x0 \+ x1"):
        Levene(trend=True, term="x0").fit(X, many)


def test_few_subjects_are_counted_by_level_and_for_a_slope():
    X, y = study(60)
    assert fit(X, y, "site").cautions_ == []  # with 10 in a cell, and 20 at a site
    with pytest.warns(ErrorRateWarning, match="only 24 curves, and below 30"):
        fit(X[:24], y[:24])
    with pytest.warns(ErrorRateWarning, match="level site = north has only 8"):
        fit(X[:24], y[:24], "site")


def test_rows_sorted_by_the_predictor_are_not_taken_for_a_time_series():
    X, y = study(300, per_year=1.05)
    rows = np.argsort(y["age"])
    assert fit(X[rows], y.iloc[rows]).cautions_ == []


@odd_data
@pytest.mark.parametrize("levels", [3, 1000])
def test_a_trend_that_falls_and_rises_is_pointed_out(levels):
    rng = np.random.default_rng(0)
    x = np.round(rng.random(400) ** 3 * (levels - 1)) / (levels - 1)
    X = rng.normal(size=(400, 4))
    test = Levene(trend=True, random_state=0)
    assert test.fit(X * (1 + 9 * x**3)[:, None], x).cautions_ == []
    X *= (0.2 + np.abs(x - 0.6))[:, None]
    with pytest.warns(ErrorRateWarning, match="both rises and falls"):
        test.fit(X, x)
    if levels > 3:  # the remedy
        table = {"x": x, "square": x**2}
        assert test.set_params(term="square", model="x + square").fit(X, table).reject_


def test_a_mean_that_the_spline_cannot_follow_is_pointed_out():
    rng = np.random.default_rng(0)
    dose = np.exp(rng.uniform(-9, 0, 60))
    X = rng.normal(size=(60, 6)) + 30 * np.log(dose)[:, None]
    with pytest.warns(ErrorRateWarning, match="more sharply.*logarithm"):
        assert Levene(trend=True, random_state=0).fit(X, dose).reject_
    assert not Levene(trend=True, random_state=0).fit(X, np.log(dose)).reject_


def test_a_predictor_of_the_subject_has_no_mean_to_miss_within_subjects():
    rng = np.random.default_rng(0)
    subjects = np.arange(40).repeat(4)
    age = rng.random(40)[subjects]
    X = rng.normal(size=(160, 6)) * 5 ** age[:, None]
    test = Levene(trend=True, variation="within", random_state=0).fit(X, age, subjects)
    assert test.reject_
    assert test.cautions_ == []


def test_unequal_trials_make_no_difference_within_subjects_beside_a_slope():
    subjects = np.arange(30).repeat(10)
    is_rare = np.arange(300) % 10 < 2

    def make_data(rng):
        y = {"is_rare": is_rare, "speed": rng.random(300)}
        return rng.normal(size=(300, 12)), y, subjects

    test = Levene(
        BootstrapNull(39),
        term="is_rare",
        trend=True,
        variation="within",
        aggregate="mean",
    )
    assert simulate_power(test, make_data, n_runs=30, random_state=0)["power"] <= 0.15


def test_covariates_make_no_interaction():
    y = pd.DataFrame({"a": np.arange(80) % 2, "b": np.arange(80) // 2 % 2})

    def make_data(rng):
        X = rng.normal(size=(80, 6)) * 5.0 ** y.to_numpy().sum(axis=1, keepdims=True)
        return X, y, None, rng.normal(size=(80, 2))

    test = Levene(BootstrapNull(39), term="a:b")
    assert simulate_power(test, make_data, n_runs=60, random_state=0)["power"] <= 0.1


def test_real_curves_hold_their_level_and_power_does_not_fall():
    def power(ratio, runs):
        def make_data(rng):
            x = rng.random(50)
            curves = rng.permutation(SONAR - SONAR.mean(axis=0))[:50]
            return curves * ratio ** x[:, None] + np.outer(
                np.sqrt(x), 3 * SONAR.std(axis=0)
            ), x

        test = Levene(BootstrapNull(39), trend=True)
        return simulate_power(test, make_data, n_runs=runs, random_state=0)["power"]

    assert power(1, 100) <= 0.09
    assert_array_equal([power(30, 10), power(1000, 10)], 1)


def test_a_speed_of_each_trial_changes_the_variation_within_subjects():
    rng = np.random.default_rng(0)
    subjects = np.arange(40).repeat(8)
    speed = rng.random(320)
    own = 20 * rng.normal(size=(40, 4))[subjects] + 9 * speed[:, None] ** 2
    noise = rng.normal(size=(320, 4))
    test = Levene(trend=True, variation="within", random_state=0)
    assert not test.fit(own + noise, speed, subjects).reject_
    assert test.fit(own + noise * 5.0 ** speed[:, None], speed, subjects).reject_


@odd_data
def test_age_across_sites_in_cortical_thickness(shared):
    brains = pd.read_csv(shared / "data" / "cortical_thickness.csv")
    test = fit(brains.iloc[:, 3:], brains[["sex", "age", "site"]])
    assert test.summary().factors["site"] == "23 categories"
    assert test.group_sizes_.sum() == 1076
