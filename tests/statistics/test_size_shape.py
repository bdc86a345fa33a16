"""SizeShape, against its definition and the truth."""

import pickle
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.stats import rankdata

from ecf_sklearn import (
    NormRank,
    PermutationNull,
    Sample,
    SizeShape,
    _sample,
    compare_tests,
    pairwise_tests,
)
from ecf_sklearn._design.orders import RandomOrders

from .. import literal
from ..helpers import groups_of, labels, odd_data, small_groups

QUICK = PermutationNull(39, early_stop=2)


def lengths(v):
    return np.linalg.norm(v, axis=1, keepdims=True)


def on_median(v):
    def total(centre):
        distances = lengths(v - centre)
        return distances.sum(), ((centre - v) / distances).sum(axis=0)

    return v - minimize(total, v.mean(axis=0), jac=True, tol=1e-10).x


def shortened(v, length):
    return v * np.minimum(1, length / lengths(v))


def definition(groups, w, orders, by_pairs=True):
    """Size and shape for each order."""
    sizes, sd = np.array([len(v) for v in groups]), np.vstack(groups).std(axis=0)
    A = [on_median(v / sd * np.sqrt(w)) for v in groups]
    rows, n = np.vstack(A), sizes.sum()
    pairs = list(combinations(range(n), 2 if by_pairs else 1))
    sides = [np.linalg.norm(rows[p[0]] - rows[p[-1]] * by_pairs) for p in pairs]
    rank = dict(zip(pairs, rankdata(sides), strict=True))
    B = [v / np.median(lengths(v)) for v in A]
    U = sum(v.T @ v for v in (shortened(v, 1) for v in B))
    root = literal.matrix_power(U + 0.01 * np.trace(U) * np.eye(len(U)), -0.5)
    B = np.vstack([v / np.median(lengths(v)) for v in (on_median(v @ root) for v in B)])
    third = [np.mean((v / sd) ** 3, axis=0) for v in groups]
    B *= np.repeat([np.sign(each @ (w * third[-1])) for each in third], sizes)[:, None]
    for order in orders:
        m, S = [], []
        for own in np.split(order, sizes.cumsum()[:-1]):
            m.append(
                np.mean([rank[p] for p in combinations(sorted(own), len(pairs[0]))])
            )
            v = B[own] - B[own].mean(axis=0)
            v = shortened(v, np.median(lengths(v)))
            S.append(v.T @ v / np.sum(v**2))
        m, S = (np.array(a) - np.average(a, axis=0, weights=sizes) for a in (m, S))
        yield sizes @ m**2, sizes @ np.sum(S**2, axis=(1, 2))


@small_groups
@pytest.mark.parametrize(
    ("sizes", "n_points", "by_gram"),
    [
        ((11, 14), 4, False),
        ((9, 12, 10), 60, True),
        ((6,) * 7, 5, False),
        ((40, 44), 4, None),
    ],
)
@pytest.mark.usefixtures("mean_centring")
def test_both_parts_and_their_union_are_the_formulas(
    sizes, n_points, by_gram, monkeypatch
):
    if by_gram is None:  # no n×n matrix fits
        monkeypatch.setattr(_sample, "_GRAM_CURVES", 10)
    rng, y = np.random.default_rng(0), labels(sizes)
    X, grid = (
        rng.standard_t(5, (len(y), n_points)),
        rng.uniform(1, 3, n_points).cumsum(),
    )
    sample, w = Sample.from_data(X, y, grid), literal.weights(n_points, grid)
    assert SizeShape().make_statistic(sample).parts["shape"]._by_gram == bool(by_gram)
    orders = [np.arange(len(y)), *RandomOrders(len(y), 0)(range(39))]
    expected = definition(groups_of(sample, X, y), w, orders, by_gram is not None)
    expected = np.array(list(expected))
    p = (expected[None] >= expected[:, None]).mean(axis=1)
    null = PermutationNull(39)
    test = SizeShape(null, grid=grid, random_state=0).fit(X, y)
    assert [test.size_pvalue_, test.shape_pvalue_] == p[0].tolist()
    assert test.pvalue_ == np.mean(p.min(axis=1) <= p[0].min())
    assert_allclose([test.size_statistic_, test.shape_statistic_], expected[0], 1e-4)
    assert_allclose(
        [test.statistic_, *test.null_distribution_], -np.log10(p.min(1)), atol=1e-12
    )
    for part, values, pvalue in zip(("size", "shape"), expected.T, p[0], strict=True):
        test.set_params(part=part).fit(X, y)
        assert_allclose([test.statistic_, *test.null_distribution_], values, 1e-4)
        assert test.pvalue_ == getattr(test, f"{part}_pvalue_") == pvalue
    assert test.size_pvalue_ is None


