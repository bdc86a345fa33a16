"""The gamma regression, against statsmodels and its own score equations."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from ecf_sklearn._utils.gamma import LogLinear


def fit_log_linear(model, means, counts):
    """With a row for each point."""
    return LogLinear(model, counts.mean(axis=0)).fit((counts * means).T, counts.T).T


def test_a_row_for_each_curve_and_one_for_each_group_give_statsmodels_fit():
    rng = np.random.default_rng(0)
    model = np.c_[np.ones(6), rng.normal(size=(6, 2))]
    groups = np.arange(6).repeat([3, 4, 5, 6, 7, 8])
    y = rng.exponential(size=len(groups)) * (1 + groups)
    family = sm.families.Gamma(sm.families.links.Log())
    expected = sm.GLM(y, model[groups], family=family).fit(tol=1e-14).mu

    by_curve = fit_log_linear(model[groups], y[None], np.ones((1, len(y))))
    counts = np.bincount(groups)[None]
    by_group = fit_log_linear(model, np.bincount(groups, y) / counts, counts)
    assert_allclose([by_curve[0], by_group[0, groups]], [expected] * 2, rtol=1e-6)


@pytest.mark.parametrize("log_sd", [0.1, 3, 8])
def test_the_score_is_zero_however_badly_the_model_fits(log_sd):
    rng = np.random.default_rng(0)
    a, b = np.divmod(np.arange(12), 3)
    model = np.c_[np.eye(4)[a], np.eye(3)[b, 1:]]
    means = np.exp(log_sd * rng.normal(size=(50, 12)))
    counts = rng.integers(3, 40, (50, 12))
    fit = fit_log_linear(model, means, counts)
    assert_allclose((counts * (means / fit - 1)) @ model, 0, atol=1e-6)


def test_levels_without_any_value_leave_the_others_their_means():
    rng = np.random.default_rng(0)
    levels = np.arange(120) % 30
    present = 1.0 * (rng.random((30, 200)) < 0.6)[levels]
    present *= rng.random((120, 200)) < 0.7
    values = present * np.exp(4 * rng.normal(size=(120, 200)))
    fitted = LogLinear(np.eye(30)[levels]).fit(values, present)
    sums, counts = (each.reshape(4, 30, 200).sum(axis=0) for each in (values, present))
    assert_allclose(
        fitted[:30][counts > 0], sums[counts > 0] / counts[counts > 0], 1e-6
    )


@pytest.mark.parametrize("n_levels", [2, 3, 5])
def test_a_level_without_any_value_gets_a_mean_among_the_others(n_levels):
    rng = np.random.default_rng(0)
    levels = np.arange(210) % n_levels
    present = 1.0 * (levels > 0)[:, None] * (rng.random((210, 200)) < 0.9)
    values = present * rng.exponential(size=present.shape)
    fitted = LogLinear(np.eye(n_levels)[levels]).fit(values, present)
    others = fitted[1:n_levels]
    assert np.all(fitted[0] >= others.min(axis=0) * (1 - 1e-9))
    assert np.all(fitted[0] <= others.max(axis=0) * (1 + 1e-9))
