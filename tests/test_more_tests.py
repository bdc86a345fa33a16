"""NormRank and TransportMap against their definitions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import kruskal
from sklearn.datasets import load_iris

from ecf_sklearn import NormRank, PermutationNull, QuasiGPF, Sample, TransportMap
from ecf_sklearn._nulls.orders import RandomOrders
from ecf_sklearn.datasets import make_curves
from ecf_sklearn.power import simulate_power

from . import literal
from .helpers import each_scheme, labels, odd_data, small_groups

pytestmark = small_groups


def median_centred(groups):
    return [v - np.median(v, axis=0) for v in groups]


def h(groups, w):
    return kruskal(*(np.round(v**2 @ w * len(v) / (len(v) - 1), 10) for v in groups))[0]


@each_scheme
@pytest.mark.parametrize("tied", [False, True])
def test_norm_rank_and_its_replicates(tied, scheme, curves):
    (X, y), grid = curves, np.arange(8.0) ** 2
    X, grid = (np.round(X[:, :2] / 2), grid[:2]) if tied else (X, grid)
    test = NormRank(PermutationNull(19, scheme=scheme), grid=grid, random_state=0).fit(
        X, y
    )
    sample, w = Sample.from_data(X, y), literal.weights(len(grid), grid)
    groups = median_centred([X[sample.rows[group]] for group in sample.groups])
    assert test.statistic_ == pytest.approx(h(groups, w))
    for order, value in zip(
        RandomOrders(35, 0)(range(19)), test.null_distribution_, strict=True
    ):
        shuffled = [np.vstack(groups)[order[group]] for group in sample.groups]
        shuffled = median_centred(shuffled) if scheme == "recenter" else shuffled
        assert value == pytest.approx(h(shuffled, w))


@odd_data
def test_norm_rank_keeps_its_power_among_outliers():
    def make_data(rng):
        X, y = make_curves((30, 30), n_points=12, random_state=rng)
        return X * (np.where(rng.random(60) < 0.05, 10, 1) * (1 + y / 2))[:, None], y

    tests = [Test(PermutationNull(39)) for Test in (NormRank, QuasiGPF)]
    ranks, quasi_f = simulate_power(tests, make_data, n_runs=100, random_state=0)[
        "power"
    ]
    assert quasi_f < 0.4 < 0.7 < ranks


def power(a, exponent):
    values, vectors = np.linalg.eigh(a)
    kept = values > 1e-11 * values.max()
    return vectors[:, kept] * values[kept] ** exponent @ vectors[:, kept].T


def transport(X, y):
    groups = literal.residual_groups(X, y)
    span = np.linalg.svd(np.vstack(groups))[2][
        : np.linalg.matrix_rank(np.vstack(groups))
    ]
    roots = [power(np.cov(span @ v.T), 0.5) for v in groups]
    sizes = np.bincount(y)
    G = np.linalg.matrix_power(np.average(roots, axis=0, weights=sizes), 2)
    for _ in range(600):
        maps = [root @ power(root @ G @ root, -0.5) @ root for root in roots]
        mean = np.average(maps, axis=0, weights=sizes)
        G = mean @ G @ mean
    return sizes @ [((T - np.eye(len(T))) ** 2).sum() for T in maps]


@pytest.mark.parametrize(
    ("sizes", "n_points"),
    [
        ((20, 25), 5),
        ((12, 9, 14), 6),
        ((5, 20), 8),
        ((5, 7), 30),
        ((6, 6), 8),
        ((4, 5, 6), 30),
    ],
)
def test_transport_is_its_definition(sizes, n_points):
    y = labels(sizes)
    X = np.random.default_rng(0).normal(size=(len(y), n_points))
    test = TransportMap(PermutationNull(19)).fit(X, y)
    assert test.statistic_ == pytest.approx(transport(X, y), rel=1e-6)


@pytest.mark.parametrize("unit", [1e-100, 1e-6, 1, 1e100])
def test_transport_matches_fdwasserstein_on_iris(unit):
    X, y = load_iris(return_X_y=True)
    test = TransportMap(PermutationNull(19)).fit(X * unit, y)
    assert test.statistic_ == pytest.approx(58.8053205351, abs=1e-6)


def test_transport_matches_fdwasserstein_on_growth(shared):
    frame = pd.read_csv(shared / "data" / "growth.csv")
    test = TransportMap(PermutationNull(19)).fit(frame.iloc[:, 1::5], frame["group"])
    assert test.statistic_ == pytest.approx(46.9860319388, abs=1e-6)


@pytest.mark.parametrize("n_points", [4, 12])
def test_rough_transport_replicates_count_as_settled_ones_do(n_points):
    X = np.random.default_rng(0).normal(size=(24, n_points))
    statistic = TransportMap().make_statistic(Sample.from_data(X, labels((7, 8, 9))))
    rough, settled = (
        statistic.evaluator([statistic], True, exact).evaluate(
            RandomOrders(24, 0)(range(150))
        )
        for exact in (False, True)
    )
    assert_allclose(rough, settled, 1e-2)
    assert_array_equal(rough >= statistic.observed, settled >= statistic.observed)
