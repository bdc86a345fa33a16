"""Levene's regression against its formulas written literally, and statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg

from ecf_sklearn import BootstrapNull, Levene
from ecf_sklearn._design.orders import random_signs
from ecf_sklearn._residuals import location

from ..helpers import odd_data, small_groups
from .test_levene import literal_score_test, share_between_subjects

pytestmark = [small_groups, odd_data]
COUNT = 19
GAMMA = sm.families.Gamma(sm.families.links.Log())


def natural_spline(x, subjects, df):
    """The truncated power basis of The Elements of Statistical Learning, (5.4)."""
    distinct = pd.DataFrame({"x": x, "subject": subjects}).drop_duplicates()["x"]
    knots = np.quantile(distinct, np.linspace(0, 1, df + 1))
    cubes = np.maximum(x[:, None] - knots, 0) ** 3
    d = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
    return np.c_[np.ones(len(x)), x, d[:, :-1] - d[:, -1:]]


def location_columns(x, cells, subjects, covariate):
    def df(rows):
        return len(set(zip(x[rows], subjects[rows], strict=True))) // 12

    columns = [natural_spline(x, subjects, np.clip(df(cells >= 0), 3, 12)), covariate]
    for cell in np.unique(cells):
        rows = cells == cell
        own = natural_spline(x[rows], subjects[rows], min(df(rows), 12))
        columns.append(np.zeros((len(x), own.shape[1])))
        columns[-1][rows] = own
    return linalg.orth(np.column_stack(columns), rcond=1e-9)


def literal_deviations(y, L, Z, subjects, share):
    def fit(values, weights):
        root = np.sqrt(weights)
        return L @ np.linalg.lstsq(L * root[:, None], values * root, rcond=None)[0]

    def smoothed(v):
        return np.hypot(v, 0.1 * sigma * np.mean(np.abs(v / sigma)))

    sigma = np.ones(len(y))
    for steps in 4, 4, 12:
        hat = L @ np.linalg.pinv(L.T / sigma**2 @ L) @ L.T / sigma**2
        of_subject = np.sum(hat * (subjects[:, None] == subjects), axis=1)
        h = np.clip(np.diag(hat) + share * (of_subject - np.diag(hat)), 0, 0.9)
        v = y - fit(y, 1 / sigma**2)
        for _ in range(steps):
            v = y - fit(y, 1 / (sigma * smoothed(v)))
        a = smoothed(v) / np.sqrt(1 - h)
        sigma = sm.GLM(a, linalg.orth(Z), family=GAMMA).fit(tol=1e-12).mu
    return a


def study(trials, of_the_trial, missing):
    rng = np.random.default_rng(0)
    subjects = np.arange(70).repeat(trials)
    sex = (np.arange(70) < 28)[subjects]
    x = (
        rng.random(len(subjects))
        if of_the_trial
        else rng.exponential(size=70)[subjects]
    )
    covariate = rng.normal(size=len(subjects))
    X = rng.standard_t(4, (len(x), 3)) + rng.normal(size=(70, 3))[subjects]
    X = X * np.exp(0.3 * x + sex)[:, None] + (np.sin(2 * x) + covariate)[:, None]
    X[:, 1:][rng.random((len(x), 2)) < missing] = np.nan
    return X, pd.DataFrame({"sex": sex, "x": x}), subjects, covariate


@pytest.mark.parametrize("missing", [0, 0.08])
@pytest.mark.parametrize(
    ("term", "trials", "of_the_trial", "variance"),
    [
        ("x", 1, False, "pooled"),
        ("sex", 1, False, "pooled"),
        ("sex:x", 3, False, "pooled"),
        ("x", 4, True, "by subject"),
    ],
)
def test_the_test_follows_the_formulas(term, trials, of_the_trial, variance, missing):
    X, y, subjects, covariate = study(trials, of_the_trial, missing)
    test = Levene(BootstrapNull(COUNT), term=term, trend=True, nan_policy="omit")
    test.set_params(random_state=0).fit(X, y, subjects, covariates=covariate)
    sample = test._result.sample
    signs = np.empty((COUNT, 70))
    drawn = random_signs(70, 0, range(COUNT))
    signs[:, subjects[sample.rows]] = drawn[:, sample.row_subjects]

    sex, x = y.to_numpy(float).T
    columns = {"sex": sex, "x": x, "sex:x": sex * x}
    others = {"x": ["sex"], "sex": ["x"], "sex:x": ["sex", "x"]}[term]
    Z = np.column_stack([np.ones(len(x)), covariate, *map(columns.get, others)])
    L = location_columns(x, 1 * y["sex"].to_numpy(), subjects, covariate)
    common = np.c_[
        sex, covariate, natural_spline(x, subjects, np.clip(len(set(x)) // 12, 3, 12))
    ]
    residuals = np.full(X.shape, np.nan)
    for v, out in zip(X.T, residuals.T, strict=True):
        for cell in sex == 0, sex == 1:
            own = natural_spline(
                x[cell], subjects[cell], min(len(set(x[cell])) // 12, 12)
            )
            out[cell & ~np.isnan(v)] = sm.OLS(v[cell], own, missing="drop").fit().resid
        out[~np.isnan(v)] = sm.OLS(out, common, missing="drop").fit().resid
    share = share_between_subjects(residuals, sex, subjects)

    found = []
    for v in X.T:
        there = ~np.isnan(v)
        a = literal_deviations(v[there], L[there], Z[there], subjects[there], share)
        data = a, Z[there], columns[term][there, None], subjects[there]
        found.append(literal_score_test(*data, variance, signs))
    W, replicates = map(np.array, zip(*found, strict=True))
    assert_allclose(test.pointwise_statistic_, W, rtol=1e-3)
    # With missing values, the replicates have the standardisation of the whole design.
    assert_allclose(
        test.null_distribution_, replicates.max(axis=0), 0.05 if missing else 1e-3
    )


def test_the_deviations_and_the_slope_are_near_those_of_statsmodels():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 2, 1500)
    v = np.exp(x) + rng.exponential(size=1500) * 3.0**x
    test = Levene(trend=True).fit(v[:, None], x)
    a = np.abs(sm.QuantReg(v, natural_spline(x, np.arange(1500), 12)).fit().resid)
    slope = sm.GLM(a + 1e-9, np.c_[np.ones(1500), x], family=GAMMA).fit().params[1]
    assert test.summary().effect == pytest.approx(np.exp(slope), rel=0.02)
    r = a / a.mean() - 1
    assert test.statistic_ == pytest.approx(
        1499 * np.corrcoef(x, r)[0, 1] ** 2, rel=0.05
    )


def test_the_work_may_be_cut_into_any_pieces(monkeypatch):
    X, y, subjects, _ = study(2, True, 0.05)
    test = Levene(term="sex:x", trend=True, nan_policy="omit", random_state=0)
    expected = test.fit(X, y, subjects).null_distribution_
    monkeypatch.setattr(location, "BLOCK", 900)
    monkeypatch.setattr(location, "_MOST_PRODUCTS", 0)
    assert_allclose(test.fit(X, y, subjects).null_distribution_, expected, 1e-3)
