"""A match is kept only if the shifted groups pass for one sample."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from fdars.datasets import load_tecator
from numpy.testing import assert_array_equal
from sklearn.base import clone

from ecf_sklearn import (
    BootstrapNull,
    NormRank,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    SizeShape,
)
from ecf_sklearn._design.orders import RandomOrders
from ecf_sklearn._residuals import robust_centring
from ecf_sklearn._residuals.kernel_test import kernel_test_accepts
from ecf_sklearn.power import simulate_power

from ..helpers import FOUR, labels, odd_data, small_groups
from .test_robust_centring import each_null, is_robust, lumpy

pytestmark = small_groups


def literal_pvalue(rows, groups):
    pairs = np.array(list(combinations(range(len(rows)), 2)))
    squares = np.sum((rows[pairs[:, 0]] - rows[pairs[:, 1]]) ** 2, axis=1)
    closeness = 1 / (1 + squares / (0.2 * np.median(squares)))

    def statistic(order):
        first, second = groups[np.argsort(order)][pairs].T
        return sum(
            count * closeness[(first == i) & (second == i)].mean()
            for i, count in enumerate(np.bincount(groups))
        )

    observed = statistic(np.arange(len(rows)))
    shuffled = np.array(list(map(statistic, RandomOrders(len(rows), 0)(range(199)))))
    return (1 + np.sum(shuffled >= observed * (1 - 1e-9))) / 200


@pytest.mark.parametrize("sizes", [(7, 7), (2, 9), (5, 8, 12), (2,) * 8])
def test_the_decision_is_that_of_the_formula(sizes):
    rng, groups = np.random.default_rng(0), labels(sizes)
    found, expected = [], []
    for apart in np.linspace(0, 1.5, 25):
        rows = rng.normal(size=(len(groups), 3)) + apart * (groups[:, None] % 2)
        found.append(kernel_test_accepts(rows, groups))
        expected.append(literal_pvalue(rows, groups) > 0.1)
    assert found == expected
    assert 0 < sum(found) < 25


@pytest.mark.parametrize("design", ["trials", "gaps", "covariates", "four groups"])
def test_a_fit_is_robust_just_if_its_shifted_subjects_pass(design):
    y = labels((8,) * 4 if design == "four groups" else (9, 12))
    subjects = np.arange(len(y)).repeat(1 + 2 * (design == "trials"))
    y, found, expected = y[subjects], [], []
    for seed, factor in enumerate(np.geomspace(1, 6, 20)):
        rng = np.random.default_rng(seed)
        X = lumpy(subjects.max() + 1, rng)[subjects] + lumpy(len(y), rng) / 9
        X[y == 0] *= factor
        X[rng.random(X.shape) < 0.05 * (design == "gaps")] = np.nan
        age = rng.normal(size=len(y)) if design == "covariates" else None
        test = QuasiGPF(BootstrapNull(19), nan_policy="omit")
        sample = test.fit(X, y, subjects, covariates=age)._result.sample
        shifted = robust_centring.robustly_centred(
            sample, sample.standardised, sample.weights, False
        )
        if shifted is None:
            continue
        if sample.present is not None:
            shifted[~sample.present] = np.nan
        # A subject with no value at a point is at its group's mean there.
        centres = pd.DataFrame(shifted).groupby(sample.row_codes).transform("mean")
        by_subject = pd.DataFrame(shifted).fillna(centres)
        rows = by_subject.groupby(sample.row_subjects, sort=False).mean().to_numpy()
        found.append(is_robust(test))
        expected.append(literal_pvalue(rows, sample.visit_codes) > 0.1)
    assert found == expected
    assert 0 < sum(found) < len(found)


@pytest.mark.parametrize("sizes", [(20,) * 60, (2,) * 600, (20, 300, 400)])
def test_many_rows_are_told_from_one_sample_too(sizes):
    groups = labels(sizes)
    rows = np.random.default_rng(0).normal(size=(len(groups), 3))
    means = pd.DataFrame(rows).groupby(groups).transform("mean").to_numpy()
    assert kernel_test_accepts(rows - means, groups)
    rows[: len(groups) // 10] /= 100
    assert not kernel_test_accepts(rows, groups)


@odd_data
def test_rows_that_mostly_coincide():
    groups = labels((10, 30))
    rows = np.zeros((40, 2))
    assert kernel_test_accepts(rows, groups)
    rows[:10] = np.random.default_rng(0).normal(size=(10, 2))
    assert not kernel_test_accepts(rows, groups)


def far_apart():
    y = labels((10, 10))
    return lumpy(20, np.random.default_rng(0)) * np.where(y, 1, 100)[:, None], y


@odd_data
@pytest.mark.parametrize(
    "test",
    [
        *(Test(Null()) for Test in FOUR for Null in (PermutationNull, BootstrapNull)),
        NormRank(PermutationNull()),
    ],
)
def test_a_match_that_failed_leaves_the_unmatched_replicates(test, request):
    fitted = clone(test).set_params(random_state=0).fit(*far_apart())
    request.getfixturevalue("mean_centring")
    plain = clone(fitted).fit(*far_apart())
    assert not is_robust(fitted)
    assert_array_equal(fitted.null_distribution_, plain.null_distribution_)


@odd_data
def test_the_shape_part_is_robust_all_the_same():
    assert is_robust(SizeShape().fit(*far_apart()))


@odd_data
@each_null
def test_order_labels_and_units_decide_nothing(Null):
    rng, y, found = np.random.default_rng(0), labels((9, 9, 12)), set()
    test = QuasiFmax(Null(99), random_state=0)
    for factor in np.geomspace(1, 6, 12):
        X = lumpy(30, rng) * np.where(y, 1, factor)[:, None]
        expected = clone(test).fit(X, y)
        rows = rng.permutation(30)
        test.fit(X[rows] * np.logspace(-5, 5, 10), -y[rows], np.arange(30))
        assert test.summary().null == expected.summary().null
        assert test.pvalue_ == expected.pvalue_
        found.add(is_robust(test))
    assert found == {True, False}


@odd_data
def test_power_on_real_spectra_does_not_fall_as_the_difference_grows():
    spectra = np.unique(load_tecator(return_fdata=False)[1][:, ::10], axis=0)
    y = labels((7, 7))
    tests = [Test(PermutationNull(99, early_stop=5)) for Test in (QuasiFmax, QuasiGPF)]

    def power(factor):
        def make_data(rng):
            X = rng.choice(spectra, 14, replace=False)
            return X * np.where(y, 1, factor)[:, None], y

        return simulate_power(tests, make_data, n_runs=60, random_state=0)["power"]

    assert (power(100) >= np.maximum(power(4), 0.85)).all()
