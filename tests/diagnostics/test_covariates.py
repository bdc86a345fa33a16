"""Where adjusting for covariates is not enough."""

import re
import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

from ecf_sklearn import (
    AutoNull,
    BootstrapNull,
    ChiSquareNull,
    ECFWarning,
    ErrorRateWarning,
    L2Norm,
    NormRank,
    QuasiFmax,
    compare_tests,
    pairwise_tests,
)

from ..helpers import labels, manual, with_covariates


def assert_one_caution(message, null, X, y, covariates):
    with pytest.warns(ErrorRateWarning, match=message):
        assert len(L2Norm(null).fit(X, y, covariates=covariates).cautions_) == 1


@pytest.mark.parametrize("null", [None, BootstrapNull(), ChiSquareNull()])
def test_groups_that_hardly_overlap(null):
    assert_one_caution("hardly overlap", null, *with_covariates(apart=2.8))


def test_a_subjects_trials_are_no_lack_of_overlap():
    rng, who = np.random.default_rng(0), np.arange(60).repeat(8)
    age = (rng.normal(size=60) + 1.2 * (np.arange(60) % 2))[who]
    test = L2Norm(BootstrapNull(), random_state=0)
    assert (
        test.fit(rng.normal(size=(480, 6)), who % 2, who, covariates=age).cautions_
        == []
    )


def test_overlap_is_judged_on_the_bends_too():
    rng, y = np.random.default_rng(0), labels((40, 40))
    degrees = 20 + y * rng.uniform(-10, 10, 80)
    X = rng.normal(size=(80, 6))
    assert_one_caution("hardly overlap", BootstrapNull(), X, y, degrees)


def test_a_test_that_could_not_reject_does_not_say_that_it_did_not():
    year = np.arange(1900.0, 2020.0)
    is_late = year >= 1960
    X = np.random.default_rng(0).normal(size=(120, 6)) * (1 + is_late[:, None])
    X += 0.02 * year[:, None]
    with pytest.warns(ECFWarning) as caught:
        test = QuasiFmax().fit(X, is_late, covariates=year)
    assert all("A trend in the mean" in str(each.message) for each in caught[:2])
    with warnings.catch_warnings(action="ignore"):
        tables = [
            tool(QuasiFmax(), X, is_late, covariates=year)
            for tool in (pairwise_tests, compare_tests)
        ]
    summary = test.summary()
    assert not summary.could_reject
    assert "Decision  none" in re.sub(" {2,}", "  ", repr(summary))
    for result in summary, *tables:
        assert "no decision" in result.report()
        assert "rejected" not in result.report()
    detrended = manual()["without_trend"](X, is_late, year)
    assert QuasiFmax(random_state=0).fit(detrended, is_late).reject_


@pytest.mark.parametrize("null", [None, BootstrapNull()])
def test_a_spread_that_the_model_takes_out_is_quiet(null):
    X, y, frame = with_covariates(widening=0.4, apart=1)
    assert L2Norm(null).fit(X, y, covariates=frame).cautions_ == []


def in_a_narrow_band():
    """The curves are three times as wide at the ages that most of one group have."""
    rng = np.random.default_rng(0)
    age = rng.permutation(np.linspace(0, 6, 600))
    in_band = (age > 1) & (age < 2)
    y = rng.random(600) < np.where(in_band, 0.9, 0.4)
    return rng.normal(size=(600, 8)) * np.where(in_band, 3, 1)[:, None], y, age


def test_an_uneven_spread_under_a_named_bootstrap():
    assert_one_caution("whole effect of", BootstrapNull(), *in_a_narrow_band())


def test_strata_allow_for_an_uneven_spread_among_subjects():
    X, y, age = in_a_narrow_band()
    test = L2Norm(random_state=0).fit(X, y, covariates=age)
    assert (test.cautions_, test.reject_) == ([], False)


def test_a_spread_that_differs_by_site_is_not_taken_for_heavy_tails():
    rng, y = np.random.default_rng(0), labels((200, 200))
    site = rng.random(400) < np.where(y, 0.5, 0.1)
    X = rng.normal(size=(400, 20)) * np.where(site, 3, 1)[:, None]
    assert NormRank().fit(X, y, covariates=site).cautions_ == []


@pytest.mark.parametrize("gaps", [0, 0.05])
@pytest.mark.parametrize("name", ["site", "age"])
def test_curves_less_each_groups_own_effects_are_seen(name, gaps):
    X, y, frame = with_covariates()
    X[np.random.default_rng(1).random(X.shape) < gaps] = np.nan
    model = np.c_[np.ones(len(y)), pd.get_dummies(frame[[name]], dtype=float)]
    for group, column in product((0, 1), X.T):
        rows = (y == group) & ~np.isnan(column)
        column[rows] -= (
            model[rows] @ np.linalg.lstsq(model[rows], column[rows], None)[0]
        )
    with pytest.warns(ErrorRateWarning) as caught:
        L2Norm(nan_policy="omit").fit(X.round(3), y, covariates=frame)
    assert f"own effect of {name!r} seems to have" in str(caught[0].message)


