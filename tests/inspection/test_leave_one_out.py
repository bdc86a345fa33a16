import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from ecf_sklearn import (
    AutoNull,
    BootstrapNull,
    ChiSquareNull,
    ECFWarning,
    L2Norm,
    Levene,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
)
from ecf_sklearn._utils import progress
from ecf_sklearn.inspection import leave_one_out

from ..helpers import each_test, labels, odd_data, small_groups
from ..test_stored import load

pytestmark = [small_groups, odd_data]
FEW = AutoNull(39)


def assert_as_by_hand(test, X, y, subjects=None, covariates=None):
    table = leave_one_out(test.fit(X, y, subjects, covariates=covariates))
    whose = np.arange(len(X)) if subjects is None else subjects
    assert sorted(table["subject"]) == sorted(set(whose))
    for row in 0, -1:
        kept = whose != table["subject"][row]
        again = clone(test).fit(
            X[kept],
            y[kept],
            None if subjects is None else subjects[kept],
            covariates=None if covariates is None else covariates[kept],
        )
        assert table["statistic"][row] == pytest.approx(again.statistic_)
        assert table["pvalue"][row] == pytest.approx(again.pvalue_)


@each_test
def test_each_row_is_the_fit_without_that_curve(Test):
    X = np.random.default_rng(0).normal(size=(22, 4)) + 100
    assert_as_by_hand(Test(FEW, random_state=0), X, labels((10, 12)))


@pytest.mark.parametrize(
    "test",
    [
        QuasiFmax(FEW),
        QuasiFmax(PermutationNull(19)),  # which imputes and subsamples
        L2Norm(FEW, variation="within"),
        Levene(FEW, term="group"),
    ],
)
@pytest.mark.parametrize("is_adjusted", [False, True])
def test_with_trials_missing_values_and_covariates(test, is_adjusted):
    rng = np.random.default_rng(0)
    numbers = rng.permutation(np.arange(14).repeat(2 + np.arange(14) % 5))
    X = rng.normal(size=(len(numbers), 4))
    X[::7, 2] = np.nan
    table = pd.DataFrame(
        {"speed": rng.normal(size=len(X)), "day": X[:, 0].argsort() % 2}
    )
    covariates = table.astype({"day": str}) if is_adjusted else None
    test.set_params(nan_policy="omit", random_state=0)
    subjects = np.array(list("abcdefghijklmn"))[numbers]
    assert_as_by_hand(test, X, numbers % 2, subjects, covariates)


def test_with_a_continuous_predictor_and_without_resampling():
    rng = np.random.default_rng(0)
    y = pd.DataFrame({"sex": ["f", "m"] * 13, "age": rng.uniform(20, 80, 26)})
    X = rng.normal(size=(26, 3)) + y[["age"]].to_numpy()
    assert_as_by_hand(Levene(FEW, trend=True, term="age", random_state=0), X, y)
    assert_as_by_hand(QuasiGPF(ChiSquareNull()), X, y["sex"])


def test_the_method_stays_where_the_default_would_change():
    X, y = np.random.default_rng(0).normal(size=(60, 4)), labels((30, 30))
    X[5, :3] = np.nan  # with which this test takes the bootstrap
    test = QuasiFmax(AutoNull(99), nan_policy="omit", random_state=0).fit(X, y)
    assert isinstance(test.null_, BootstrapNull)
    table = leave_one_out(test)
    kept = np.arange(60) != 5
    by_bootstrap = QuasiFmax(BootstrapNull(99), random_state=0).fit(X[kept], y[kept])
    assert clone(test).fit(X[kept], y[kept]).pvalue_ != by_bootstrap.pvalue_
    assert table["pvalue"][table["subject"] == 5] == by_bootstrap.pvalue_


def test_a_dose_stays_in_cells_that_become_too_small_for_them():
    X, dose = np.random.default_rng(0).normal(size=(30, 4)), labels((10, 10, 10))
    table = leave_one_out(Levene(FEW, trend=True, random_state=0).fit(X, dose))
    kept = np.arange(30) != table["subject"][0]
    ordered = pd.Categorical(dose[kept], ordered=True)
    expected = Levene(FEW, trend=True).fit(X[kept], ordered).statistic_
    assert table["statistic"][0] == pytest.approx(expected)


