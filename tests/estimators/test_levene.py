"""Levene as a user meets it: designs, factors, results, errors and warnings."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from fdars.datasets import load_sonar
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ecf_sklearn import (
    AutoNull,
    BootstrapNull,
    ErrorRateWarning,
    Levene,
    PermutationNull,
    QuasiFmax,
    compare_tests,
    factorial_tests,
    inspection,
    pairwise_tests,
    pivot_curves,
    plotting,
)
from ecf_sklearn.power import simulate_power

from ..helpers import assert_same, labels, odd_data, small_groups

SONAR = load_sonar(return_fdata=False)[1][:, ::6]


def study(n=15, effect=lambda f: 1.0, rng=0, n_points=8):
    """Two arms by three doses, with n curves in each cell."""
    arm, dose = np.divmod(np.arange(6 * n) % 6, 3)
    factors = pd.DataFrame({"arm": np.array(["new", "old"])[arm], "dose": 2 * dose})
    X = np.random.default_rng(rng).normal(size=(6 * n, n_points))
    return X * np.reshape(effect(factors), (-1, 1)), factors


def local(columns=(3, 4, 7)):
    y = np.array(["calm", "wild"]).repeat(40)
    X = np.random.default_rng(0).normal(size=(80, 10))
    X[40:, list(columns)] *= 5
    return X, y


def test_the_report_and_the_regions_give_the_ranges_and_the_effect():
    X, y = local()
    test = Levene(grid=np.arange(10) * 5, random_state=0).fit(X, y)
    summary = test.summary()
    assert summary.ranges == ("from 15 to 20", "at 35")
    peak = test.pointwise_statistic_.argmax()
    spreads = [np.abs(v - np.median(v)).mean() for v in X[:, peak].reshape(2, 40)]
    assert summary.effect == pytest.approx(spreads[1] / spreads[0])
    assert test.pointwise_pvalues_.min() == test.pvalue_
    for text in repr(summary), summary.report():
        assert "covariance" not in text
    assert f"group wild was {summary.effect:.3g} times" in summary.report()
    table = inspection.regions(test).to_frame().sort_values("start")
    assert table[["start", "end"]].to_numpy().tolist() == [[15, 20], [35, 35]]
    assert table["highest"].tolist() == ["wild", "wild"]


def test_no_interval_crosses_from_one_channel_to_the_next():
    grid = {"hip": [4, 3, 2, 1, 0], "knee": range(5)}
    test = Levene(grid=grid, random_state=0).fit(*local((3, 4, 5)))
    assert test.summary().ranges == ("from hip 0 to hip 1", "at knee 0")
    assert sorted(inspection.regions(test)["segment"]) == ["hip", "knee"]
    assert len(plotting.PointwiseDisplay.from_estimator(test).intervals_) == 2


def test_the_display_is_a_line_with_its_threshold_and_shaded_intervals():
    test = Levene(grid=range(10), random_state=0).fit(*local())
    display = plotting.PointwiseDisplay.from_estimator(test)
    assert_allclose(display.line_.get_ydata(), test.pointwise_statistic_)
    assert display.threshold_line_.get_ydata()[0] == test.critical_value_
    spans = [(each.get_x(), each.get_width()) for each in display.intervals_]
    assert spans == [(2.5, 2), (6.5, 1)]
    assert [text.get_text() for text in display.ax_.texts] == ["p = 0.001"] * 2


def test_the_mean_has_no_pointwise_pvalues():
    days = np.arange("2024-01-01", "2024-01-11", dtype="datetime64[D]")
    test = Levene(aggregate="mean", grid=days).fit(*local())
    assert not hasattr(test, "pointwise_pvalues_")
    assert plotting.PointwiseDisplay.from_estimator(test).threshold_line_ is None
    with pytest.raises(TypeError, match="aggregate='max'"):
        inspection.regions(test)
    test.set_params(aggregate="max").fit(*local())
    assert len(plotting.PointwiseDisplay.from_estimator(test).ax_.texts) == 2


def test_two_multiplicative_effects_are_no_interaction():
    X, factors = study(
        60, lambda f: np.where(f["arm"] == "new", 2, 1) * 1.5 ** f["dose"]
    )
    table = factorial_tests(Levene(trend=True), X, factors, random_state=0)
    assert table["term"].tolist() == ["arm", "dose", "arm:dose"]
    assert table["reject"].tolist() == [True, True, False]
    assert_allclose(table["effect"][:2], [2, 1.5], rtol=0.2)
    report = table.report()
    assert "for arm new over old" in report
    assert "per unit of dose" in report
    assert "dose (as a number from 0 to 4)" in report
    assert "covariance" not in report + repr(table)


@pytest.mark.parametrize(("trend", "df", "size"), [(False, 2, 16), (True, 1, 2)])
def test_the_effect_of_an_interaction_is_a_ratio_of_ratios(trend, df, size):
    X, factors = study(400, lambda f: 2.0 ** (f["dose"] * (f["arm"] == "old")), 0, 2)
    test = Levene(term="arm:dose", trend=trend, random_state=0).fit(X, factors)
    summary = test.summary()
    assert (summary.df, summary.effect) == (df, pytest.approx(size, rel=0.15))
    assert "for arm old over new" in summary.report()


def test_each_row_of_the_table_is_that_terms_own_fit_and_a_grid_agrees():
    X, factors = study(effect=lambda f: 1 + f["dose"] / 8)
    pipeline = make_pipeline(StandardScaler(), Levene(random_state=0))
    table = factorial_tests(pipeline, X, factors)
    terms = table["term"].tolist()
    alone = [
        Levene(term=term, random_state=0).fit(X, factors).pvalue_ for term in terms
    ]
    assert_array_equal(table["pvalue"], alone)
    grid = compare_tests(
        Levene(), X, factors, param_grid={"term": terms}, random_state=0
    )
    assert_array_equal(grid["pvalue"], alone)
    assert set(grid["correction"]) == {"westfall-young"}
    assert "covariance" not in grid.report()


@pytest.mark.parametrize(
    "params", [{"term": "arm:dose"}, {"term": "dose", "trend": True}]
)
def test_a_term_depends_on_no_order_label_unit_or_worker(params):
    X, factors = study()
    subjects = np.arange(len(X)) // 3
    expected = Levene(random_state=0, **params).fit(X, factors, subjects)
    rows = np.random.default_rng(0).permutation(len(X))
    renamed = pl.DataFrame(
        {
            "dose": 7 - 1e-6 * factors["dose"].to_numpy()[rows],
            "arm": factors["arm"].to_numpy()[rows] == "new",
        }
    )
    test = Levene(BootstrapNull(n_jobs=2), random_state=0, **params)
    test.fit(X[rows] * np.logspace(-9, 9, 8), renamed, -subjects[rows])
    assert_same(test, expected, 1e-7)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_an_ordered_factor_enters_by_the_positions_of_its_levels(library):
    X, factors = study(effect=lambda f: 1 + f["dose"])
    levels = ["low", "mid", "high"]
    words = np.array(levels)[factors["dose"] // 2]
    ordered = pd.Series(pd.Categorical(words, levels, ordered=True), name="dose")
    if library == "polars":
        ordered = pl.Series("dose", words.tolist(), pl.Enum(levels))
    test = Levene(trend=True, random_state=0).fit(X, ordered)
    assert_same(test, clone(test).fit(X, factors["dose"]))
    assert test.summary().factors == {"dose": "3 ordered levels from low to high"}
    assert "per level of dose" in test.summary().report()


def test_pivot_curves_delivers_several_factors():
    X, factors = study()
    long = factors.join(pd.DataFrame(X)).reset_index().melt(["index", "arm", "dose"])
    names = {"curve": "index", "point": "variable", "value": "value"}
    data = pivot_curves(long, group=["arm", "dose"], **names)
    pd.testing.assert_frame_equal(data.factors, factors)
    named = Levene(term="dose", random_state=0).fit(data.X, data.factors)
    assert_same(Levene(term="x1", random_state=0).fit(data.X, data.y), named)
    with pytest.raises(ValueError, match=r"\['x0', 'x1'\].*pivot_curves"):
        named.fit(data.X, data.y)


@pytest.mark.parametrize(
    ("test", "words"),
    [
        (Levene(term="arm:age"), r"'age'.*\['arm', 'dose'\]"),
        (Levene(term="arm * dose"), "several terms"),
        (Levene(term="arm", trend=True), "none in 'arm'.*ordered=True"),
        (Levene(trend=True), "needs a term"),
        (Levene(PermutationNull(), term="arm"), "Use null=None"),
        (Levene(aggregate="sum"), "'max', 'mean'"),
        (Levene(term=["arm"]), "a string such as"),
        (Levene(trend="dose"), "True or False"),
    ],
)
def test_errors_say_what_would_work(test, words):
    with pytest.raises((ValueError, TypeError), match=words):
        test.fit(*study())


def test_an_empty_cell_lowers_the_df_and_two_can_leave_none():
    X, factors = study()
    cell = np.arange(len(X)) % 6
    test = Levene(term="arm:dose").fit(X[cell > 0], factors[cell > 0])
    assert test.summary().df == 1
    data = X[cell > 1], factors[cell > 1]
    for call in test.fit, lambda *data: factorial_tests(Levene(), *data):
        with pytest.raises(ValueError, match=r"4 of the 6.*term='arm' or term='dose'"):
            call(*data)
    assert test.summary().df == 1
    with pytest.raises(ValueError, match="only one level, 'old'"):
        test.fit(X[cell > 2], factors[cell > 2])


def test_the_tables_refuse_what_they_cannot_test():
    with pytest.raises(TypeError, match=r"needs Levene\(\).*pairwise_tests"):
        factorial_tests(QuasiFmax(), *study())
    with pytest.raises(ValueError, match="Leave term at None"):
        factorial_tests(Levene(term="arm"), *study())
    with pytest.raises(ValueError, match=r"an interaction.*factorial_tests"):
        pairwise_tests(Levene(term="arm:dose"), *study())
    X, factors = study()
    with pytest.raises(ValueError, match="none in 'arm' and 'dose'"):
        factorial_tests(Levene(trend=True), X, factors.astype(str))


def test_a_term_leaves_out_tied_points_and_says_so():
    X, factors = study()
    X[::6, 1] = 0  # one cell, which is a difference between the arms
    X[factors["dose"] == 0, 2] = 0  # both arms, whose ratio is then 0 / 0
    test = Levene(term="arm", random_state=0).fit(X, factors)
    assert test.pointwise_statistic_.argmax() == 1
    assert test.pointwise_statistic_[2] == 0
    assert "left out 1 point at which most values" in test.summary().report()
    assert "left out 1 point" in repr(factorial_tests(Levene(), X, factors))
    for finds_it in Levene(), Levene(term="dose"):
        assert finds_it.fit(X, factors).pointwise_pvalues_[2] <= 0.05
    with pytest.raises(ValueError, match=r"Levene\(\) with no term"):
        test.fit(X[:, [2]], factors)


@odd_data
@pytest.mark.parametrize(
    ("subjects", "missing", "method"),
    [
        (None, 0, "permutations"),
        (np.arange(48) // 2, 0, "permutations"),
        (np.arange(48) % 24, 0, "bootstrap"),
        (None, 0.05, "bootstrap"),
        (None, 0.4, "bootstrap"),
    ],
)
def test_the_default_null_follows_the_design(subjects, missing, method):
    rng = np.random.default_rng(0)
    X = np.where(rng.random((48, 6)) < missing, np.nan, rng.normal(size=(48, 6)))
    summary = Levene(nan_policy="omit").fit(X, labels((24, 24)), subjects).summary()
    assert method in summary.null
    assert "pair" not in summary.report()


def test_a_stored_fit_keeps_its_factors_for_every_tool():
    X, factors = study(effect=lambda f: 1 + f["dose"])
    factors["arm"] = factors["arm"].replace("new", "$new")
    fitted = Levene(term="dose", random_state=0).fit(X, factors)
    test = pickle.loads(pickle.dumps(fitted))
    assert (
        pickle.loads(pickle.dumps(test.summary())).report() == fitted.summary().report()
    )
    assert repr(inspection.regions(test)) == repr(inspection.regions(fitted))
    assert inspection.sd_ratio(test, ("old", 4), ("old", 0), n_resamples=19).overall > 3
    display = plotting.SpreadDisplay.from_estimator(test, by="dose")
    assert [ax.get_title() for ax in display.ax_] == ["arm = $new", "arm = old"]
    assert [t.get_text() for t in display.legend_.texts] == [
        f"dose = {d}" for d in "024"
    ]
    line = display.lines_["old", 4]
    assert line.get_color() == display.lines_["$new", 4].get_color()
    spread = np.abs(X[5::6] - np.median(X[5::6], axis=0)).mean(axis=0)
    assert_allclose(line.get_ydata(), spread * np.sqrt(15 / 14), rtol=0.04)


def test_few_subjects_are_seven_in_a_group_and_ten_in_a_cell():
    assert Levene().fit(*study(7)).cautions_ == []
    with pytest.warns(ErrorRateWarning, match="below 7"):
        Levene().fit(*study(6))
    with pytest.warns(ErrorRateWarning, match="below 10"):
        Levene(term="arm").fit(*study(9))


def test_trial_to_trial_spread_ignores_the_differences_between_subjects():
    rng = np.random.default_rng(0)
    subjects = np.arange(40).repeat(np.repeat([3, 10], 20))
    y = subjects >= 20
    X = rng.normal(size=(len(y), 4))
    offsets = rng.normal(size=(40, 4))[subjects] * np.where(y, 9, 1)[:, None]
    test = Levene(variation="within", random_state=0)
    assert_same(
        clone(test).fit(X + offsets, y, subjects), test.fit(X, y, subjects), 1e-7
    )
    assert test.fit(X * (1 + y[:, None]), y, subjects).reject_


@small_groups
def test_a_covariate_does_not_carry_one_factors_effect_to_the_other():
    def make_data(rng):
        b, a = np.divmod(labels((20,) * 4), 2)
        X = rng.normal(size=(80, 6)) * 30.0 ** a[:, None]
        return X, pd.DataFrame({"a": a, "b": b}), None, rng.normal(size=80) + a + 2 * b

    test = Levene(BootstrapNull(39), term="b", aggregate="mean")
    assert simulate_power(test, make_data, n_runs=40, random_state=0)["power"] <= 0.1


@pytest.mark.parametrize("term", [None, "arm:dose"])
def test_real_curves_hold_their_level_and_a_hundredfold_spread_is_found(term):
    _, factors = study(10)

    def rate(factor, runs):
        def make_data(rng):
            X = rng.permutation(SONAR)[:60]
            X[::6] *= factor
            return X, factors

        null = PermutationNull(39) if term is None else BootstrapNull(39)
        test = Levene(null, term=term, aggregate="mean")
        return simulate_power(test, make_data, n_runs=runs, random_state=0)["power"]

    assert rate(1, 150) < 0.09
    assert rate(100, 10) == 1
    assert rate(0.01, 10) == 1


def test_sex_by_pupal_size_in_the_medfly_cages(shared):
    cages = pd.read_csv(shared / "data" / "medfly_cages.csv")
    alive = cages.iloc[:, 3:34].to_numpy(float)
    data = alive / alive[:, :1], cages[["sex", "pupal_size"]]
    table = factorial_tests(
        Levene(trend=True), *data, subjects=cages["cage"], random_state=0
    )
    assert table["df"].tolist() == [1, 1, 1]
    assert table["reject"][0]
    assert "for sex male over female" in table.report()


@pytest.mark.parametrize(("aggregate", "correlated"), [("max", 1), ("mean", 0)])
def test_unequal_correlations_at_unequal_sizes_keep_the_level(aggregate, correlated):
    y = labels((15, 90))
    rejections = []
    for seed in range(150):
        X = np.random.default_rng(seed).normal(size=(len(y), 30))
        X[y == correlated] = 0.99 * X[y == correlated, :1] + 0.141 * X[y == correlated]
        test = Levene(AutoNull(99), aggregate=aggregate, random_state=0)
        rejections.append(test.fit(X, y).reject_)
    assert np.mean(rejections) <= 0.1
    with pytest.warns(ErrorRateWarning, match="Leave null at None"):
        test.set_params(null=PermutationNull(99)).fit(X, y)


@pytest.mark.parametrize(
    "call",
    [
        lambda X, y: Levene().fit(X, y),
        lambda X, y: Levene(PermutationNull()).fit(
            X, y["arm"], np.arange(30) ** 0.6 // 1
        ),
        lambda X, y: factorial_tests(Levene(), X, y=y),
        lambda X, y: compare_tests([Levene(), QuasiFmax()], X, y),
    ],
)
def test_small_groups_are_pointed_out_before_any_resampling(call, monkeypatch):
    monkeypatch.delattr("ecf_sklearn._nulls.resampling.ResamplingNull._run")
    with pytest.raises(ErrorRateWarning, match="has only"):
        call(*study(5))