def differing(part, n=60, rng=0):
    X, y = np.random.default_rng(rng).normal(size=(2 * n, 8)), labels((n, n))
    if part == "size":
        return X * (1 + y[:, None]), y
    X[:, :4] *= np.where(y, 3, 1)[:, None]  # a mirror image, and so of the same size
    X[:, 4:] *= np.where(y, 1, 3)[:, None]
    return X, y


@pytest.mark.parametrize(("part", "other"), [("size", "shape"), ("shape", "size")])
def test_it_says_in_words_which_part_differs(part, other):
    test = pickle.loads(pickle.dumps(SizeShape(random_state=0).fit(*differing(part))))
    summary = test.summary()
    assert summary.parts[part] == 0.001
    words = {
        "size": "in their overall variability",
        "shape": "in their modes of variation",
    }
    for text in repr(summary), summary.report():
        assert f"groups differ {words[part]}" in text
        assert f"not shown to differ {words[other]}" in text


def test_the_units_of_no_column_matter(curves):
    X, y = curves
    first, second = (
        SizeShape(random_state=0).fit(each, y)
        for each in (X, X * np.logspace(-9, 9, 8))
    )
    assert_array_equal(first.null_distribution_, second.null_distribution_)


def test_early_stopping_waits_for_both_parts(curves):
    full, stopped = (
        SizeShape(PermutationNull(early_stop=stop), random_state=0).fit(*curves)
        for stop in (None, 10)
    )
    used = len(stopped.null_distribution_)
    assert used < 999
    assert min(stopped.size_pvalue_, stopped.shape_pvalue_) == 10 / used
    short = SizeShape(PermutationNull(used), alpha=0.5, random_state=0)
    assert stopped.pvalue_ == short.fit(*curves).pvalue_
    assert stopped.pvalue_ == pytest.approx(full.pvalue_, abs=0.2)
    clear = SizeShape(PermutationNull(early_stop=10)).fit(*differing("size"))
    assert len(clear.null_distribution_) == 999


def test_copies_cost_nothing_and_many_pairs_can_reject(curves):
    table = compare_tests([SizeShape(), SizeShape()], *curves, random_state=0)
    assert_array_equal(table["adjusted_pvalue"], table["pvalue"])
    y = labels((20,) * 9)
    X = np.random.default_rng(0).normal(size=(180, 3)) * np.where(y, 1, 9)[:, None]
    table = pairwise_tests(SizeShape(), X, y, random_state=0)
    assert table["reject"][table["group_1"] == 0].all()


@small_groups
@odd_data
@pytest.mark.parametrize("n_points", [1, 40])
@pytest.mark.parametrize("sizes", [(2, 2), (2, 9), (12, 12)])
@pytest.mark.parametrize("kind", ["binary", "copies", "flat group", "one apart"])
def test_degenerate_curves_give_a_pvalue(kind, sizes, n_points):
    rng, y = np.random.default_rng(1), labels(sizes)
    X = {
        "binary": np.arange(len(y))[:, None] % 2 * np.ones(n_points),
        "copies": rng.normal(size=(3, n_points))[np.arange(len(y)) % 3],
        "flat group": rng.normal(size=(len(y), n_points)) * y[:, None],
        "one apart": np.eye(len(y), n_points),
    }[kind]
    test = SizeShape(alpha=0.9, random_state=0).fit(X, y)
    assert np.isfinite([test.shape_statistic_, *test.null_distribution_]).all()
    assert 0 < min(test.size_pvalue_, test.shape_pvalue_) <= test.pvalue_ <= 1


@pytest.mark.parametrize("Test", [SizeShape, NormRank])
def test_a_rejection_for_unlike_tails_is_about_typical_curves(Test):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 12))
    X[:100] *= np.sqrt(rng.exponential(size=(100, 1)))
    summary = Test(random_state=0).fit(X, labels((100, 100))).summary()
    assert summary.reject
    for text in repr(summary), summary.report():
        assert "typical curves" in text
        assert "equal covariance" not in text.lower()


@small_groups
def test_nested_subjects_put_their_factor_on_the_shape_alone():
    X, s = np.random.default_rng(0).normal(size=(24, 4)), np.arange(24) // 4
    for part, factor in ("size", 1), ("shape", 1 + 0.25 / 2):
        test = SizeShape(part=part, alpha=0.5).fit(X, s // 3, s)
        first = test.null_distribution_[0]  # of all 20, the observed grouping
        assert first == pytest.approx(factor * test.statistic_)
