"""Levene's statistic against its formulas written literally, SciPy and statsmodels."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg, stats

from ecf_sklearn import BootstrapNull, Levene, PermutationNull
from ecf_sklearn._design.orders import orders_for, random_signs
from ecf_sklearn._statistics import levene
from ecf_sklearn.power import simulate_power

from ..helpers import labels, odd_data, small_groups

pytestmark = [small_groups, odd_data]
COUNT = 19


def literal_median(v):
    ordered = np.sort(v)
    low, high = ordered[[(len(v) - 1) // 2, len(v) // 2]]
    both_repeat = all(np.isclose(v, each).sum() > 1 for each in (low, high))
    return low if both_repeat else (low + high) / 2


def literal_deviations(v, groups, subjects, shares=None):
    """At one point, of the values that are there."""
    a = np.empty(len(v))
    for group in np.unique(groups):
        rows = np.flatnonzero((groups == group) & ~np.isnan(v))
        own = np.abs(v[rows] - literal_median(v[rows]))
        if len(rows) % 2:
            own[own.argmin()] = np.sort(own)[1] / 2
        c = len(np.unique(subjects[rows]))
        share = 1 if shares is None else shares[group]
        a[rows] = own * np.sqrt(1 + share / (c - 1))
    return a[~np.isnan(v)]


def share_between_subjects(X, groups, subjects):
    v = pd.DataFrame(X) - pd.DataFrame(X).groupby(groups).transform("mean")
    v /= np.sqrt((v**2).mean())
    means = v.groupby([groups, subjects]).transform("mean").where(v.notna())
    between, total = (
        (each**2).sum(axis=1).groupby(groups).sum() for each in (means, v)
    )
    return between / total


def columns_of(factors, names, linear=()):
    """Every product of one column of each factor."""
    parts = [
        factors[[name]].to_numpy(float).T
        if name in linear
        else pd.get_dummies(factors[name]).to_numpy(float).T
        for name in names
    ]
    ones = np.ones(len(factors))
    return np.transpose([np.prod([ones, *each], axis=0) for each in product(*parts)])


def literal_models(factors, term, trend):
    if term is None:
        return np.ones((len(factors), 1)), columns_of(factors, list(factors))
    members = set(term.split(":"))
    sizes = range(factors.shape[1] + 1)
    terms = [each for size in sizes for each in combinations(factors, size)]
    others = [columns_of(factors, each) for each in terms if not members <= set(each)]
    linear = {"dose"} if trend else ()
    return np.hstack(others), columns_of(factors, members, linear)


def literal_score_test(a, Z, X, subjects, variance, signs, w=1):
    """W and its raw replicates at one point. `signs` has a column a subject."""
    w = w * np.ones(len(a))
    roots = np.sqrt(w)[:, None]
    Q = linalg.orth(roots * Z)
    X = linalg.orth(roots * X - Q @ (Q.T @ (roots * X)), rcond=1e-9) * roots
    d = X.shape[1]
    gamma = sm.families.Gamma(sm.families.links.Log())
    model = sm.GLM(a, Q / roots, family=gamma, var_weights=w)
    r = a / model.fit(tol=1e-13, maxiter=300).mu - 1
    U = np.array([r[subjects == s] @ X[subjects == s] for s in range(signs.shape[1])])
    V = r @ r / (len(a) - 1)
    if variance == "by subject":
        V = np.sum(U**2) / d
    elif variance == "within subjects":
        centred = r - pd.Series(r).groupby(subjects).transform("mean")
        is_alone = np.bincount(subjects)[subjects] == 1
        n_means = len(set(subjects[~is_alone]))
        V = np.sum(np.where(is_alone, r, centred) ** 2) / (len(a) - n_means)
    replicates = [np.sum((xi @ U) ** 2) / V for xi in signs]
    return np.sum(U.sum(axis=0) ** 2) / V, replicates


def row_weights(test):
    """The model's, in the order of X. `test_models.py` checks their values."""
    model = test._result.map.model
    weights = np.ones(len(model.rows))
    if model.weights is not None:
        weights[model.sample.rows] = model.weights[model.rows]
    return weights


def literal_standardisation(Z, X, signs, w=1):
    """The replicates' divisors, for signs with a column for each row."""
    Z, X = (np.c_[np.sqrt(w)] * each for each in (Z, X))
    Q = linalg.orth(Z)
    X = linalg.orth(X - Q @ (Q.T @ X), rcond=1e-9)
    return np.array([1 - np.sum((Q.T * xi @ X) ** 2) / X.shape[1] for xi in signs])


