"""Levene's regression against its formulas written literally, and statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg

from ecf_sklearn import BootstrapNull, Levene
from ecf_sklearn._design.orders import random_signs
from ecf_sklearn._residuals import regressors
from ecf_sklearn._spread import location

from ..helpers import odd_data, small_groups
from .test_levene import literal_score_test, literal_standardisation, row_weights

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


def splines(numbers, subjects, least_df):
    """One for each of the two numbers, which have a degree of freedom for 24 values."""
    found = []
    for x in numbers:
        df = np.clip(len(set(zip(x, subjects, strict=True))) // 24, least_df, 12)
        found.append(natural_spline(x, subjects, df) if df else np.ones((len(x), 1)))
    return np.hstack(found)


def location_columns(numbers, cells, subjects):
    columns = [splines(numbers, subjects, 3)]
    for cell in np.unique(cells):
        rows = cells == cell
        own = splines(numbers[:, rows], subjects[rows], 0)
        columns.append(np.zeros((len(cells), own.shape[1])))
        columns[-1][rows] = own
    columns.append((cells * numbers[0])[:, None])  # the model's product
    everything = linalg.orth(np.column_stack(columns), rcond=1e-9)
    return everything, np.hstack(columns[1:-1])


def spline_of_the_spread(x, subjects):
    count = len(set(zip(x, subjects, strict=True)))
    return natural_spline(x, subjects, np.clip(count // 25, 2, 5))


def hat(columns):
    Q = linalg.orth(columns, rcond=1e-9)
    return Q @ Q.T


def literal_deviations(y, L, own, Z, cells, R, d, w):
    """R has the rows' correlations, and d their design effects. w is for sigma."""
    R = R / np.sqrt(np.outer(d, d))

    def fit(values, weights):
        root = np.sqrt(weights / d)
        return L @ np.linalg.lstsq(L * root[:, None], values * root, rcond=None)[0]

    def smoothed(v):
        return np.hypot(v, 0.1 * sigma * np.mean(np.abs(v / sigma)))

    sigma = np.ones(len(y))
    is_last, typical = False, 1
    for number in range(9):
        steps = 12 if is_last else 4
        P, P_own = (hat(columns / np.c_[sigma * np.sqrt(d)]) for columns in (L, own))
        P -= P_own
        h = np.minimum(d * np.diag(P_own @ R + 2 * P @ R - P @ R @ P), 0.55)
        v = y - fit(y, 1 / sigma**2)
        for _ in range(steps):
            v = y - fit(y, 1 / (sigma * smoothed(v)))
        a = smoothed(v) / np.sqrt(1 - h)
        a[h == 0.55] = np.nan
        if is_last:
            break
        Q = linalg.orth(Z)
        before = typical
        model = sm.GLM(a, Q, family=GAMMA, var_weights=w, missing="drop")
        sigma = model.fit(tol=1e-12).predict(Q)
        typical = pd.Series(sigma).groupby(cells).transform("median").to_numpy()
        sigma = np.clip(sigma, typical / 30, typical * 30)
        is_last = number > 0 and np.max(before / typical) < 3
    return a


