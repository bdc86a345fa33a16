"""Balanced subsampling of unequal trials, repeated 15 times."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone

from ecf_sklearn import (
    BootstrapNull,
    ECFWarning,
    FPCAProjection,
    L2Norm,
    NormRank,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    SizeShape,
    compare_tests,
    inspection,
    pairwise_tests,
)
from ecf_sklearn._fitting.source import SampleSource
from ecf_sklearn._input.rows import Data
from ecf_sklearn._utils import progress
from ecf_sklearn._utils.checks import draw_seed

from ..helpers import assert_same, each_test, odd_data, small_groups

pytestmark = small_groups
QUICK = PermutationNull(39, early_stop=2)


def study(cells, rng=0):
    """From each cell's subject, group and number of curves."""
    rng = np.random.default_rng(rng)
    whose, groups, sizes = np.transpose(cells)
    subjects = whose.repeat(sizes)
    X = rng.normal(size=(whose.max() + 1, 6))[subjects]
    X += rng.normal(size=X.shape)
    X.flags.writeable = False
    return X, groups.repeat(sizes), subjects


WEEKS = [(who, group, size) for who in range(12) for group, size in enumerate((5, 2))]
# The controls gave 1 to 5 curves, and the patients 12.
CLINIC = [(who, 0, 1 + who % 5) for who in range(20)]
CLINIC += [(who, 1, 12) for who in range(20, 30)]


def counts_tested(test, y, subjects):
    rows = test._result.sample.rows
    return pd.Series(1, [subjects[rows], y[rows]]).groupby(level=[0, 1]).sum()


def literal_exchangeable_share(groups, sizes):
    """For subjects who are each in one group."""
    table = pd.crosstab(sizes, groups).to_numpy()
    stay = np.sum(table**2 / table.sum(axis=1, keepdims=True))
    n = len(groups)
    return (n - stay) / (n - np.sum(table.sum(axis=0) ** 2) / n)


def test_a_subject_in_several_groups_keeps_as_many_as_in_its_smallest():
    cells = [(who, g, 2 + (who + 2 * g) % 5) for who in range(12) for g in range(3)]
    X, y, subjects = study(cells)
    counts = counts_tested(SizeShape(QUICK).fit(X, y, subjects), y, subjects).unstack()
    given = np.reshape([size for *_, size in cells], (12, 3))
    assert_array_equal(counts, given.min(axis=1, keepdims=True).repeat(3, axis=1))


def test_the_others_keep_the_most_at_which_three_quarters_move():
    X, y, subjects = study(CLINIC)
    _, groups, sizes = np.transpose(CLINIC)
    enough = [
        literal_exchangeable_share(groups, sizes.clip(max=m)) >= 0.75
        for m in range(1, 13)
    ]
    m = 1 + np.flatnonzero(enough).max()
    assert 1 < m < 5
    counts = counts_tested(SizeShape(QUICK).fit(X, y, subjects), y, subjects)
    assert_array_equal(counts, sizes.clip(max=m))


