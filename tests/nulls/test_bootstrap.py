"""BootstrapNull and missing values, against the formulas written literally."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.utils import get_tags

from ecf_sklearn import (
    AsymptoticNull,
    BootstrapNull,
    ChiSquareNull,
    CovarianceTest,
    DataWarning,
    L2Norm,
    OperatorDistance,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    Sample,
    Statistic,
    _sample,
    compare_tests,
    pairwise_tests,
)
from ecf_sklearn._design.orders import random_signs
from ecf_sklearn._statistics.pointwise import PointwiseStatistic
from ecf_sklearn._sweep import WildGram, WildSweep, products
from ecf_sklearn.datasets import make_curves

from .. import literal
from ..helpers import (
    FOUR,
    HARD_FOR_FLOAT32,
    assert_same,
    each_of_four,
    four_statistics,
    labels,
    odd_data,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*left out, since some group")
GRID = np.array([0, 1, 2, 4, 5, 8, 9.0])


def study(repeated=False, gaps=False):
    rng = np.random.default_rng(0)
    y = rng.permutation(labels((22, 31, 26)))
    X = rng.standard_t(6, (len(y), 7)).cumsum(axis=1) + y[:, None]
    if gaps:
        X[rng.random(X.shape) < 0.15] = np.nan
        X[np.flatnonzero(y == 0)[2:], 6] = np.nan  # a column with too few curves
        X[np.flatnonzero(y == 1)[:15], 0] = np.nan  # and a pair of columns
        X[np.flatnonzero(y == 1)[15:], 1] = np.nan
    return X, y, rng.integers(24, size=len(y)) if repeated else None


@pytest.mark.parametrize("repeated", [False, True])
@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("strip", [1, 5, 512])
@pytest.mark.usefixtures("plain_resampling")
def test_replicates_are_the_formulas(repeated, gaps, strip, monkeypatch):
    monkeypatch.setattr(products, "_STRIP_POINTS", strip)
    X, y, subjects = study(repeated, gaps)
    sample = Sample.from_data(X, y, GRID, subjects=subjects, nan_policy="omit")
    signs, w = random_signs(sample.n_subjects, 3, range(19)), literal.weights(7, GRID)
    whose = np.arange(len(y)) if subjects is None else sample.subjects
    by_row = signs[:, whose[np.argsort(sample.rows)]]
    if repeated:  # the sample's numbers name the caller's subjects, one to one
        pairs = set(zip(subjects[sample.rows], whose, strict=True))
        assert len(pairs) == len(set(subjects)) == sample.n_subjects
    expected = [literal.with_gaps(X, y, w, row, subjects) for row in by_row]
    for Test in FOUR:
        test = Test(BootstrapNull(19), grid=GRID, nan_policy="omit", random_state=3)
        test.fit(X, y, subjects)
        wanted = np.array([each[Test.__name__] for each in expected])
        assert_allclose(test.null_distribution_, wanted, 1e-10)
        observed = literal.with_gaps(X, y, w, None, subjects)
        assert_allclose(test.statistic_, observed[Test.__name__])
        assert test.pvalue_ == (1 + (wanted >= test.statistic_).sum()) / 20
    statistic = L2Norm().make_statistic(sample)
    for way in [WildSweep(sample, [statistic.kind])] + [WildGram(sample)] * (not gaps):
        values = statistic.in_data_units(way(signs)[0])
        assert_allclose(values, [each["L2Norm"] for each in expected], 1e-10)


def test_wide_curves_take_the_gram_matrix_however_many_they_are(monkeypatch):
    monkeypatch.setattr(_sample, "_GRAM_CURVES", 10)
    for n_points, fits in (19, False), (20, True):
        sample = Sample.from_data(*make_curves(n_points=n_points, random_state=0))
        assert np.isfinite(WildGram(sample).cost) == fits


def test_signs_are_fair_and_independent_of_batching():
    signs = random_signs(70, 0, range(20_000))
    assert set(signs.flat) == {-1, 1}
    assert np.abs(signs.T @ signs / 20_000 - np.eye(70)).max() < 5 / np.sqrt(20_000)
    assert_array_equal(random_signs(70, 0, range(7, 11)), signs[7:11])


@odd_data
@pytest.mark.parametrize("sizes", [(15, 25), (900, 1100), (3,) * 40])
@pytest.mark.parametrize("kind", HARD_FOR_FLOAT32)
def test_single_precision_stays_well_inside_its_margin(kind, sizes):
    X = HARD_FOR_FLOAT32[kind](np.random.default_rng(0), (sum(sizes), 24))
    sample = Sample.from_data(X, labels(sizes))
    statistics = four_statistics(sample)
    kinds = [each.kind for each in statistics]
    signs = random_signs(len(X), 0, range(40))
    exact = WildSweep(sample, kinds)(signs)
    values, margin = WildSweep(sample, kinds, np.float32).with_margins(signs)
    error = np.abs(values - exact) / (exact + [[each.typical] for each in statistics])
    assert not (error > margin / 4).any()  # NaN is a request to redo
    assert kind != "smooth" or np.isfinite(error).all()


def test_single_precision_counts_as_double_does():
    sample = Sample.from_data(*make_curves(n_points=60, random_state=0))
    statistics = four_statistics(sample)
    signs, found = random_signs(80, 0, range(2000)), [[s.observed] for s in statistics]
    fast, exact = (
        PointwiseStatistic.wild_evaluator(statistics, exact).evaluate(signs)
        for exact in (False, True)
    )
    assert (fast != exact).any()
    assert_array_equal(fast >= found, exact >= found)


def test_early_stop_pointwise_pvalues_and_min_p():
    X, y, _ = study()
    full = QuasiFmax(BootstrapNull(), random_state=0).fit(X, y)
    assert full.pointwise_pvalues_.min() == full.pvalue_
    stopped = QuasiFmax(BootstrapNull(early_stop=5), random_state=0).fit(X, y)
    used = np.flatnonzero(full.null_distribution_ >= full.statistic_)[4] + 1
    assert stopped.pvalue_ == 5 / used
    table = compare_tests([full, QuasiFmax(BootstrapNull())], X, y)
    assert table["correction"][0] == "westfall-young"
    assert_allclose(table["adjusted_pvalue"], full.pvalue_)
    assert compare_tests([full, QuasiFmax()], X, y)["correction"][0] == "holm"


def test_a_test_that_it_does_not_suit_says_so():
    with pytest.raises(ValueError, match=r"BootstrapNull.*does not suit"):
        OperatorDistance(BootstrapNull()).fit(*study())


@each_of_four
def test_omit_changes_nothing_without_gaps(Test):
    X, y, _ = study()
    omitting = Test(nan_policy="omit", random_state=0).fit(X, y)
    assert_same(omitting, Test(random_state=0).fit(X, y))
    assert omitting.summary().left_out is None


def test_surfaces_and_summary_with_gaps():
    X, y, _ = study(gaps=True)
    before = X.copy()
    test = QuasiFmax(BootstrapNull(), nan_policy="omit", random_state=0).fit(X, y)
    assert_array_equal(X, before)
    counts = np.array([np.isfinite(p).sum(axis=0) for p in literal.products(X, y)])
    sums = np.array([np.nansum(p, axis=0) for p in literal.products(X, y)])
    dof = np.where(counts.min(axis=0) < 3, np.nan, counts - 1)
    assert_allclose(test.covariances_, sums / dof)
    assert_allclose(test.pooled_covariance_, sums.sum(axis=0) / dof.sum(axis=0))
    assert_allclose(test.means_, [np.nanmean(X[y == i], axis=0) for i in range(3)])
    assert test.pointwise_statistic_.max() == pytest.approx(test.statistic_)
    assert (test.pointwise_pvalues_[np.isnan(dof[0])] == 1).all()
    assert not test.constant_points_.any()
    assert 0 < test.effect_size_ < 1
    thin = counts < np.array([10, 10, 10])[:, None, None]
    assert test.summary().left_out == thin.any(axis=0).mean()
    summary = QuasiGPF(BootstrapNull(), nan_policy="omit").fit(X, y).summary()
    assert summary.left_out == 15 / 49
    assert "30.6% of the pairs of points" in repr(summary)
    assert "bootstrap" in summary.null
    assert test.score(X, y) == pytest.approx(-np.log10(test.pvalue_))
    assert len(pairwise_tests(test, X, y)["pvalue"]) == 3


def test_an_empty_row_is_left_out():
    X, y, _ = study(gaps=True)
    test = QuasiGPF(nan_policy="omit", random_state=0)
    expected = test.fit(X, y).pvalue_
    with pytest.warns(DataWarning, match=r"row 79 .*no value at all"):
        test.fit(np.vstack([X, X[:1] * np.nan]), [*y, 0])
    assert test.pvalue_ == expected
    with pytest.raises(ValueError, match="Group 3 has fewer than two curves with any"):
        test.fit(np.vstack([X, X[:2] * np.nan]), [*y, 3, 3])


@pytest.mark.parametrize("Null", [ChiSquareNull, AsymptoticNull])
def test_other_nulls_refuse_gaps_and_their_tags_say_so(Null):
    test = QuasiGPF(Null(), nan_policy="omit")
    with pytest.raises(ValueError, match="BootstrapNull"):
        test.fit(*study(gaps=True))
    assert not get_tags(test).input_tags.allow_nan
    for null in None, PermutationNull():
        assert get_tags(test.set_params(null=null)).input_tags.allow_nan


def test_what_omit_does_not_excuse():
    X, y, _ = study(gaps=True)
    test = QuasiGPF(nan_policy="omit")
    with pytest.raises(ValueError, match="infinity"):
        test.fit(np.nan_to_num(X, nan=np.inf), y)
    with pytest.raises(ValueError, match="3 values in every group"):
        test.fit(np.c_[X[:, 6], np.ones(len(X))], y)
    with pytest.raises(ValueError, match="nan_policy must be"):
        QuasiGPF(nan_policy="drop").fit(X, y)


def test_real_visits_with_gaps(shared):
    frame = pd.read_csv(shared / "data" / "dti_visits.csv")
    X, y, subjects = frame.iloc[:, 3:], frame["group"], frame["subject"]
    test = QuasiGPF(BootstrapNull(19), nan_policy="omit").fit(X, y, subjects)
    expected = literal.with_gaps(X.to_numpy(), y.to_numpy(), literal.weights(55))
    assert test.statistic_ == pytest.approx(expected["QuasiGPF"])
    assert test.summary().subjects == {"control": 42, "ms": 100}


class BySigns(Statistic):
    """The difference of two groups' mean squares."""

    def terms(self):
        sample = self.sample
        there = 1 if sample.present is None else sample.present.mean(axis=1)
        squares = (sample.weighted**2).sum(axis=1) / there
        return (squares - squares.mean()) * np.repeat(
            [1, -1] / sample.sizes, sample.sizes
        )

    def replicates(self, orders, recenter):
        return np.full(len(orders), abs(self.terms().sum()))

    def wild_replicates(self, signs):
        return np.abs(signs @ self.terms())


