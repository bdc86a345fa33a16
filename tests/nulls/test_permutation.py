"""PermutationNull: counting, enumeration, seeds and early stopping."""

from collections import Counter
from functools import partial
from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chisquare

from ecf_sklearn import (
    ECFWarning,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    Sample,
    SizeShape,
)
from ecf_sklearn._design.orders import RandomOrders
from ecf_sklearn.datasets import make_curves

from .. import literal
from ..helpers import (
    each_of_four,
    each_scheme,
    each_test,
    groups_of,
    labels,
    small_groups,
)
from ..own_test import OwnTest


@small_groups
@each_of_four
@each_scheme
@pytest.mark.usefixtures("plain_resampling")
def test_every_test_sees_the_seeds_permutations_and_adds_one(Test, scheme, curves):
    test = Test(PermutationNull(49, scheme=scheme), random_state=3).fit(*curves)
    groups = groups_of(Sample.from_data(*curves), *curves)
    expected = np.array(
        [
            literal.replicate(groups, order, literal.weights(8), scheme)[Test.__name__]
            for order in RandomOrders(35, 3)(range(49))
        ]
    )
    assert_allclose(test.null_distribution_, expected)
    assert test.pvalue_ == (1 + (expected >= test.statistic_).sum()) / 50


def test_orders_are_uniform_and_independent_of_batching():
    orders = RandomOrders(4, seed=0)
    counts = Counter(map(tuple, orders(range(24_000)).tolist()))
    assert set(counts) == set(permutations(range(4)))
    assert chisquare(list(counts.values())).pvalue > 1e-3
    assert_array_equal(orders(range(7, 11)), orders(range(20))[7:11])


@small_groups
@each_of_four
@each_scheme
@pytest.mark.parametrize("sizes", [(3, 3), (2, 4), (2, 3, 2)])
@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.usefixtures("mean_centring")
@pytest.mark.usefixtures("plain_resampling")
def test_tiny_samples_are_enumerated_and_ties_count(Test, scheme, sizes, discrete):
    y = labels(sizes)
    X = np.random.default_rng(0).normal(size=(len(y), 3))
    X = np.round(X) if discrete else X
    groups = literal.residual_groups(X, y)
    expected = np.array(
        [
            literal.replicate(groups, np.argsort(each), literal.weights(3), scheme)[
                Test.__name__
            ]
            for each in set(permutations(y))
        ]
    )
    null = PermutationNull(len(expected), scheme=scheme)
    test = Test(null, alpha=0.3).fit(X, y)
    assert_allclose(np.sort(test.null_distribution_), np.sort(expected), atol=1e-12)
    assert test.pvalue_ == np.mean(expected >= test.statistic_ - 1e-10)
    assert test.summary().pvalue_interval is None


@pytest.mark.parametrize("early_stop", [None, 7])
def test_reject_agrees_with_the_critical_value(early_stop, curves):
    null = PermutationNull(99, early_stop=early_stop)
    for alpha in np.arange(1, 100) / 100:
        test = QuasiGPF(null, alpha=alpha, random_state=0).fit(*curves)
        assert test.reject_ == (test.statistic_ > test.critical_value_)


@pytest.mark.parametrize("seed", [int, np.random.RandomState, np.random.default_rng])
def test_seeds(seed, curves):
    def replicates(null_seed, test_seed):
        null = PermutationNull(30, random_state=null_seed)
        return QuasiGPF(null, random_state=test_seed).fit(*curves).null_distribution_

    assert_array_equal(replicates(None, seed(1)), replicates(seed(1), seed(2)))
    assert (replicates(None, seed(1)) != replicates(None, seed(2))).all()
    assert (replicates(None, None) != replicates(None, None)).all()


@each_test
def test_early_stop_is_besag_and_cliffords(Test):
    Test = partial(Test, part="shape") if Test is SizeShape else Test  # one stop
    X, y = make_curves((10, 12), n_points=10, random_state=0)
    full = Test(random_state=0).fit(X, y)
    stopped = Test(PermutationNull(early_stop=10), random_state=0).fit(X, y)
    used = np.flatnonzero(full.null_distribution_ >= full.statistic_)[9] + 1
    assert_allclose(stopped.null_distribution_, full.null_distribution_[:used])
    assert stopped.pvalue_ == 10 / used


def test_early_stop_leaves_a_small_pvalue_alone():
    X, y = make_curves((90, 90), n_points=10, omega=3.0, random_state=0)
    stopped = QuasiFmax(PermutationNull(early_stop=10), random_state=0).fit(X, y)
    assert stopped.pvalue_ == QuasiFmax(random_state=0).fit(X, y).pvalue_
    assert len(stopped.null_distribution_) == 999


@small_groups
def test_warns_if_alpha_cannot_be_reached(curves):
    with pytest.warns(ECFWarning, match="smallest possible p-value, 0.1 ") as caught:
        test = QuasiGPF(PermutationNull(9)).fit(*curves)
    assert caught[0].filename == __file__
    assert test.critical_value_ == np.inf
    # Of the 20 assignments, the one that swaps the two groups always ties.
    with pytest.warns(ECFWarning, match="0.1 with all 20 assignments.*more curves"):
        QuasiGPF().fit(curves[0][:6], labels((3, 3)))


@small_groups
def test_the_critical_value_agrees_with_the_decision_at_a_tie():
    groups, rng = labels((5, 5)), np.random.default_rng(0)
    for _ in range(600):
        X = rng.normal(size=(10, 5)) * (1 + 2 * groups[:, None])
        test = QuasiFmax().fit(X, groups)
        assert (test.statistic_ > test.critical_value_) == test.reject_


def test_a_replicate_that_is_nan_is_an_error_and_not_a_small_value(curves):
    with pytest.raises(ValueError, match="NaN for a permutation"):
        OwnTest(power=np.nan).fit(*curves)


def test_a_stop_at_the_very_last_large_replicate(curves):
    full = QuasiGPF(PermutationNull(99), random_state=0).fit(*curves)
    large = np.flatnonzero(full.null_distribution_ >= full.statistic_)
    null = PermutationNull(99, early_stop=len(large))
    stopped = QuasiGPF(null, random_state=0).fit(*curves)
    assert stopped.pvalue_ == len(large) / (large[-1] + 1)