@pytest.mark.parametrize(
    "cells",
    [
        [(who, who % 2, 3 + who // 2 % 3) for who in range(24)],
        # Few came back, which no subsample can mend.
        [(who, 0, 2 + who % 3) for who in range(36)]
        + [(3 * w, 1, 2) for w in range(8)],
    ],
)
def test_all_are_tested_where_nothing_is_to_be_gained(cells):
    assert SizeShape(QUICK).fit(*study(cells)).summary().tested is None


@each_test
@pytest.mark.parametrize("cells", [WEEKS, CLINIC])
def test_the_result_depends_on_no_order_name_unit_or_worker(Test, cells):
    X, y, subjects = study(cells)
    expected = Test(PermutationNull(39), random_state=0).fit(X, y, subjects)
    rows = np.random.default_rng(0).permutation(len(y))
    test = Test(PermutationNull(39, n_jobs=2), random_state=0)
    test.fit(7 * X[rows], -y[rows], -subjects[rows])
    assert_array_equal(
        test._result.subsample_pvalues, expected._result.subsample_pvalues
    )
    tested = rows[test._result.sample.rows]
    assert_array_equal(tested, expected._result.sample.rows)


def subsample_rows(X, y, subjects, random_state=0):
    reading = SampleSource.read(Data(X, y, subjects), None, "total", "raise")
    seed = draw_seed(random_state)
    return [np.sort(reading.subsample(seed, number).rows) for number in range(15)]


@pytest.mark.parametrize("Test", [QuasiFmax, SizeShape])
def test_the_pvalue_is_the_median_of_15_tests_of_those_rows_alone(Test):
    X, y, subjects = study(CLINIC)
    X = X * np.where(y, 1.2, 1)[:, None]
    template = Test(PermutationNull(199), random_state=0)
    test = clone(template).fit(X, y, subjects)
    parts = subsample_rows(X, y, subjects)
    assert len({part.tobytes() for part in parts}) == 15
    alone = [clone(template).fit(X[part], y[part], subjects[part]) for part in parts]
    pvalues = np.sort([each.pvalue_ for each in alone])
    assert test.pvalue_ == pvalues[7]
    replicates = test.null_distribution_
    (median,) = [
        e for e in alone if np.allclose(e.null_distribution_, replicates, 1e-4)
    ]
    assert median.pvalue_ == test.pvalue_
    assert median.statistic_ == pytest.approx(test.statistic_)
    intervals = (pvalues[3], pvalues[11]), median.summary().pvalue_interval
    assert test.summary().pvalue_interval == max(intervals, key=np.ptp)


def test_the_binomial_interval_counts_if_it_is_wider():
    X, y, subjects = study(CLINIC)
    test = SizeShape(PermutationNull(99), part="size")
    summary = test.fit(X * np.where(y, 9, 1)[:, None], y, subjects).summary()
    assert summary.pvalue_interval == pytest.approx((0, 1 - 0.025 ** (1 / 99)))


def test_rounded_curves_and_another_seed_give_a_similar_pvalue():
    cells = [(who, 0, 2 + who % 4) for who in range(12)]
    cells += [(who, 1, who - 4) for who in range(12, 24)]
    ratios = []
    for seed in range(12):
        X, y, subjects = study(cells, seed)
        X = X * np.where(y, 1.15, 1)[:, None]
        test = NormRank(PermutationNull(99))
        first = test.set_params(random_state=0).fit(X, y, subjects).pvalue_
        second = test.set_params(random_state=1).fit(X.round(1), y, subjects).pvalue_
        ratios.append(max(first / second, second / first))
    assert np.sum(np.array(ratios) > 3) <= 1


@odd_data
@pytest.mark.parametrize("n_components", [1, 2])
def test_a_subsample_that_cannot_be_tested_is_passed_over(n_components):
    X, y, subjects = study(WEEKS)
    X = X[:, :n_components].copy()
    X[1:, -1] = 0  # all but one of a subject's five trials, of which two are drawn
    test = FPCAProjection(PermutationNull(19), n_components=3, random_state=0)
    with pytest.raises(ValueError, match=r"n_components=3|Every column"):
        test.fit(X, y, subjects)
    test.set_params(n_components=n_components).fit(X, y, subjects)
    count = len(test._result.subsample_pvalues)
    assert 1 < count < 15
    assert f"{count} random balanced subsamples" in test.summary().report()


def test_the_bar_and_the_warning_of_a_long_fit_count_all_subsamples(
    capsys, monkeypatch
):
    data = study(WEEKS)
    L2Norm(PermutationNull(99, verbose=1)).fit(*data)
    shown = capsys.readouterr().err
    assert "1485/1485" in shown
    assert "/99 " not in shown
    clock = itertools.count(step=10)  # seconds for each subsample
    monkeypatch.setattr(progress, "monotonic", lambda: next(clock))
    with pytest.warns(ECFWarning, match="about 2 minutes"):
        L2Norm(PermutationNull(99)).fit(*data)


@odd_data
@pytest.mark.parametrize("variation", ["total", "within"])
@pytest.mark.parametrize("cells", [WEEKS, CLINIC])
@pytest.mark.parametrize(("gaps", "adjusts"), [(0, False), (0.05, False), (0.05, True)])
@pytest.mark.usefixtures("common_lines")
def test_it_is_the_test_of_those_rows_alone(cells, variation, gaps, adjusts):
    X, y, subjects = study(cells)
    rng = np.random.default_rng(1)
    X = np.where(rng.random(X.shape) < gaps, np.nan, X)
    speed = rng.normal(size=len(y))
    test = L2Norm(PermutationNull(39), variation=variation, nan_policy="omit")
    test.set_params(random_state=0)

    def fit(rows):
        covariates = speed[rows] if adjusts else None
        return clone(test).fit(X[rows], y[rows], subjects[rows], covariates=covariates)

    whole = fit(slice(None))
    part = fit(np.sort(whole._result.sample.rows))
    assert part.summary().tested is None
    assert_same(whole, part, 1e-6)


def test_estimates_use_every_curve_and_the_summary_says_what_was_tested():
    X, y, subjects = study(WEEKS)
    fitted = QuasiFmax(PermutationNull(), random_state=0).fit(X, y, subjects)
    test = pickle.loads(pickle.dumps(fitted))
    by_default = QuasiFmax().fit(X, y, subjects)
    assert isinstance(by_default.null_, BootstrapNull)
    for name in "covariances_", "means_", "group_sizes_":
        assert_array_equal(getattr(test, name), getattr(by_default, name))
    assert np.isfinite(inspection.curve_spreads(test)["spread"]).all()
    assert test.pointwise_statistic_.max() == pytest.approx(test.statistic_)
    summary = test.summary()
    assert (summary.groups, summary.tested) == ({0: 60, 1: 24}, {0: 24, 1: 24})
    for text in repr(summary), summary.report():
        assert "15 random balanced subsamples, each of 48 of the 84 curves" in text
    assert summary.pvalue_interval == fitted.summary().pvalue_interval


def test_every_trial_is_drawn_about_equally_often():
    X, y, subjects = study(WEEKS)
    parts = [
        each for seed in range(14) for each in subsample_rows(X, y, subjects, seed)
    ]
    kept = np.bincount(np.concatenate(parts)) / len(parts)
    assert np.abs(kept[y == 0] - 2 / 5).max() < 0.15


def test_in_tables():
    X, y, subjects = study(WEEKS)
    shuffling = [SizeShape(random_state=0), L2Norm(PermutationNull())]
    expected = clone(shuffling[0]).fit(X, y, subjects).pvalue_
    table = compare_tests(shuffling, X, y, subjects=subjects)
    assert (table["pvalue"][0], table["correction"][0]) == (expected, "westfall-young")
    table = compare_tests(
        [L2Norm(BootstrapNull()), *shuffling], X, y, subjects=subjects
    )
    assert table["pvalue"][1] == expected
    assert pairwise_tests(shuffling[0], X, y, subjects=subjects)["pvalue"] == expected


def test_min_p_adjusts_each_subsample_and_takes_the_median():
    X, y, subjects = study(CLINIC)
    X = X * np.where(y, 1.3, 1)[:, None]
    null = PermutationNull(99)
    tests = [QuasiGPF(null), QuasiFmax(null), QuasiFmax(null, alpha=0.1)]

    def table_of(rows):
        data = X[rows], y[rows]
        return compare_tests(tests, *data, subjects=subjects[rows], random_state=0)

    table = table_of(slice(None))
    alone = [
        table_of(part)["adjusted_pvalue"] for part in subsample_rows(X, y, subjects)
    ]
    assert_array_equal(table["adjusted_pvalue"], np.median(alone, axis=0))
    assert "median over 15 random balanced subsamples" in table.report()


@pytest.mark.parametrize("tool", [pairwise_tests, compare_tests])
def test_a_decision_between_the_4th_and_the_12th_pvalue_could_turn(tool):
    X, y, subjects = study(CLINIC)
    test = L2Norm(PermutationNull(1999), random_state=0).fit(X, y, subjects)
    low, high = test.summary().pvalue_interval
    for alpha, could_turn in (low, True), (high, False):
        table = tool(test.set_params(alpha=alpha), X, y, subjects=subjects)
        assert table["could_turn"][0] == could_turn
        assert ("may not settle it" in repr(table)) == could_turn


def test_one_group_with_trials_beside_many_without_is_subsampled_too():
    subjects = np.arange(60).repeat([10] * 10 + [1] * 50)
    rejections = 0
    for seed in range(6):
        X = np.random.default_rng(seed).normal(size=(150, 60))
        test = L2Norm(PermutationNull(39), random_state=0)
        rejections += test.fit(X, subjects // 10, subjects).reject_
    assert set(test.summary().tested.values()) == {10}
    assert rejections <= 1
