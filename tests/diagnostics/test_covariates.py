"""Where adjusting for covariates is not enough."""

import numpy as np
import pytest

from ecf_sklearn import BootstrapNull, ErrorRateWarning, L2Norm, NormRank, Sample
from ecf_sklearn._diagnostics.diagnosis import Diagnosis

from ..helpers import labels, with_covariates


def assert_one_caution(message, null, X, y, covariates):
    with pytest.warns(ErrorRateWarning, match=message):
        assert len(L2Norm(null).fit(X, y, covariates=covariates).cautions_) == 1


def test_groups_that_hardly_overlap():
    assert_one_caution("hardly overlap", None, *with_covariates(apart=2.8))


def test_the_bootstrap_cannot_allow_for_a_wider_spread():
    data = with_covariates(widening=0.4, apart=1)
    assert_one_caution("depends on 'age'", BootstrapNull(), *data)


def test_strata_allow_for_a_wider_spread():
    X, y, frame = with_covariates(widening=0.4, apart=1)
    assert L2Norm().fit(X, y, covariates=frame).cautions_ == []


def test_a_wider_range_of_the_covariate_counts_too():
    speed = np.tile(np.linspace(-1.7, 1.7, 60), 2) * np.repeat([2, 1], 60)  # one mean
    X = np.random.default_rng(0).normal(size=(120, 6)) * np.exp(0.3 * speed)[:, None]
    rows = np.random.default_rng(0).permutation(120)
    data = X[rows], labels((60, 60))[rows], speed[rows]
    assert_one_caution("depends on", BootstrapNull(), *data)


def test_a_spread_that_differs_by_site_is_not_taken_for_heavy_tails():
    rng, y = np.random.default_rng(0), labels((200, 200))
    site = rng.random(400) < np.where(y, 0.5, 0.1)
    X = rng.normal(size=(400, 20)) * np.where(site, 3, 1)[:, None]
    sample = Sample.from_data(X, y, covariates=site)
    # Those of Gaussian curves with 20 components have a relative variance of 2 / 20.
    assert Diagnosis(sample)._norms.var() == pytest.approx(0.1, rel=0.25)
    assert NormRank().fit(X, y, covariates=site).cautions_ == []


def test_unlike_slopes_and_their_remedy():
    X, y, frame = with_covariates()
    X += 0.2 * (frame["age"] * y).to_numpy()[:, None]
    assert_one_caution("effect of 'age'", None, X, y, frame)
    own = frame.assign(age_in_1=(frame["age"] - 50) * y)
    assert L2Norm().fit(X, y, covariates=own).cautions_ == []


def test_many_covariates():
    X, y, _ = with_covariates()
    noise = np.random.default_rng(0).normal(size=(84, 21))
    assert_one_caution("use 21 of the 82", BootstrapNull(), X, y, noise)


def test_covariates_that_move_only_the_mean_are_quiet():
    X, y, frame = with_covariates()
    assert L2Norm(BootstrapNull()).fit(X, y, covariates=frame).cautions_ == []
