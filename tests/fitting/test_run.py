"""The one path of every fit: what several tests share, and what stays their own."""

import numpy as np
import pytest
from sklearn.preprocessing import FunctionTransformer

from ecf_sklearn import (
    AutoNull,
    BootstrapNull,
    Levene,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
)
from ecf_sklearn._fitting import run
from ecf_sklearn._fitting.settings import Settings
from ecf_sklearn._input.rows import Data

from ..helpers import labels, small_groups

X = np.random.default_rng(0).normal(size=(48, 5)).cumsum(axis=1)
y = labels((24, 24))
UNEQUAL_TRIALS = np.r_[np.arange(24) // 2, 12 + np.arange(24) // 3]


def prepared(tests, data):
    settings = [
        each if isinstance(each, Settings) else Settings(each) for each in tests
    ]
    return list(run.prepare(settings, data, seed=0))


def test_the_curves_are_read_once_for_each_way_to_read_them():
    bounded = Settings(QuasiFmax(), [FunctionTransformer(np.tanh)])
    tests = [QuasiFmax(), Levene(alpha=0.1), QuasiFmax(grid=[0, 1, 2, 4, 8]), bounded]
    first, second, *others = (fit.source for fit in prepared(tests, Data(X, y)))
    assert first is second
    assert len({id(each) for each in (first, *others)}) == 3


def test_draws_are_shared_by_equal_nulls_and_statistics_of_one_class():
    tests = [
        QuasiFmax(),
        QuasiGPF(AutoNull(n_jobs=2)),
        QuasiGPF(PermutationNull(99)),
        QuasiGPF(BootstrapNull()),
        Levene(),
    ]
    fits = prepared(tests, Data(X, y))
    sets = [[fits.index(fit) for fit in each] for each in run._sharing_draws(fits)]
    assert sets == [[0, 1], [2], [3], [4]]


@small_groups
@pytest.mark.parametrize("subjects", [None, UNEQUAL_TRIALS])
def test_tests_that_run_together_give_what_each_gives_alone(subjects):
    missing = np.where(np.arange(X.size).reshape(X.shape) % 23, X, np.nan)
    tests = [
        Test(null(39), nan_policy="omit", random_state=0)
        for Test in (QuasiFmax, Levene)
        for null in (PermutationNull, BootstrapNull)
    ]
    outcomes = run.run(list(map(Settings, tests)), Data(missing, y, subjects), seed=0)
    for test, outcome in zip(tests, outcomes, strict=True):
        test.fit(missing, y, subjects)
        assert outcome.result.pvalue == test.pvalue_
        assert list(outcome.result.cautions) == test.cautions_


@small_groups
def test_only_permutation_gets_imputed_curves_or_subsamples():
    missing = X.copy()
    missing[3, 2] = np.nan
    tests = [
        QuasiFmax(null(), nan_policy="omit")
        for null in (PermutationNull, BootstrapNull)
    ]
    permuted, flipped = prepared(tests, Data(missing, y, UNEQUAL_TRIALS))
    assert (len(permuted.tested.rows), permuted.tested.present) == (40, None)
    assert flipped.tested is flipped.source.measured
    assert np.count_nonzero(~flipped.tested.present) == 1


def test_workers_are_set_on_a_copy_of_the_null():
    null = PermutationNull(39)
    run.run([Settings(QuasiFmax(null))], Data(X, y), seed=0, n_jobs=2)
    assert null.n_jobs is None
