"""Evening out the trials, so that a shuffle can move them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from fdars.datasets import load_sonar
from numpy.testing import assert_array_equal
from sklearn.base import clone

from ecf_sklearn import (
    BootstrapNull,
    L2Norm,
    PermutationNull,
    QuasiFmax,
    Sample,
    SizeShape,
    compare_tests,
    inspection,
    pairwise_tests,
)
from ecf_sklearn._residuals.evening import evened
from ecf_sklearn.power import simulate_power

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


def literal_mobility(groups, sizes):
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
    enough = [literal_mobility(groups, sizes.clip(max=m)) >= 0.75 for m in range(1, 13)]
    m = 1 + np.flatnonzero(enough).max()
    assert 1 < m < 5
    counts = counts_tested(SizeShape(QUICK).fit(X, y, subjects), y, subjects)
    assert_array_equal(counts, sizes.clip(max=m))


@pytest.mark.parametrize(
    "cells",
    [
        [(who, who % 2, 3 + who // 2 % 3) for who in range(24)],
        # Few came back, which no evening out can mend.
        [(who, 0, 2 + who % 3) for who in range(36)]
        + [(3 * w, 1, 2) for w in range(8)],
    ],
)
def test_all_are_tested_where_nothing_is_to_be_gained(cells):
    assert SizeShape(QUICK).fit(*study(cells)).summary().tested is None


@each_test
@pytest.mark.parametrize("cells", [WEEKS, CLINIC])
def test_the_part_depends_on_no_seed_order_or_name(Test, cells):
    X, y, subjects = study(cells)
    expected = Test(QUICK, random_state=0).fit(X, y, subjects)
    rows = np.random.default_rng(0).permutation(len(y))
    test = Test(QUICK, random_state=0).fit(X[rows], -y[rows], -subjects[rows])
    assert_same(test, expected, 1e-7)
    other = Test(QUICK, random_state=1).fit(X, y, subjects)
    assert_array_equal(other._result.sample.rows, expected._result.sample.rows)


@odd_data
@pytest.mark.parametrize("variation", ["total", "within"])
@pytest.mark.parametrize("cells", [WEEKS, CLINIC])
@pytest.mark.parametrize(("gaps", "adjusts"), [(0, False), (0.05, False), (0.05, True)])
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
    assert "bootstrap" in by_default.summary().null
    for name in "covariances_", "means_", "group_sizes_":
        assert_array_equal(getattr(test, name), getattr(by_default, name))
    assert np.isfinite(inspection.curve_spreads(test)["spread"]).all()
    assert test.pointwise_statistic_.max() == pytest.approx(test.statistic_)
    summary = test.summary()
    assert (summary.groups, summary.tested) == ({0: 60, 1: 24}, {0: 24, 1: 24})
    for text in repr(summary), summary.report():
        assert "48 of the 84 curves" in text


def test_no_design_keeps_its_longer_trials_more_often_than_its_shorter():
    kept = []
    for seed in range(200):
        X, y, subjects = study(WEEKS, seed)
        sample = Sample.from_data(X, y, subjects=subjects)
        rows = evened(sample, sample.standardised)
        kept.append(np.isin(np.arange(24, 84), rows))  # the weekdays, by length
    assert np.abs(np.mean(kept, axis=0) - 2 / 5).max() < 0.15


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


@pytest.mark.parametrize("cells", [WEEKS, CLINIC])
def test_real_curves_hold_their_level_and_a_doubled_sd_is_found(cells):
    sonar = load_sonar(return_fdata=False)[1][:, ::6]
    _, y, subjects = study(cells)

    def rate(factor, runs):
        def make_data(rng):
            X = rng.permutation(sonar)[subjects] + rng.choice(sonar, len(y))
            return X * np.where(y, factor, 1)[:, None], y, subjects

        table = simulate_power(SizeShape(QUICK), make_data, n_runs=runs, random_state=0)
        return table["power"][0]

    assert rate(1, 150) < 0.09
    assert rate(2, 30) > 0.6
