"""The long simulations of `tests/residuals/test_covariates.py`."""

import numpy as np
from fdars.datasets import load_tecator

from ecf_sklearn import (
    L2Norm,
    NormRank,
)
from ecf_sklearn.power import simulate_power
from tests.helpers import (
    small_groups,
    with_covariates,
)
from tests.residuals.test_covariates import QUICK, regressed


@small_groups
def test_a_covariate_that_widens_the_curves_needs_more_than_a_regression():
    def rate(make_data):
        return simulate_power(NormRank(QUICK), make_data, n_runs=200, random_state=0)[
            "power"
        ]

    def by_hand(rng):
        X, y, frame = with_covariates(rng=rng, widening=0.4, apart=1)
        return regressed(X, y, frame), y

    def adjusted(rng):
        X, y, frame = with_covariates(rng=rng, widening=0.4, apart=1)
        return X, y, None, frame

    assert rate(by_hand) > 0.5
    assert rate(adjusted) < 0.1


@small_groups  # the effect of fat is curved, which shows as unlike slopes
def test_real_spectra_in_groups_that_depend_on_their_fat():
    _, spectra, facts = load_tecator(return_fdata=False)
    X = np.diff(spectra[:, ::6], 2)
    chances = 0.1 + 0.8 * facts["fat"].rank(pct=True).to_numpy()
    distinct = np.unique(X, axis=0, return_index=True)[1]

    def make_data(rng):
        rows = rng.choice(distinct, 120, replace=False)
        return X[rows], rng.random(120) < chances[rows], None, facts["fat"][rows]

    def rate(make_data):
        return simulate_power(L2Norm(QUICK), make_data, n_runs=200, random_state=0)[
            "power"
        ]

    assert rate(make_data) < 0.09
    assert rate(lambda rng: make_data(rng)[:2]) > 0.15
