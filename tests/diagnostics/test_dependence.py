"""Curves that are not independent, with and without `subjects`."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from fdars.datasets import load_phoneme, load_sonar
from sklearn.frozen import FrozenEstimator

from ecf_sklearn import (
    BootstrapNull,
    ErrorRateWarning,
    L2Norm,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    compare_tests,
    pairwise_tests,
)
from ecf_sklearn.plotting import PairwiseDisplay
from ecf_sklearn.power import asymptotic_power, required_sample_size, simulate_power

from ..helpers import labels

QUICK = PermutationNull(39, early_stop=2)


def rates(tests, make_data, n_runs=300):
    return simulate_power(tests, make_data, n_runs=n_runs, random_state=0)


def repeated(subjects, share, rng=0, n_points=12):
    rng = np.random.default_rng(rng)
    own = rng.normal(size=(subjects.max() + 1, n_points))[subjects]
    return share**0.5 * own + (1 - share) ** 0.5 * rng.normal(size=own.shape)


def visits(correlation, k, n, rng=0):
    """Each visit is this much like the one before."""
    lags = np.abs(np.arange(k)[:, None] - np.arange(k))
    noise = np.random.default_rng(rng).normal(size=(k, n * 6))
    X = (np.linalg.cholesky(correlation**lags) @ noise).reshape(k * n, 6).cumsum(axis=1)
    return X, labels([n] * k), np.arange(k * n) % n


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (repeated(np.arange(400) // 20, 0.15), "Neighbouring rows"),
        (visits(0.6, 160, 1)[0], "Neighbouring rows"),
        (repeated(np.arange(80) % 40, 0.5), "match as pairs"),
    ],
    ids=["weak trials", "days", "pairs"],
)
def test_the_order_of_the_rows_shows_what_subjects_should_have_said(X, message):
    y, test = labels([len(X) // 2] * 2), L2Norm(QUICK)
    with pytest.warns(ErrorRateWarning, match=f"{message}.*subjects=") as caught:
        test.fit(X, y)
    assert test.cautions_ == [str(caught[0].message)]
    rows = np.random.default_rng(0).permutation(len(y))
    assert test.fit(X[rows], y[rows]).cautions_ == []
    assert test.fit(X, y, subjects=range(len(X))).cautions_ == []


def test_blocks_of_days_must_not_adjoin():
    X, (blocks, day) = visits(0.8, 840, 1)[0], np.divmod(np.arange(840), 21)
    with pytest.warns(ErrorRateWarning, match="Leave out some days between the blocks"):
        L2Norm(QUICK).fit(X, blocks // 20, blocks)
    kept = day < 14
    assert L2Norm(QUICK).fit(X[kept], blocks[kept] // 20, blocks[kept]).cautions_ == []


def test_a_correlation_too_small_to_harm_is_passed_over():
    X = visits(0.1, 2000, 1)[0]
    assert np.corrcoef(X[1:].ravel(), X[:-1].ravel())[0, 1] > 0.07
    assert L2Norm(QUICK).fit(X, labels((1000, 1000))).cautions_ == []


@pytest.mark.parametrize("load", [load_sonar, load_phoneme])
def test_real_curves_in_random_order_are_quiet(load):
    X = load(return_fdata=False)[1][:, ::6]
    table = rates(L2Norm(QUICK), lambda r: (r.choice(X, 40, False), labels((20, 20))))
    assert table["warned"] < 0.02


@pytest.mark.parametrize(
    ("name", "flagged"), [("dti_visits", True), ("dti", False), ("growth", False)]
)
def test_real_files(name, flagged, shared, recwarn):
    frame = pd.read_csv(shared / "data" / f"{name}.csv")
    X = frame.loc[:, pd.to_numeric(frame.columns, errors="coerce").notna()]
    test = L2Norm(nan_policy="omit").fit(X, frame["group"])
    assert any("Neighbouring" in text for text in test.cautions_) == flagged


def test_single_precision_counts_replicates_after_their_factor():
    s, y = np.arange(40) % 20, labels((20, 20))
    X, test = repeated(s, 0.9, n_points=90), QuasiGPF(PermutationNull(), random_state=0)
    fast = test.fit(X, y, s).null_distribution_
    statistic = test.make_statistic(test._result.sample)
    (exact,) = test.null._distributions([statistic], 0, True)
    statistic.observed = bar = np.median(exact.values)  # one replicate, to the digit
    (again,) = test.null._distributions([statistic], 0, False)
    assert (fast != exact.values).any()
    assert abs(again.values - bar).min() < 1e-13


def test_visits_over_time_take_the_bootstrap():
    data = visits(0.9, 6, 40)
    assert isinstance(QuasiFmax().fit(*data).null_, BootstrapNull)
    assert rates(QuasiFmax(), lambda rng: visits(0.9, 6, 40, rng), 150)["power"] < 0.09


def test_few_subjects_are_judged_by_their_effective_number():
    s = np.arange(40).repeat([200] + [3] * 39)
    with pytest.warns(ErrorRateWarning, match=r"only 2 subjects in effect.*its 20"):
        QuasiGPF(BootstrapNull()).fit(repeated(s, 0.8), s // 20, s)


@pytest.mark.parametrize(
    "tool",
    [
        lambda test, X, y: test.score(X, y),
        pairwise_tests,
        compare_tests,
        PairwiseDisplay.from_estimator,
        lambda test, X, y: pairwise_tests(FrozenEstimator(test), X, y),
        lambda test, X, y: simulate_power(test, lambda _: (X, y), n_runs=2),
        lambda test, X, y: asymptotic_power(test, test.covariances_, (30, 30)),
        lambda test, X, y: required_sample_size(test, test.covariances_),
    ],
)
def test_a_tool_that_refits_misses_the_subjects(tool):
    s = np.random.default_rng(0).permutation(np.arange(200) // 4)
    X, y = repeated(s, 0.3, n_points=3), s % 2
    with pytest.warns(ErrorRateWarning, match="fitted with subjects") as caught:
        tool(QuasiGPF(QUICK).fit(X, y, s), X, y)
    assert len(caught) == 1


def test_the_limit_theory_knows_nothing_of_trials():
    with pytest.warns(ErrorRateWarning, match="within.*independent curves"):
        required_sample_size(QuasiGPF(variation="within"), [np.eye(2), 1.5 * np.eye(2)])


@pytest.mark.parametrize(
    ("correlation", "words"),
    [(0.45, "can make the p-value too small"), (0.8, "p-value far too small")],
)
def test_far_too_small_is_said_only_where_it_is(correlation, words):
    def make_data(rng):
        return visits(correlation, 400, 1, rng)[0], labels((200, 200))

    with pytest.warns(ErrorRateWarning, match=words):
        (rate,) = rates(L2Norm(QUICK), make_data, 40)["power"]
    assert (rate > 0.25) == ("far" in words)


def test_a_missing_covariate_is_named_and_passing_it_mends_that():
    rng, age = np.random.default_rng(0), np.tile(np.linspace(-2, 2, 60), 2)
    X, y = rng.normal(size=(120, 6)) + age[:, None] ** 2, labels((60, 60))
    with pytest.warns(
        ErrorRateWarning, match="covariate that is missing or fits badly"
    ):
        L2Norm(QUICK).fit(X, y, covariates=rng.normal(size=120))
    assert L2Norm(QUICK).fit(X, y, covariates=age).cautions_ == []


def spells(n, length):
    """Uncorrelated days, whose size persists for so many."""
    rng = np.random.default_rng(0)
    weights = np.full(length, 0.5 / np.sqrt(length))
    log_size = np.convolve(rng.normal(size=n + length - 1), weights, "valid")
    return rng.normal(size=(n, 10)).cumsum(axis=1) * np.exp(log_size)[:, None]


@pytest.mark.filterwarnings("ignore:Group . has")
def test_days_whose_size_persists_lead_to_blocks_that_are_long_enough():
    X, day = spells(2400, 15), np.arange(2400)
    y, test = day // 1200, L2Norm(PermutationNull(39))
    with pytest.warns(
        ErrorRateWarning, match="variances of neighbouring.*blocks of days"
    ):
        test.fit(X, y)
    with pytest.warns(ErrorRateWarning, match="Make the blocks longer"):
        test.fit(X, y, day // 4)
    kept = day % 60 < 40
    assert test.fit(X[kept], y[kept], day[kept] // 60).cautions_ == []
    assert test.fit(spells(2400, 1), y).cautions_ == []


def test_crossed_columns_as_subjects_lead_to_the_recipe():
    person, stimulus = np.divmod(np.arange(12 * 20), 20)
    X, y = np.random.default_rng(0).normal(size=(240, 5)), stimulus % 2
    for tool in L2Norm().fit, partial(pairwise_tests, L2Norm()):
        with pytest.warns(ErrorRateWarning, match="Stimuli that all subjects share"):
            tool(X, y, subjects=np.c_[person, stimulus])
    numbered_by_group = np.c_[y, np.arange(240) // 2]
    assert L2Norm().fit(X, y, numbered_by_group).cautions_ == []
