"""TransportMap against its definition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import orth

from ecf_sklearn import PermutationNull, Sample, TransportMap
from ecf_sklearn._design.orders import RandomOrders

from .. import literal
from ..helpers import labels, small_groups


def transport(X, y):
    groups = literal.residual_groups(X, y)
    span = orth(np.vstack(groups).T).T
    roots = [literal.matrix_power(np.cov(span @ v.T), 0.5) for v in groups]
    sizes = np.bincount(y)
    G = np.linalg.matrix_power(np.average(roots, axis=0, weights=sizes), 2)
    for _ in range(600):
        maps = [
            root @ literal.matrix_power(root @ G @ root, -0.5) @ root for root in roots
        ]
        mean = np.average(maps, axis=0, weights=sizes)
        G = mean @ G @ mean
    return sizes @ [((T - np.eye(len(T))) ** 2).sum() for T in maps]


@small_groups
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
    test = TransportMap(PermutationNull(19), n_components=None).fit(X, y)
    assert test.statistic_ == pytest.approx(transport(X, y), rel=1e-6)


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


@pytest.mark.parametrize("n_components", [3, 0.8])
def test_components_are_the_test_on_the_leading_scores(n_components, curves):
    X, y = curves
    test = TransportMap(PermutationNull(19), n_components=n_components).fit(X, y)
    values, vectors = np.linalg.eigh(test.pooled_covariance_)
    enough = 1 + (values[::-1].cumsum() < 0.8 * values.sum()).sum()
    assert test.n_components_ == (3 if n_components == 3 else enough) < 8
    scores = X @ vectors[:, -test.n_components_ :]
    assert test.statistic_ == pytest.approx(transport(scores, y))
    assert test.summary().test == f"TransportMap(n_components={n_components})"


@pytest.mark.parametrize(
    ("size", "n_points", "kept"), [(10, 30, 2), (99, 30, 10), (99, 3, 3)]
)
def test_the_default_chooses_the_components_and_says_so(size, n_points, kept):
    X = np.random.default_rng(0).normal(size=(2 * size, n_points))
    test = TransportMap(PermutationNull(19)).fit(X, labels((size, size)))
    assert test.n_components_ == kept
    assert f"the {kept} leading" in repr(test.summary())
    assert f"on {kept} principal components" in test.summary().report()
