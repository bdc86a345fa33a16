"""OperatorDistance and FPCAProjection against their definitions."""

from functools import partial
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space, orthogonal_procrustes
from scipy.optimize import minimize
from scipy.stats import chi2

from ecf_sklearn import (
    AsymptoticNull,
    ChiSquareNull,
    FPCAProjection,
    L2Norm,
    OperatorDistance,
    PermutationNull,
    Sample,
)
from ecf_sklearn._design.orders import RandomOrders
from ecf_sklearn._statistics.rotation import Rotation
from ecf_sklearn.power import simulate_power

from .. import literal
from ..helpers import each_scheme, groups_of, labels, odd_data, small_groups


def root(a):
    return literal.matrix_power(a, 0.5)


def procrustes(a, b):
    rotation, _ = orthogonal_procrustes(root(a), root(b))
    return np.linalg.norm(root(a) @ rotation - root(b))


DISTANCES = {
    "sqrt": lambda a, b: np.linalg.norm(root(a) - root(b)),
    "procrustes": procrustes,
    "hilbert-schmidt": lambda a, b: np.linalg.norm(a - b),
    "trace": lambda a, b: np.linalg.norm(a - b, "nuc"),
    "operator": lambda a, b: np.linalg.norm(a - b, 2),
}


@small_groups
@pytest.mark.parametrize("metric", DISTANCES)
@pytest.mark.parametrize("n_points", [4, 40])
def test_distances(metric, n_points):
    rng, sizes = np.random.default_rng(0), (9, 5, 7)
    X, y = rng.normal(size=(21, n_points)), labels(sizes)
    grid = rng.uniform(0.1, 3, n_points).cumsum()
    test = OperatorDistance(PermutationNull(19), metric=metric, grid=grid).fit(X, y)
    weighted = X * np.sqrt(literal.weights(n_points, grid))
    expected, statistic = np.zeros((3, 3)), 0
    for i, j in combinations(range(3), 2):
        d = DISTANCES[metric](np.cov(weighted[y == i].T), np.cov(weighted[y == j].T))
        expected[i, j] = expected[j, i] = d
        statistic += (sizes[i] - 1) * (sizes[j] - 1) * d**2 / 18
    assert_allclose(test.distances_, expected, rtol=1e-6)
    assert test.statistic_ == pytest.approx(statistic, rel=1e-6)


@small_groups
def test_hilbert_schmidt_is_the_l2_norm_under_the_papers_scheme(curves):
    null = PermutationNull(50, scheme="residual", random_state=0)
    ours = OperatorDistance(null, metric="hilbert-schmidt").fit(*curves)
    assert_allclose(
        ours.null_distribution_, L2Norm(null).fit(*curves).null_distribution_
    )


def test_rotation_centres_the_groups_and_keeps_the_pooled_covariance(curves):
    sample = Sample.from_data(*curves)
    orders = np.vstack([np.arange(35), RandomOrders(35, 0)(range(20))])
    v = sample.weighted
    groups, _ = Rotation(sample, v).regroup(orders, recenter=True)
    groups = [group.curves for group in groups]
    rotated = np.concatenate(groups, axis=1)
    assert_allclose(rotated[0], v, atol=1e-12)
    assert_allclose(rotated.swapaxes(1, 2) @ rotated - v.T @ v, 0, atol=1e-12)
    assert_allclose([group.sum(axis=1) for group in groups], 0, atol=1e-12)


def rotated_replicate(groups, order):
    """The groups after the orthogonal map nearest to re-centring, and the SSE ratio."""
    y = labels(list(map(len, groups)))
    indicators = np.eye(len(groups))[y]
    old, new = null_space(indicators[order].T), null_space(indicators.T)
    rotation, _ = orthogonal_procrustes(new, old)
    v = new @ rotation @ old.T @ np.vstack(groups)[order]
    shuffled = [v[y == label] for label in range(len(groups))]
    before, after = (literal.surfaces(each)[1].sum() for each in (groups, shuffled))
    return shuffled, before / after


def regular_orders(sample, count):
    """The seed's orders for which that nearest map is unique, with their numbers."""
    indicators = np.eye(len(sample.sizes))[labels(sample.sizes)]
    regular = [
        (number, order)
        for number, order in enumerate(RandomOrders(len(indicators), 0)(range(count)))
        if abs(np.linalg.det(indicators.T @ indicators[order])) > 0.5
    ]
    assert len(regular) > count / 2
    return regular


