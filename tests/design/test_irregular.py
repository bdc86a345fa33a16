"""Crossed studies with lost trials or missed visits: shuffling moves what it can."""

import tracemalloc
from collections import Counter
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from fdars.datasets import load_sonar
from scipy.stats import chisquare

from ecf_sklearn import (
    ECFWarning,
    NormRank,
    PermutationNull,
    QuasiGPF,
    Sample,
    SizeShape,
)
from ecf_sklearn._design.orders import orders_for
from ecf_sklearn.power import simulate_power

from ..helpers import EVERY, assert_same, labels, small_groups

QUICK = PermutationNull(39, early_stop=2)


def curves_of(subjects, rng=0):
    rng = np.random.default_rng(rng)
    own = rng.normal(size=(subjects.max() + 1, 5))[subjects]
    return 2 * own + rng.normal(size=own.shape)


def lost_trial():
    subjects = np.tile(np.arange(20).repeat(3), 2)[1:]
    return curves_of(subjects), labels((59, 60)), subjects


def missed_visits():
    subjects = np.r_[:24, :20, 4:24]
    return curves_of(subjects), labels((24, 20, 20)), subjects


def test_shuffles_are_uniform_over_what_can_move():
    # Each cell's subject, group and number of curves.
    cells = [(0, 0, 1), (0, 1, 1), (0, 2, 1), (1, 0, 2), (1, 1, 1), (1, 2, 2)]
    cells += [(2, 0, 1), (3, 1, 1), (4, 2, 2)]
    whose, groups, sizes = np.transpose(cells)
    of_row = np.arange(9).repeat(sizes)
    sample = Sample.from_data(curves_of(of_row), groups[of_row], subjects=whose[of_row])
    allowed = {
        (*first, second[0], 1, second[1], *third, 2)
        for first in permutations([0, 1, 2])
        for second in permutations([0, 2])
        for third in permutations([0, 1])
    }

    def groupings(orders):
        new_groups = np.empty((len(orders), 9), dtype=int)
        for new, order in zip(new_groups, orders, strict=True):
            new[of_row[sample.rows[order]]] = groups[of_row[sample.rows]]
        return Counter(map(tuple, new_groups.tolist()))

    listed = orders_for(sample, 999, 0)
    assert groupings(listed.draw(range(listed.size))) == Counter(allowed)
    drawn = groupings(orders_for(sample, 5, 0).draw(range(2400)))
    assert set(drawn) == allowed
    assert chisquare(list(drawn.values())).pvalue > 1e-3


def test_the_factor_is_from_the_subjects_who_are_in_both_groups():
    subjects, y = np.r_[:16, 4:18], labels((16, 14))
    sample = Sample.from_data(curves_of(subjects), y, subjects=subjects)
    v = sample.standardised[np.argsort(sample.rows)]
    first, second = v[4:16], v[16:28]
    r = np.vdot(first, second) / np.linalg.norm(first) / np.linalg.norm(second)
    assert sample.replicate_factor(sample.unitless) == pytest.approx(1 + r / 14)


@pytest.mark.parametrize("Test", EVERY)
@pytest.mark.parametrize("design", [lost_trial, missed_visits])
def test_every_test_takes_them_in_any_order_and_by_any_name(Test, design):
    X, y, subjects = design()
    test = Test(PermutationNull(39), random_state=0)
    expected = Test(PermutationNull(39), random_state=0).fit(X, y, subjects)
    assert "as far as their curves can move" in expected.summary().null
    rows = np.random.default_rng(0).permutation(len(y))
    assert_same(test.fit(X[rows], -y[rows], 7 * subjects[rows] % 29), expected, 1e-7)


def test_with_covariates():
    X, y, subjects = missed_visits()
    speed = np.random.default_rng(1).normal(size=len(y))
    X *= (np.exp(0.3 * speed) * np.where(y == 1, 3, 1))[:, None]
    assert SizeShape(random_state=0).fit(X, y, subjects, covariates=speed).reject_


def test_real_curves_with_missed_visits_hold_their_level():
    sonar = load_sonar(return_fdata=False)[1][:, ::4]
    subjects = np.r_[:24, :19]

    def make_data(rng):
        own, visits = np.split(rng.choice(sonar, 24 + 43, replace=False), [24])
        return 2 * own[subjects] + visits, labels((24, 19)), subjects

    tests = [SizeShape(QUICK), NormRank(QUICK)]
    table = simulate_power(tests, make_data, n_runs=200, random_state=0)
    assert (table["power"] < 0.09).all()


def test_a_group_with_one_curve_a_subject_has_no_share_between_them():
    subjects = np.r_[:30, 30 + np.arange(50).repeat([1] * 30 + [5] * 20)]
    assert (
        SizeShape(QUICK).fit(curves_of(subjects), subjects < 30, subjects).cautions_
        == []
    )


@small_groups
def test_scans_with_one_for_each_control(shared):
    scans = pd.read_csv(shared / "data" / "dti_visits.csv").dropna()
    test = SizeShape(QUICK).fit(scans.iloc[:, 3:], scans["group"], scans["subject"])
    assert not any("shares" in text for text in test.cautions_)


@small_groups
@pytest.mark.parametrize(
    ("alpha", "rows", "subjects"),
    [(0.001, slice(None), None), (0.05, slice(34, 46), np.arange(12) % 6)],
)
def test_size_shape_says_when_alpha_is_out_of_reach(alpha, rows, subjects):
    y = labels((40, 40))
    X = np.random.default_rng(0).normal(size=(80, 6)) * (1 + 999 * y[:, None])
    with pytest.warns(ECFWarning) as caught:
        SizeShape(alpha=alpha, random_state=0).fit(X[rows], y[rows], subjects)
    assert any("one part alone" in str(each.message) for each in caught)


def test_more_replicates_bring_it_within_reach():
    y = labels((40, 40))
    X = np.random.default_rng(0).normal(size=(80, 6)) * (1 + 999 * y[:, None])
    assert SizeShape(PermutationNull(1999), alpha=0.001).fit(X, y).reject_


def test_the_factor_among_three_groups_is_from_each_pairs_own_subjects():
    subjects, y = np.r_[:16, 4:18, 10:22], labels((16, 14, 12))
    sample = Sample.from_data(curves_of(subjects), y, subjects=subjects)
    v = sample.standardised[np.argsort(sample.rows)]
    correlations = []
    for pair in (0, 1), (0, 2), (1, 2):
        both = np.intersect1d(*(subjects[y == i] for i in pair))
        a, b = (v[(y == i) & np.isin(subjects, both)] for i in pair)
        correlations.append(np.vdot(a, b) / np.linalg.norm(a) / np.linalg.norm(b))
    expected = 1 + np.mean(correlations) / 13
    assert sample.replicate_factor(sample.unitless) == pytest.approx(expected)


def test_pairs_that_disagree_do_not_shrink_the_replicates():
    X = curves_of(np.tile(np.arange(12), 2)) * np.repeat([1, -1], 12)[:, None]
    sample = Sample.from_data(X, labels((12, 12)), subjects=np.arange(24) % 12)
    assert sample.replicate_factor(sample.unitless) == 1


@small_groups
def test_subjects_in_two_of_many_groups_take_no_table_of_all_groups_each():
    rng = np.random.default_rng(0)
    y = np.ravel([rng.choice(60, 2, replace=False) for _ in range(2000)])
    subjects = np.arange(4000) // 2
    X = curves_of(subjects)
    tracemalloc.start()
    QuasiGPF(PermutationNull(19)).fit(X, y, subjects)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 2000 * 60**2 / 4
