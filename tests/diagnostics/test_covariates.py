"""Where adjusting for covariates is not enough."""

import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

from ecf_sklearn import BootstrapNull, ErrorRateWarning, L2Norm, NormRank

from ..helpers import labels, with_covariates


def assert_one_caution(message, null, X, y, covariates):
    with pytest.warns(ErrorRateWarning, match=message):
        assert len(L2Norm(null).fit(X, y, covariates=covariates).cautions_) == 1


def test_groups_that_hardly_overlap():
    assert_one_caution("hardly overlap", None, *with_covariates(apart=2.8))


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


def test_an_uneven_spread_and_its_remedy():
    X, y, age = in_a_narrow_band()
    assert_one_caution("changes unevenly", BootstrapNull(), X, y, age)
    binned = pd.DataFrame({"age": age, "bin": pd.qcut(age, 6)})
    test = L2Norm(BootstrapNull(), random_state=0).fit(X, y, covariates=binned)
    assert test.cautions_ == []
    assert not test.reject_


def test_strata_allow_for_an_uneven_spread_among_subjects():
    X, y, age = in_a_narrow_band()
    with warnings.catch_warnings(action="ignore"):
        cautions = L2Norm().fit(X, y, covariates=age).cautions_
    assert not any("unevenly" in text for text in cautions)


def test_a_spread_that_differs_by_site_is_not_taken_for_heavy_tails():
    rng, y = np.random.default_rng(0), labels((200, 200))
    site = rng.random(400) < np.where(y, 0.5, 0.1)
    X = rng.normal(size=(400, 20)) * np.where(site, 3, 1)[:, None]
    assert NormRank().fit(X, y, covariates=site).cautions_ == []


def test_the_remedy_for_unlike_slopes_finds_a_threefold_spread():
    rng, y = np.random.default_rng(0), labels((40, 40))
    age = rng.uniform(20, 60, 80)
    X = rng.normal(size=(80, 10)).cumsum(axis=1) * (1 + 2 * y[:, None])
    X += (age * (0.1 + 0.8 * y))[:, None]
    assert_one_caution("regress the curves on it in each group", None, X, y, age)
    for rows in y == 0, y == 1:
        line = LinearRegression().fit(age[rows, None], X[rows])
        X[rows] -= line.predict(age[rows, None])
    test = L2Norm(random_state=0).fit(X, y, covariates=age)
    assert test.cautions_ == []
    assert test.pvalue_ < 0.01


def test_the_remedy_for_a_factor_with_unlike_effects():
    X, y, frame = with_covariates((60, 60))
    X -= np.outer(frame["age"], np.arange(6))
    X += 9 * (y * (frame["site"] == "west")).to_numpy()[:, None]
    frame = frame[["site"]]
    assert_one_caution("'site'.*mean of its group at its level", None, X, y, frame)
    X -= pd.DataFrame(X).groupby([y, frame["site"]]).transform("mean").to_numpy()
    assert L2Norm().fit(X, y, covariates=frame).cautions_ == []


def test_many_covariates():
    X, y, _ = with_covariates()
    noise = np.random.default_rng(0).normal(size=(84, 24))
    assert_one_caution("use up [23].% of the degrees", BootstrapNull(), X, y, noise)


def test_freedom_is_counted_by_group():
    site = np.r_[np.zeros(76, int), 1 + np.arange(44) // 2].astype(str)
    X = np.random.default_rng(0).normal(size=(120, 6))
    assert_one_caution("37%.* in group 1", BootstrapNull(), X, labels((60, 60)), site)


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