def factorial_study(missing, walks):
    """Sex and dose between subjects, and task within, with unequal cells and trials.

    Each subject has one or two trials of a task, and so many more `walks`.
    """
    rng = np.random.default_rng(0)
    between = [(sex, dose) for sex in "fm" for dose in (0, 1, 4)]
    people = np.repeat(range(6), [10, 11, 12, 13, 11, 10])
    rows = [
        (subject, *between[cell], task)
        for subject, cell in enumerate(people)
        for task in ("rest", "walk")
        for _ in range(1 + (subject % 3 == 0) + (walks if task == "walk" else 0))
    ]
    table = pd.DataFrame(rows, columns=["subject", "sex", "dose", "task"])
    subjects = table.pop("subject").to_numpy()
    X = rng.standard_t(4, (len(table), 3)) + rng.normal(size=(67, 3))[subjects]
    X *= (1 + table["dose"] * (table["sex"] == "f")).to_numpy()[:, None]
    is_missing = rng.random(X.shape) < missing
    X[is_missing & ~is_missing.all(axis=1, keepdims=True)] = np.nan
    return X, table, subjects


@pytest.mark.parametrize("missing", [0, 0.1])
@pytest.mark.parametrize(
    ("term", "trend", "walks", "variance"),
    [
        (None, False, 0, "by subject"),
        (None, False, 5, "within subjects"),
        ("sex", False, 0, "pooled"),
        ("sex", False, 5, "pooled"),
        ("task", False, 0, "by subject"),
        ("task", False, 5, "within subjects"),
        ("dose", True, 0, "pooled"),
        ("sex:dose", False, 0, "pooled"),
        ("dose:sex", True, 0, "pooled"),
        ("dose:task", True, 0, "by subject"),
        ("dose:task", True, 5, "within subjects"),
        ("sex:dose:task", False, 0, "by subject"),
        ("sex:dose:task", True, 0, "by subject"),
    ],
)
def test_the_bootstrap_follows_the_formulas(term, trend, walks, variance, missing):
    X, factors, subjects = factorial_study(missing, walks)
    params = {"term": term, "trend": trend, "nan_policy": "omit", "grid": [0, 1, 5]}
    tests = [
        Levene(BootstrapNull(COUNT), aggregate=each, random_state=0, **params)
        for each in ("max", "mean")
    ]
    by_max, by_mean = (test.fit(X, factors, subjects) for test in tests)

    sample = by_max._result.sample
    signs = np.empty((COUNT, 67))
    signs[:, subjects[sample.rows]] = random_signs(67, 0, range(COUNT))[
        :, sample.subjects
    ]
    groups = factors.groupby(list(factors)).ngroup().to_numpy()
    share = share_between_subjects(X, groups, subjects)
    Z, T = literal_models(factors, term, trend)
    w = row_weights(by_max)
    found = []
    for v in X.T:
        there = ~np.isnan(v)
        a = literal_deviations(v, groups, subjects, share)
        data = a, Z[there], T[there], subjects[there]
        found.append(literal_score_test(*data, variance, signs, w[there]))
    W, replicates = map(np.array, zip(*found, strict=True))
    replicates /= literal_standardisation(Z, T, signs[:, subjects], w)
    weights = np.array([1, 2.5, 4]) / 7.5
    assert_allclose(by_max.pointwise_statistic_, W, rtol=1e-5)
    assert_allclose(by_max.null_distribution_, replicates.max(axis=0), rtol=1e-5)
    assert_allclose(by_mean.statistic_, weights @ W, rtol=1e-5)
    assert_allclose(by_mean.null_distribution_, weights @ replicates, rtol=1e-5)


def literal_w(v, groups):
    """With the first V, and one curve a subject."""
    a = literal_deviations(v, groups, np.arange(len(v)))
    means = pd.Series(a).groupby(groups).transform("mean")
    return np.sum((means - a.mean()) ** 2) / a.var(ddof=1)