def test_a_pipeline_a_pickle_and_workers_keep_a_seed_that_was_drawn():
    X, y = np.random.default_rng(0).normal(size=(16, 5)), labels((8, 8))
    pipeline = make_pipeline(FunctionTransformer(np.diff), L2Norm(AutoNull(99)))
    table = leave_one_out(pipeline.fit(X, y))
    X[:] = 0  # which the test must not have kept
    again = leave_one_out(pickle.loads(pickle.dumps(pipeline)), n_jobs=2)
    assert_array_equal(again["pvalue"], table["pvalue"])
    assert_allclose(again["statistic"], table["statistic"])


def test_a_planted_subject_is_named_and_a_real_difference_names_no_one():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(30, 5)), labels((15, 15))
    ids = np.array([f"p{i}" for i in range(30)])
    real = leave_one_out(Levene(random_state=0).fit(X * 6.0 ** y[:, None], y, ids))
    assert "The decision at the 5% level never changed." in real.report()

    X[7] *= 8
    table = leave_one_out(L2Norm(ChiSquareNull(moments="gaussian")).fit(X, y, ids))
    assert table["subject"][0] == "p7"
    assert table["reject"].tolist() == [False] + [True] * 29
    assert "did not reject at the 5% level without subject p7 (p = " in table.report()
    assert "no reason to drop any subject" in table.report()


def test_no_one_is_blamed_for_monte_carlo_error():
    X, y = np.random.default_rng(0).normal(size=(200, 3)), labels((100, 100))
    pvalue = L2Norm(AutoNull(9999), random_state=0).fit(X, y).pvalue_
    table = leave_one_out(L2Norm(AutoNull(19), alpha=pvalue, random_state=0).fit(X, y))
    assert 0 < table["reject"].mean() < 1
    assert "only within Monte Carlo error" in table.report()


@pytest.mark.filterwarnings("ignore::ecf_sklearn.ECFWarning")
def test_an_impossible_refit_says_why_and_no_warning_is_repeated(recwarn):
    X, y = np.random.default_rng(0).normal(size=(10, 3)), labels((2, 8))
    test = L2Norm(FEW).fit(X, y)
    recwarn.clear()
    table = leave_one_out(test)
    assert not recwarn.list
    assert sorted(table["subject"][-2:]) == [0, 1]
    assert np.isnan(table["pvalue"]).tolist() == [False] * 8 + [True] * 2
    assert "Group 0 has fewer than two curves" in table["failure"][-1]
    assert "2 of the fits could not be made" in table.report()


def test_long_work_is_announced_before_it_starts(monkeypatch):
    X, y = np.random.default_rng(0).normal(size=(20, 3)), labels((10, 10))
    test = L2Norm(FEW).fit(X, y)
    monkeypatch.setattr(progress, "_LONG", 0)
    with pytest.raises(ECFWarning, match="Fitting the test 20 times is on course"):
        leave_one_out(test)


def test_a_test_that_no_longer_gives_its_result_is_refused():
    X, y = np.random.default_rng(0).normal(size=(20, 3)), labels((10, 10))
    test = Levene(FEW).fit(X, y).set_params(aggregate="mean")
    with pytest.raises(ValueError, match="changed after the fit"):
        leave_one_out(test)


def test_an_earlier_release_serves_unless_it_kept_only_adjusted_curves():
    first, *_, adjusted = (test for test, *_ in load("0.6.0")["fits"])
    assert len(leave_one_out(first)["pvalue"]) == 34
    with pytest.raises(ValueError, match=r"0\.6\.0, which kept only.*Fit it again"):
        leave_one_out(adjusted)


def test_a_pickle_without_the_subjects_labels_names_rows_as_rows():
    fits = (test for test, *_ in load("0.6.0")["fits"])
    test = next(each for each in fits if isinstance(each.null, BootstrapNull))
    table = leave_one_out(test)
    assert "subject" not in table
    assert sorted(table["first_row"]) == list(range(0, 34, 2))
