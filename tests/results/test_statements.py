"""What a summary or a report states must be so: directions, units and omissions."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

from ecf_sklearn import (
    Levene,
    QuasiFmax,
    RankCorrelation,
    compare_tests,
    factorial_tests,
    inspection,
    pairwise_tests,
    plotting,
)

from ..helpers import labels, odd_data

LEVEL = np.arange(240) % 3
NOISE = np.random.default_rng(0).normal(size=(240, 6))


@pytest.mark.parametrize(
    ("params", "y"),
    [
        ({}, LEVEL == 2),
        ({}, LEVEL),
        ({"trend": True}, LEVEL),
        ({"term": "a:b"}, {"a": LEVEL == 2, "b": np.arange(240) % 2}),
    ],
)
def test_an_interval_ends_where_the_effect_turns(params, y):
    is_changed = (LEVEL == 2) & (np.arange(240) % 2 < (1 if "term" in params else 2))
    X = NOISE * np.where(is_changed[:, None], [9, 9, 1 / 9, 1 / 9, 1 / 9, 9], 1)
    test = Levene(grid=range(6), random_state=0, **params).fit(X, y)
    assert test.summary().ranges == ("from 0 to 1", "from 2 to 4", "at 5")
    assert sorted(inspection.regions(test)["start"]) == [0, 2, 5]
    assert len(plotting.PointwiseDisplay.from_estimator(test).intervals_) == 3


DOSE = np.arange(len(NOISE)) % 3


@pytest.mark.parametrize(
    ("dose", "unit", "steps"),
    [
        (DOSE, "unit", 1),
        (1e-6 * DOSE, "1e-06 units", 1),
        (-1e-4 * DOSE, "0.0001 units", -1),
        (0.1 * DOSE, "0.1 units", 1),
        (500 * DOSE, "1000 units", 2),
        (1e12 * DOSE, "1e+12 units", 1),
        (DOSE.astype("m8[D]"), "day", 1),
        (DOSE.astype("m8[m]"), "minute", 1),
        (DOSE.astype("m8[ms]"), "0.001 seconds", 1),
        ((1461 * DOSE).astype("M8[D]"), "year", 1 / 4),
    ],
)
def test_a_trend_has_one_unit_that_is_named(dose, unit, steps):
    X = NOISE * 3.0 ** DOSE[:, None]
    per_step = Levene(trend=True).fit(X, DOSE).summary().effect
    test = Levene(trend=True).fit(X, {"dose": dose})
    summary = test.summary()
    assert f"by {per_step**steps:.3g} per {unit} of dose" in summary.report()
    assert summary.effect == pytest.approx(per_step**steps)
    assert summary.effect_unit == f"{unit} of dose"
    found = inspection.effects(test, n_resamples=19)
    assert found.contrasts == (f"per {unit} of dose",)
    assert found.effect[0, test.pointwise_statistic_.argmax()] == pytest.approx(
        summary.effect
    )
    table = factorial_tests(Levene(trend=True), X, {"dose": dose})
    assert f"A trend's effect is per {unit} of dose." in repr(table)


def test_an_unused_level_shows_in_the_scores():
    y = pd.Categorical(np.array(list("abd"))[LEVEL], list("abcd"), ordered=True)
    summary = Levene(trend=True).fit(NOISE, y).summary()
    assert summary.scores == {"group": {"a": 0, "b": 1, "d": 3}}
    assert "scored a = 0, b = 1 and d = 3" in summary.report()


@odd_data
def test_a_report_counts_every_point_left_out_and_names_an_untested_channel():
    X = np.tile(NOISE, 2)
    X[:, :2] = 0
    X[LEVEL == 0, 2] = np.nan
    X[LEVEL == 1, 8:] = 0
    shared = {"grid": dict.fromkeys("abc", range(4)), "nan_policy": "omit"}
    two = {"a": LEVEL, "b": np.arange(len(X)) % 2}
    for test, y in (
        (Levene(term="b", **shared), two),
        (RankCorrelation(**shared), LEVEL),
    ):
        report = test.fit(X, y).summary().report()
        assert "left out 7 points: 2 at which every group was constant, and 1" in report
        assert "Channel c was therefore not tested at all." in report

    X[:, 2:4] = 0
    test = Levene(**shared)
    for table in compare_tests(test, X, LEVEL), pairwise_tests(test, X, LEVEL):
        assert "We left out 4 points at which every group was" in table.report()
        assert "Channel a was therefore not tested" in table.report()


def test_a_report_says_once_that_an_effect_at_the_peak_is_overstated():
    y = {"a": LEVEL == 2, "b": np.arange(240) % 2}
    X = NOISE * (3.0 ** y["a"] * 3.0 ** y["b"])[:, None]
    for result in (
        Levene().fit(X, y).summary(),
        QuasiFmax().fit(X, y).summary(),
        factorial_tests(Levene(), X, y),
    ):
        assert result.report().count("tends to overstate") == 1
    assert "overstate" not in Levene(alpha=0.002).fit(NOISE, y).summary().report()


def test_the_effect_size_is_that_of_the_hypothesis():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(400, 3)), labels((200, 200))
    correlated = np.where(y[:, None], 0.1**0.5 * X + 0.9**0.5 * X[::-1, :1], X)
    wider = X * (1 + 3 * y[:, None])
    assert Levene().fit(correlated, y).effect_size_ < 0.01
    assert RankCorrelation().fit(wider, y).effect_size_ < 0.01

    groups = wider.reshape(2, 200, 3)
    a = np.abs(groups - np.median(groups, axis=1, keepdims=True))
    eta_squared = a.mean(axis=1).var(axis=0) / a.var(axis=(0, 1))
    assert Levene().fit(wider, y).effect_size_ == pytest.approx(eta_squared.mean())
    upper = np.triu_indices(3, 1)
    z = np.arctanh([spearmanr(each)[0][upper] for each in np.split(correlated, 2)])
    expected = np.mean(z.var(axis=0) / (z.var(axis=0) + 1))
    found = RankCorrelation().fit(correlated, y).effect_size_
    assert 0.95 * expected < found < expected  # since each ρ is shrunk a little
