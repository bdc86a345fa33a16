"""The fast paths against the formulas written literally."""

import pickle
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ecf_sklearn import PermutationNull, QuasiFmax, Sample, TmaxSup
from ecf_sklearn._design.orders import RandomOrders
from ecf_sklearn._statistics.pointwise import PointwiseStatistic
from ecf_sklearn._sweep import gram, plan
from ecf_sklearn._sweep.gram import GramForm
from ecf_sklearn._sweep.reduction import SINGLE_MARGIN, Reduction
from ecf_sklearn._utils import blas

from .. import literal
from ..helpers import (
    HARD_FOR_FLOAT32,
    each_of_four,
    each_scheme,
    four_statistics,
    groups_of,
    labels,
    odd_data,
    small_groups,
)

pytestmark = odd_data

SHAPES = [
    ((2, 2), 1),
    ((5, 3, 7), 6),
    ((4, 6), 37),  # several strips
    ((25, 40), 20),  # the last group by subtraction
    ((30, 45, 9), 5),
    ((150, 140), 3),  # the Gram matrix in strips
    ((2, 3) * 20, 4),  # deviations in place of contrasts
    ((2, 2, 2, 9, 9, 30, 30), 7),  # runs of equal groups, the last run cut short
    ((3, 70), 130),  # tiles in blocks
    ((130, 130, 260, 270), 3),  # several segments
    ((801, 801, 1203), 2),  # sums in pieces, with and without a shorter last one
]


@pytest.fixture(params=["AVX512", "GENERAL"])
def each_layout(request, monkeypatch):
    monkeypatch.setattr(blas, "kernels", lambda: getattr(blas, request.param))


def uneven_data(sizes, n_points):
    rng = np.random.default_rng(0)
    X = rng.standard_t(5, (sum(sizes), n_points)).cumsum(axis=1)
    grid = rng.uniform(0.1, 2, n_points).cumsum() if n_points > 1 else None
    return X, rng.permutation(labels(sizes)), grid


def assert_replicates_are_literal(sizes, n_points, scheme):
    X, y, grid = uneven_data(sizes, n_points)
    sample, recenter = Sample.from_data(X, y, grid), scheme == "recenter"
    orders, statistics = RandomOrders(len(X), 1)(range(6)), four_statistics(sample)
    groups, w = groups_of(sample, X, y), literal.weights(n_points, grid)
    expected = [literal.replicate(groups, order, w, scheme) for order in orders]
    together = PointwiseStatistic.evaluator(statistics, recenter, True).evaluate(orders)
    for name, statistic, shared in zip(
        literal.NAMES, statistics, together, strict=True
    ):
        swept = Reduction(sample, [statistic.kind], recenter=recenter, repeated=True)
        ways = [shared, statistic.replicates(orders, recenter), swept(orders)[0]]
        if name == "L2Norm":
            ways.append(GramForm(sample)(orders, recenter)[0])
        for values in ways:
            wanted = [each[name] for each in expected]
            assert_allclose(statistic.in_data_units(values), wanted, 1e-10, 1e-13)


@each_scheme
@pytest.mark.parametrize(("sizes", "n_points"), SHAPES)
def test_replicates(sizes, n_points, scheme, each_layout):
    assert_replicates_are_literal(sizes, n_points, scheme)


@each_scheme
@pytest.mark.parametrize("kept_points", [0, 100])
@pytest.mark.parametrize("room", [1, 50_000])
@pytest.mark.parametrize("sizes", [(20, 25), (260, 270, 401), (2, 3) * 17])
def test_replicates_on_many_patches(
    sizes, room, kept_points, scheme, each_layout, monkeypatch
):
    monkeypatch.setattr(plan, "_PLANES_BYTES", room)
    monkeypatch.setattr(plan, "_KEPT_POINTS", kept_points)
    monkeypatch.setattr(gram, "_STRIP", 16)
    assert_replicates_are_literal(sizes, 49, scheme)


@each_scheme
def test_a_reduction_gives_the_same_after_other_batches_and_a_pickle(scheme):
    X, y, _ = uneven_data((20, 25), 30)
    sample = Sample.from_data(X, y)
    kinds = [statistic.kind for statistic in four_statistics(sample)]
    make = partial(
        Reduction, sample, kinds, recenter=scheme == "recenter", repeated=True
    )
    used = make()
    for seed, count in enumerate([1, 3, 1, 7, 3, 2, 4, 5, 1]):
        orders = RandomOrders(len(X), seed)(range(count))
        expected = make()(orders)
        assert_array_equal(pickle.loads(pickle.dumps(used))(orders), expected)
        assert_array_equal(used(orders), expected)