def aligned_replicate(groups, order, degree):
    """Shuffle around the points of least distance, and give the ratio of traces."""

    def median(v):
        def total(centre):
            return np.linalg.norm(v - centre, axis=1).sum()

        return minimize(total, v.mean(axis=0), tol=1e-9).x

    rows = np.vstack([v - median(v) for v in groups])[order]
    shuffled = literal.residual_groups(rows, labels(list(map(len, groups))))
    before, after = (np.trace(literal.pooled(each)) for each in (groups, shuffled))
    return shuffled, (before / after) ** degree


@pytest.mark.parametrize("metric", DISTANCES)
@pytest.mark.usefixtures("plain_resampling")
def test_recentred_distances(metric, curves):
    null = PermutationNull(19, random_state=0)
    test, sample = OperatorDistance(null, metric=metric), Sample.from_data(*curves)
    replicates = test.fit(*curves).null_distribution_
    degree, ratios = {"sqrt": 1, "procrustes": 1, "trace": 2}.get(metric), []
    regroup = partial(aligned_replicate, degree=degree) if degree else rotated_replicate
    for number, order in regular_orders(sample, 19):
        groups, factor = regroup(groups_of(sample, *curves), order)
        expected = sum(
            (len(a) - 1)
            * (len(b) - 1)
            * DISTANCES[metric](np.cov(a.T) / 8, np.cov(b.T) / 8) ** 2
            for a, b in combinations(groups, 2)
        )
        ratios.append(replicates[number] / (expected / 32 * factor))
    assert_allclose(ratios, ratios[0] if degree else 1, 1e-5)
    assert 1 - 1e-5 < ratios[0] < 1.2  # what the pilot replicates add


def projection_statistic(groups, count):
    covariances = [v.T @ v / len(v) for v in groups]
    mean = np.average(covariances, axis=0, weights=list(map(len, groups)))
    values, vectors = (each[..., -count:] for each in np.linalg.eigh(mean))
    return sum(
        len(v)
        / 2
        * ((vectors.T @ (c - mean) @ vectors) ** 2 / np.outer(values, values)).sum()
        for v, c in zip(groups, covariances, strict=True)
    )


@small_groups
@each_scheme
@pytest.mark.usefixtures("plain_resampling")
def test_projection_and_its_replicates(scheme, curves):
    grid = np.arange(8.0) ** 2
    null = PermutationNull(19, scheme=scheme, random_state=0)
    test = FPCAProjection(null, n_components=3, grid=grid).fit(*curves)
    X, y = curves[0] * np.sqrt(literal.weights(8, grid)), curves[1]
    sample = Sample.from_data(*curves)
    groups = groups_of(sample, X, y)
    assert test.statistic_ == pytest.approx(projection_statistic(groups, 3))
    values, vectors = np.linalg.eigh(literal.pooled(groups))
    scores = [v @ vectors[:, -3:] / np.sqrt(values[-3:]) for v in groups]
    for number, order in regular_orders(sample, 19):
        shuffled, factor = [np.vstack(groups)[order[g]] for g in sample.groups], 1
        if scheme == "recenter":
            shuffled, factor = rotated_replicate(scores, order)
        expected = factor * projection_statistic(shuffled, 3)
        assert test.null_distribution_[number] == pytest.approx(expected)


@small_groups
def test_share_of_variance_and_degrees_of_freedom(curves):
    test = FPCAProjection(ChiSquareNull("gaussian"), n_components=0.8).fit(*curves)
    values = np.linalg.eigvalsh(test.pooled_covariance_)[::-1]
    count = test.n_components_
    assert values[: count - 1].sum() < 0.8 * values.sum() <= values[:count].sum()
    assert test.pvalue_ == pytest.approx(chi2.sf(test.statistic_, count * (count + 1)))
    drawn = FPCAProjection(AsymptoticNull(moments="gaussian"), n_components=0.8)
    drawn.set_params(random_state=0).fit(*curves)
    assert drawn.pvalue_ == pytest.approx(test.pvalue_, abs=0.02)


@odd_data
def test_rough_curves_of_unequal_sizes_hold_the_level():
    def make_data(rng):
        X = rng.normal(size=(30, 100)) * rng.lognormal(0, 0.5, (30, 1))
        return X, np.arange(30) // 15

    test = OperatorDistance(PermutationNull(39, early_stop=3))
    assert simulate_power(test, make_data, n_runs=60, random_state=0)["power"] < 0.12