@pytest.mark.parametrize("aggregate", ["max", "mean"])
def test_a_permutation_takes_the_medians_and_deviations_again(aggregate, monkeypatch):
    monkeypatch.setattr(levene, "_POINTS", 2)
    monkeypatch.setattr(levene, "CACHED", 100)
    y = labels((7, 10, 13))
    X = np.random.default_rng(0).exponential(size=(30, 5)).round(1) + y[:, None]
    test = Levene(PermutationNull(COUNT), aggregate=aggregate, random_state=0).fit(X, y)
    sample = test._result.sample
    centred = (X - pd.DataFrame(X).groupby(y).transform(literal_median)).to_numpy()
    orders = [np.arange(30), *orders_for(sample, COUNT, 0).draw(range(COUNT))]
    values = [[literal_w(v, y) for v in centred[sample.rows][o].T] for o in orders]
    expected = getattr(np, aggregate)(values, axis=1)
    assert_allclose([test.statistic_, *test.null_distribution_], expected)


def test_large_groups_permute_fixed_deviations():
    y = labels((levene.FIXED_FROM, levene.FIXED_FROM + 1, levene.FIXED_FROM + 30))
    X = np.random.default_rng(0).exponential(size=(len(y), 2))
    test = Levene(PermutationNull(COUNT), random_state=0).fit(X, y)
    sample = test._result.sample
    a = np.transpose([literal_deviations(v, y, np.arange(len(y))) for v in X.T])
    expected = []
    for order in orders_for(sample, COUNT, 0).draw(range(COUNT)):
        own = pd.DataFrame(a[sample.rows][order])
        between = ((own.groupby(y).transform("mean") - own.mean()) ** 2).sum()
        expected.append((between / own.var()).max())
    assert_allclose(test.null_distribution_, expected)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("has_covariate", [False, True])
def test_the_statistic_does_not_depend_on_the_null(paired, has_covariate):
    rng = np.random.default_rng(0)
    X, age = rng.normal(size=(60, 3)), rng.normal(size=60)
    y, subjects = np.divmod(np.arange(60), 30)
    given = {
        "subjects": subjects if paired else None,
        "covariates": age if has_covariate else None,
    }
    nulls = PermutationNull(199), BootstrapNull(199)
    first, second = (Levene(null, random_state=0).fit(X, y, **given) for null in nulls)
    assert_allclose(first.pointwise_statistic_, second.pointwise_statistic_)
    assert first.null_distribution_.mean() == pytest.approx(
        second.null_distribution_.mean(), rel=0.25
    )


@pytest.mark.parametrize("k", [2, 4])
def test_equal_even_groups_give_scipys_statistic(k):
    X = np.random.default_rng(k).standard_t(3, (k, 12, 6))
    X *= np.arange(1, k + 1)[:, None, None]
    W = Levene().fit(np.vstack(X), labels((12,) * k)).pointwise_statistic_
    n = 12 * k
    expected = [stats.levene(*X[:, :, j]).statistic for j in range(6)]
    assert_allclose(W * (n - k) / ((k - 1) * (n - 1 - W)), expected)


@pytest.mark.parametrize("null", [PermutationNull(COUNT), BootstrapNull(COUNT)])
def test_equal_deviations_are_no_evidence(null):
    X = np.tile([[0.1], [0.7]], (12, 1))
    test = Levene(null).fit(X, labels((12, 12)))
    assert (test.statistic_, test.pvalue_) == (0, 1)


def test_uncorrelated_trials_need_no_correction_for_few_subjects():
    """With √(c / (c − 1)), the spread of 4 subjects would be 14% above that of 40."""
    subjects = np.arange(44).repeat(200)
    X = np.random.default_rng(0).normal(size=(len(subjects), 8))
    test = Levene(BootstrapNull(COUNT), aggregate="mean").fit(X, subjects < 4, subjects)
    assert test.statistic_ < 3  # it has a mean of 1; with that factor it is 25


@pytest.mark.parametrize(
    ("trials", "missing", "params"),
    [
        ((1, 10), 0, {}),
        ((1, 1, 12), 0, {"trend": True}),
        ((1, 10), 0, {"term": "group"}),
        ((2, 16), 0, {"variation": "within"}),
        ((10, 10), 0.9, {"nan_policy": "omit"}),
    ],
)
def test_few_values_of_one_condition_keep_the_level(trials, missing, params):
    """With V from the subjects' scores, a fifth of these would be rejected."""
    y = np.tile(labels(trials), 20)
    subjects = np.arange(20).repeat(sum(trials))

    def make_data(rng):
        X = rng.normal(size=(len(y), 100))
        X[(rng.random(X.shape) < missing) & (y == 0)[:, None]] = np.nan
        return X, y, subjects

    test = Levene(BootstrapNull(39), **params)
    assert simulate_power(test, make_data, n_runs=100, random_state=0)["power"] <= 0.1