@small_groups
@each_of_four
@pytest.mark.parametrize(("sizes", "n_points"), SHAPES)
@pytest.mark.usefixtures("plain_resampling")
def test_fitted_attributes(Test, sizes, n_points):
    X, y, grid = uneven_data(sizes, n_points)
    test = Test(PermutationNull(5), grid=grid, alpha=0.5).fit(X, y)
    groups, w = literal.residual_groups(X, y), literal.weights(n_points, grid)
    ssb, sse, f = literal.surfaces(groups)
    assert_allclose(
        test.statistic_, literal.statistics(groups, w)[Test.__name__], 1e-10
    )
    surface = f if Test.__name__.startswith("Quasi") else ssb
    assert_allclose(test.pointwise_statistic_, surface, 1e-8)
    assert (test.pointwise_statistic_ == test.pointwise_statistic_.T).all()
    assert_allclose(test.effect_size_, w @ (ssb / (ssb + sse)) @ w / w.sum() ** 2)
    assert_allclose(test.pooled_covariance_, literal.pooled(groups))
    assert test.group_sizes_.tolist() == list(sizes)
    for label in test.classes_:
        assert_allclose(test.means_[label], X[y == label].mean(axis=0))
        assert_allclose(test.covariances_[label], np.cov(X[y == label].T))
    peak = sorted(np.unravel_index(surface.argmax(), surface.shape))
    assert test.summary().strongest_difference == tuple(test.grid_[peak])


@small_groups
@each_of_four
@pytest.mark.parametrize("room", [1, 2**20])
def test_the_first_of_equal_peaks_is_the_strongest(Test, room, monkeypatch):
    monkeypatch.setattr(plan, "_PLANES_BYTES", room)
    X, y, _ = uneven_data((8, 9), 20)
    expected = Test(PermutationNull(19)).fit(X, y).summary().strongest_difference
    # Shifted copies have the same residuals, but for rounding.
    copies = np.hstack([X + shift for shift in (0, 0.1, 7)])
    test = Test(PermutationNull(19), grid=np.arange(60) / 19).fit(copies, y)
    assert_allclose(test.summary().strongest_difference, expected)


@each_scheme
@pytest.mark.parametrize("sizes", [(15, 25), (900, 1100), (3,) * 40])
@pytest.mark.parametrize("kind", HARD_FOR_FLOAT32)
def test_single_precision_stays_well_inside_its_margin(
    kind, sizes, scheme, each_layout
):
    X = HARD_FOR_FLOAT32[kind](np.random.default_rng(0), (sum(sizes), 48))
    sample, recenter = Sample.from_data(X, labels(sizes)), scheme == "recenter"
    orders = RandomOrders(len(X), 0)(range(30))
    for statistic in four_statistics(sample):
        single, double = (
            Reduction(sample, [statistic.kind], dtype, recenter=recenter, repeated=True)
            for dtype in (np.float32, np.float64)
        )
        exact = double(orders)
        error = np.abs(single(orders) - exact) / (exact + statistic.typical)
        assert not (error > SINGLE_MARGIN / 4).any()  # NaN is a request to redo
        assert kind != "smooth" or np.isfinite(error).all()


def two_valued(size, ones):
    """Curves whose products are sums of equal terms, which all round one way."""
    column = np.concatenate([np.arange(size) < each for each in ones])
    return Sample.from_data(np.outer(column, np.ones(32)), labels((size,) * len(ones)))


@each_scheme
@pytest.mark.parametrize("size", [50, 400, 2000])
def test_margins_cover_two_valued_data(size, scheme, each_layout):
    for share in np.linspace(0.3, 0.45, 12):
        sample = two_valued(size, [round(share * size)] * 2)
        kinds = [statistic.kind for statistic in four_statistics(sample)]
        typical = [[statistic.typical] for statistic in four_statistics(sample)]
        orders = RandomOrders(2 * size, 0)(range(20))
        make = partial(Reduction, recenter=scheme == "recenter", repeated=True)
        exact = make(sample, kinds, np.float64)(orders)
        values, margins = make(sample, kinds, np.float32).with_margins(orders)
        assert np.isfinite(values).all()
        assert (np.abs(values - exact) < margins / 2 * (exact + typical)).all()


def test_two_valued_data_is_counted_as_in_double():
    statistic = QuasiFmax().make_statistic(two_valued(400, [176, 186]))
    orders = RandomOrders(800, 0)(range(999))
    fast, exact = (
        PointwiseStatistic.evaluator([statistic], True, exact).evaluate(orders)
        for exact in (False, True)
    )
    assert_array_equal(fast >= statistic.observed, exact >= statistic.observed)


@pytest.mark.parametrize("Test", [QuasiFmax, TmaxSup])
def test_replicates_near_the_observed_value_are_redone_in_double(Test):
    X, y, _ = uneven_data((30, 30), 60)
    statistic = Test().make_statistic(Sample.from_data(X, y))
    rng = np.random.default_rng(0)
    tied = [np.r_[30 + rng.permutation(30), rng.permutation(30)] for _ in range(10)]
    orders = np.vstack([tied, RandomOrders(60, 0)(range(10))])
    evaluator = statistic._scaled_evaluator([statistic], True, False, lambda _: 1)
    fast = evaluator.evaluate(orders)[0]
    errors = np.abs(fast / statistic.replicates(orders, True) - 1)
    assert errors[:10].max() < 1e-12 < errors[10:].max() < 1e-4