def test_curves_less_one_common_effect_or_their_subjects_mean_are_not():
    rng, who = np.random.default_rng(0), np.arange(40).repeat(4)
    X, age = rng.normal(size=(160, 6)), rng.normal(size=40)[who]
    common = X - LinearRegression().fit(age[:, None], X).predict(age[:, None])
    within = X - pd.DataFrame(X).groupby(who).transform("mean")
    for curves in common, within:
        assert L2Norm().fit(curves, who % 2, who, covariates=age).cautions_ == []


def test_a_covariate_that_changes_the_correlations_leads_to_shuffling():
    rng, y = np.random.default_rng(0), labels((100, 100))
    site = rng.random(200) < np.where(y, 0.75, 0.25)
    X = rng.normal(size=(200, 8)).cumsum(axis=1)
    X[site, 4:] *= -1
    assert_one_caution(
        "change the correlations.*default null", BootstrapNull(), X, y, site
    )
    assert not L2Norm(random_state=0).fit(X, y, covariates=site).reject_


def trials_on_two_surfaces(rng, k=2, ratio=1):
    """The surface changes the correlations, and the first condition has less of one."""
    y, who = labels([120] * k), np.arange(120 * k) % 20
    is_soft = rng.random(len(y)) < np.where(y, 0.75, 0.25)
    X = (rng.normal(size=(20, 8))[who] / 2 + rng.normal(size=(len(y), 8))).cumsum(1)
    X[is_soft, 4:] *= -1
    return X * np.where(y, 1, ratio)[:, None], y, who, pd.DataFrame({"soft": is_soft})


@pytest.mark.parametrize("variation", ["total", "within"])
@pytest.mark.parametrize("k", [2, 3])
def test_conditions_within_subjects_are_matched_on_such_a_covariate(k, variation):
    test = L2Norm(AutoNull(99), variation=variation, random_state=0)

    def rejects(seed, ratio):
        *data, frame = trials_on_two_surfaces(np.random.default_rng(seed), k, ratio)
        return test.fit(*data, covariates=frame).reject_

    assert sum(rejects(seed, 1) for seed in range(20)) <= 3
    assert sum(rejects(seed, 2) for seed in range(5)) == 5
    assert "to match the groups on soft" in test.summary().report()


def test_matching_does_not_depend_on_the_order_of_the_rows():
    rng = np.random.default_rng(0)
    X, y, who, frame = trials_on_two_surfaces(rng)
    test = L2Norm(random_state=0)
    before = test.fit(X, y, who, covariates=frame).statistic_
    rows = rng.permutation(len(y))
    test.fit(X[rows], y[rows], who[rows], covariates=frame.iloc[rows])
    assert test.statistic_ == pytest.approx(before)


def test_a_true_difference_in_correlation_is_not_blamed_on_a_covariate():
    X, y, frame = with_covariates((100, 100))
    X = (
        X
        - np.outer(frame["age"], np.arange(6))
        - 9 * frame[["site"]].eq("south").values
    )
    X[y == 1, 3:] *= -1
    assert L2Norm(BootstrapNull(), random_state=0).fit(X, y, covariates=frame).reject_


def test_many_covariates():
    X, y, _ = with_covariates()
    noise = np.random.default_rng(0).normal(size=(84, 24))
    assert_one_caution("use up [23].% of the degrees", BootstrapNull(), X, y, noise)


def test_freedom_is_counted_by_group():
    rng, y = np.random.default_rng(0), labels((60, 60))
    covariates = rng.normal(size=(120, 22)) * y[:, None]  # which vary in one group
    covariates[60:] -= covariates[60:].mean(axis=0)
    X = rng.normal(size=(120, 6))
    assert_one_caution("37%.* in group 1", BootstrapNull(), X, y, covariates)


def test_freedom_is_counted_by_column():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 6))
    X[8:40, 3:] = X[48:, 3:] = np.nan
    with pytest.warns(ErrorRateWarning, match="columns of X that few curves have"):
        L2Norm(nan_policy="omit").fit(
            X, labels((40, 40)), covariates=rng.normal(size=(80, 6))
        )


def test_subjects_are_charged_only_for_what_is_fitted_between_them():
    rng, who = np.random.default_rng(0), np.arange(24).repeat(7)
    X = rng.normal(size=(24, 6))[who] + rng.normal(size=(168, 6))
    weekday = list("MTWRFSU") * 24
    assert L2Norm().fit(X, who % 2, who, covariates=weekday).cautions_ == []
    with pytest.warns(ErrorRateWarning, match="degrees of freedom"):
        L2Norm(BootstrapNull()).fit(
            X, who % 2, who, covariates=rng.normal(size=(24, 7))[who]
        )


def test_covariates_that_move_only_the_mean_are_quiet():
    X, y, frame = with_covariates()
    assert L2Norm(BootstrapNull()).fit(X, y, covariates=frame).cautions_ == []