def study(trials, of_the_trial, missing):
    rng = np.random.default_rng(0)
    subjects = np.arange(70).repeat(trials + np.arange(70) % trials)
    sex = (np.arange(70) < 28)[subjects]
    x = (
        rng.random(len(subjects))
        if of_the_trial
        else rng.exponential(size=70)[subjects]
    )
    covariate = rng.normal(size=len(subjects))
    X = rng.standard_t(4, (len(x), 3)) + rng.normal(size=(70, 3))[subjects]
    X = X * np.exp(0.3 * x + sex)[:, None] + (9 * np.sin(4 * x) + covariate**2)[:, None]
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
def test_the_test_follows_the_formulas(
    term, trials, of_the_trial, variance, missing, monkeypatch
):
    monkeypatch.setattr(regressors, "_FOR_A_SPLINE", 0)  # both numbers get one
    X, y, subjects, covariate = study(trials, of_the_trial, missing)
    test = Levene(BootstrapNull(COUNT), term=term, trend=True, nan_policy="omit")
    test.set_params(random_state=0).fit(X, y, subjects, covariates=covariate)
    sample = test._result.sample
    signs = np.empty((COUNT, 70))
    drawn = random_signs(70, 0, range(COUNT))
    signs[:, subjects[sample.rows]] = drawn[:, sample.row_subjects]

    sex, x = y.to_numpy(float).T
    columns = {"sex": sex, "x": x, "sex:x": sex * x}
    bent = spline_of_the_spread(x, subjects)
    others = {"x": [sex], "sex": [bent], "sex:x": [sex, bent]}[term]
    Z = np.column_stack([spline_of_the_spread(covariate, subjects), *others])
    numbers = np.array([x, covariate])
    L, of_cells = location_columns(numbers, sex, subjects)
    common = np.c_[sex, splines(numbers, subjects, 3)]
    residuals = np.full(X.shape, np.nan)
    for v, out in zip(X.T, residuals.T, strict=True):
        for cell in sex == 0, sex == 1:
            own = splines(numbers[:, cell], subjects[cell], 0)
            out[cell & ~np.isnan(v)] = (
                sm.OLS(v[cell], linalg.orth(own, 1e-9), missing="drop").fit().resid
            )
        out[~np.isnan(v)] = (
            sm.OLS(out, linalg.orth(common, 1e-9), missing="drop").fit().resid
        )
    v = np.nan_to_num(residuals / np.sqrt(np.nanmean(residuals**2, axis=0)))
    for cell in sex == 0, sex == 1:
        v[cell] /= np.sqrt(np.sum(v[cell] ** 2) / cell.sum())
    is_pair = (subjects[:, None] == subjects) & ~np.eye(len(x), dtype=bool)
    R = np.eye(len(x)) + is_pair * np.sum(v @ v.T * is_pair) / max(is_pair.sum(), 1)

    w = row_weights(test)
    found = []
    for v in X.T:
        there = ~np.isnan(v)
        parts = v[there], L[there], of_cells[there], Z[there], sex[there]
        a = literal_deviations(
            *parts, R[there][:, there], R.sum(axis=1)[there], w[there]
        )
        there[there] = ~np.isnan(a)
        data = a[~np.isnan(a)], Z[there], columns[term][there, None], subjects[there]
        W, replicates = literal_score_test(*data, variance, signs, w[there])
        # The replicates have the standardisation of the whole design.
        whole = Z, columns[term][:, None], signs[:, subjects], w
        found.append((W, replicates / literal_standardisation(*whole)))
    W, replicates = map(np.array, zip(*found, strict=True))
    assert_allclose(test.pointwise_statistic_, W, rtol=1e-3)
    assert_allclose(test.null_distribution_, replicates.max(axis=0), rtol=1e-3)


def test_the_deviations_and_the_slope_are_near_those_of_statsmodels():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 2, 1500)
    v = np.exp(x) + rng.exponential(size=1500) * 3.0**x
    test = Levene(trend=True).fit(v[:, None], x)
    a = np.abs(
        sm.QuantReg(v, linalg.orth(natural_spline(x, np.arange(1500), 12))).fit().resid
    )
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


def test_a_few_doses_in_small_cells_may_have_any_means():
    dose = np.arange(6).repeat([21, 7, 7, 7, 7, 7])
    X = np.random.default_rng(0).normal(size=(56, 6))
    expected = Levene(trend=True).fit(X + dose[:, None] ** 3, dose).pointwise_statistic_
    moved = Levene(trend=True).fit(X + 9 * (dose[:, None] % 2), dose)
    assert_allclose(moved.pointwise_statistic_, expected, rtol=1e-6)


def test_groups_at_small_sites_may_have_slopes_of_their_own():
    rng = np.random.default_rng(0)
    y = {"a": np.arange(160) % 2, "site": np.arange(160) // 20, "x": rng.random(160)}
    y |= {name: y[name].astype(str) for name in ("a", "site")}
    X = rng.normal(size=(160, 4))
    test = Levene(trend=True, model="a + site + x", term="x")
    expected = test.fit(X, y).pointwise_statistic_
    slopes = np.where(y["a"] == "0", 20, -20) * y["x"]
    assert_allclose(
        test.fit(X + slopes[:, None], y).pointwise_statistic_, expected, 1e-6
    )


@pytest.mark.parametrize("is_paired", [False, True])
def test_small_sites_beside_strong_main_effects_make_no_interaction(is_paired):
    rows = np.arange(240)
    y = {"a": rows % 2, "b": rows // 2 % 3 > 0}
    subjects = rows // 2 if is_paired else rows
    sds = (4.0 ** y["a"] * 4.0 ** y["b"])[:, None]
    rejections = []
    for seed in range(25):
        rng = np.random.default_rng(seed)
        X = sds * (
            2 * rng.normal(size=(240, 10))[subjects] + rng.normal(size=(240, 10))
        )
        site = (rng.permutation(subjects.max() + 1) // 7).astype(str)[subjects]
        test = Levene(BootstrapNull(39), term="a:b", random_state=seed)
        rejections.append(test.fit(X, y, subjects, covariates=site).reject_)
    assert np.mean(rejections) < 0.2
