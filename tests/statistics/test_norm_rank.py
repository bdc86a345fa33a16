"""NormRank against its definition."""

import numpy as np
import pytest
from scipy.stats import kruskal

from ecf_sklearn import NormRank, PermutationNull, QuasiGPF, Sample
from ecf_sklearn._design.orders import RandomOrders
from ecf_sklearn.datasets import make_curves
from ecf_sklearn.power import simulate_power

from .. import literal
from ..helpers import each_scheme, odd_data, small_groups

pytestmark = small_groups


def median_centred(groups):
    return [v - np.median(v, axis=0) for v in groups]


def h(groups, w):
    return kruskal(*(np.round(v**2 @ w * len(v) / (len(v) - 1), 10) for v in groups))[0]


@each_scheme
@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.usefixtures("mean_centring")
def test_norm_rank_and_its_replicates(tied, scheme, curves):
    (X, y), grid = curves, np.arange(8.0) ** 2
    X, grid = (np.round(X[:, :2] / 2), grid[:2]) if tied else (X, grid)
    null = PermutationNull(19, scheme=scheme, random_state=0)
    test = NormRank(null, grid=grid).fit(X, y)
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
    table = simulate_power(tests, make_data, n_runs=100, random_state=0)
    ranks, quasi_f = table["power"]
    assert quasi_f < 0.4 < 0.7 < ranks