class ByEvaluator(Statistic):
    terms, replicates = BySigns.terms, BySigns.replicates

    @classmethod
    def wild_evaluator(cls, statistics, exact):
        terms = np.bincount(statistics[0].sample.subjects, statistics[0].terms())
        usual = super().wild_evaluator(statistics, exact)
        return usual._replace(evaluate=lambda signs: np.abs(signs @ terms)[None])


def test_a_users_statistic_with_a_bootstrap_takes_gaps_and_unequal_trials():
    class Own(CovarianceTest):
        def __init__(self, Kind, nan_policy="omit", null=None, random_state=0):
            super().__init__(null, random_state=random_state)
            self.Kind, self.nan_policy = Kind, nan_policy

        def make_statistic(self, sample):
            return self.Kind(sample)

    X, y, subjects = study(repeated=True, gaps=True)
    X, y, subjects = X[y > 0], y[y > 0], subjects[y > 0]
    for curves in X, np.nan_to_num(X):
        first, second = (
            Own(K).fit(curves, y, subjects) for K in (BySigns, ByEvaluator)
        )
        assert "bootstrap resamples of subjects" in first.summary().null
        assert_allclose(first.null_distribution_, second.null_distribution_)
    assert get_tags(first).input_tags.allow_nan
    with pytest.raises(ValueError, match="NaN"):
        Own(BySigns, "raise").fit(X, y, subjects)


def test_batches_are_sized_by_subjects_and_not_by_curves(monkeypatch):
    passes, run = [], WildSweep.__call__
    monkeypatch.setattr(WildSweep, "__call__", lambda *a: passes.append(1) or run(*a))
    X, s = np.random.default_rng(0).normal(size=(100_000, 2)), np.arange(100_000) % 100
    QuasiGPF(BootstrapNull()).fit(X, s % 2, s)
    assert len(passes) <= 2
