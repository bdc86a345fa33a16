"""ErrorRateWarning, and the warning about a slow fit."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_iris

from ecf_sklearn import (
    AsymptoticNull,
    BootstrapNull,
    ChiSquareNull,
    ECFWarning,
    ErrorRateWarning,
    FPCAProjection,
    L2Norm,
    NormRank,
    OperatorDistance,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    TmaxSup,
    TransportMap,
    compare_tests,
    pairwise_tests,
)
from ecf_sklearn._nulls import resampling
from ecf_sklearn._utils import progress
from ecf_sklearn.datasets import make_curves
from ecf_sklearn.power import simulate_power

from ..helpers import FOUR, labels

FEW = PermutationNull(19)


def gaussian(*sizes, **params):
    return make_curves(sizes, **{"n_points": 12, "random_state": 0} | params)


def heavy(sizes, rows=slice(None)):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(sum(sizes), 30))
    X[rows] *= np.sqrt(rng.exponential(size=(len(X[rows]), 1)))
    return X, labels(sizes)


@pytest.mark.parametrize(
    ("test", "data", "message"),
    [
        (QuasiGPF(FEW), gaussian(30, 6), "Group 1 has only 6 curves.*Add curves"),
        (OperatorDistance(FEW), gaussian(30, 9), "only 9 curves, and below 10"),
        (L2Norm(FEW), (*gaussian(40, 40), np.arange(80) // 8), "only 5 subjects"),
        (
            QuasiGPF(ChiSquareNull()),
            gaussian(19, 19),
            "2 groups of 19.*PermutationNull",
        ),
        (QuasiGPF(ChiSquareNull()), gaussian(*[20] * 100), "100 groups of 20 curves"),
        (FPCAProjection(ChiSquareNull("gaussian")), gaussian(*[20] * 30), "30 groups"),
        (QuasiFmax(AsymptoticNull(19)), gaussian(30, 30), "small for AsymptoticNull"),
        (L2Norm(ChiSquareNull("gaussian")), heavy((80, 80)), "than Gaussian ones"),
        (L2Norm(PermutationNull(19, scheme="residual")), gaussian(30, 30), "residual"),
        (
            L2Norm(PermutationNull(19, scheme="residual")),
            gaussian(*[70] * 40),
            "residu",
        ),
        (
            QuasiGPF(PermutationNull(19, scheme="residual")),
            heavy((300, 1200), slice(300)),
            "0 has higher kurtosis.*default",
        ),
        (L2Norm(BootstrapNull(19)), gaussian(*[20] * 30), "beside 29 other groups"),
        (TransportMap(FEW, n_components=None), gaussian(11, 40), "in 11 dim.*'auto'"),
        (QuasiGPF(BootstrapNull(19)), gaussian(15, 80), "beside a group of 80"),
    ],
)
def test_a_caution_is_warned_of_kept_and_shown(test, data, message):
    with pytest.warns(ErrorRateWarning, match=message) as caught:
        test.fit(*data)
    (text,) = test.cautions_
    assert [str(each.message) for each in caught] == [text]
    assert caught[0].filename == __file__
    assert text in " ".join(repr(test.summary()).split())
    assert f"Caution: {text.split('. ')[0]}." in test.summary().report()


@pytest.mark.parametrize(
    ("test", "data"),
    [
        (QuasiGPF(FEW), gaussian(7, 7)),
        (QuasiGPF(BootstrapNull(19)), gaussian(20, 80)),
        (QuasiGPF(FEW), heavy((100, 400))),
        (TmaxSup(FEW), heavy((18, 18, 18))),
        (TransportMap(FEW), gaussian(11, 40)),
        (NormRank(FEW), heavy((100, 100), slice(100))),
        (QuasiGPF(FEW), heavy((100, 400), slice(100))),
        (QuasiGPF(BootstrapNull(19)), gaussian(20, 50)),
        (QuasiGPF(BootstrapNull(19)), gaussian(*[12] * 9)),
        (QuasiGPF(FEW), heavy((100, 100), slice(100))),
        (QuasiGPF(BootstrapNull(19)), heavy((100, 400), slice(100))),
        (QuasiGPF(ChiSquareNull()), gaussian(20, 30, 30)),
        (QuasiGPF(ChiSquareNull()), gaussian(*[400] * 5)),
        (QuasiGPF(ChiSquareNull()), load_iris(return_X_y=True)),
        (L2Norm(ChiSquareNull("bias-reduced")), gaussian(*[20] * 30)),
        (L2Norm(PermutationNull(19, scheme="residual")), gaussian(80, 70, 100)),
    ],
)
def test_a_sound_design_is_silent(test, data):
    assert test.fit(*data).cautions_ == []


def test_one_far_cage_of_flies_does_not_make_the_tails_seem_unlike(shared):
    cages = pd.read_csv(shared / "data" / "medfly_cages.csv").query("sex == 'male'")
    alive = cages[[str(day) for day in range(1, 32)]].to_numpy()
    X = alive[:, 1:] / alive[:, :1]

    def make_data(rng):
        return rng.choice(X, 80, replace=False), labels((20, 30, 30))

    table = simulate_power(OperatorDistance(FEW), make_data, n_runs=100, random_state=0)
    assert table["warned"] < 0.05


def test_a_caution_as_an_error_leaves_the_fit_as_it_was():
    test = QuasiGPF(FEW).fit(*gaussian(20, 20))
    with pytest.raises(ErrorRateWarning):
        test.fit(*gaussian(5, 5))
    assert test.group_sizes_.tolist() == [20, 20]


@pytest.mark.parametrize(
    "run",
    [
        lambda data: compare_tests([Test() for Test in FOUR], *data),
        lambda data: pairwise_tests(L2Norm(), *data, n_jobs=2),
        lambda data: simulate_power([L2Norm(), QuasiGPF()], lambda _: data, n_runs=6),
        lambda data: simulate_power(L2Norm(), lambda _: data, n_runs=6, n_jobs=2),
    ],
)
def test_a_tool_says_each_thing_once(run):
    with pytest.warns(ErrorRateWarning, match="only 6 curves") as caught:
        run(gaussian(6, 6, 6))
    assert len(caught) == 1


@pytest.fixture
def slow_clock(monkeypatch):
    """Each look at the clock finds it two seconds later."""
    monkeypatch.setattr(progress, "monotonic", itertools.count(0, 2).__next__)
    monkeypatch.setattr(resampling, "_BATCH_COST", 1)  # a replicate a batch


@pytest.mark.usefixtures("slow_clock")
def test_a_slow_fit_says_so_early_and_once(monkeypatch):
    done, run = [], resampling._Job.__call__
    monkeypatch.setattr(
        resampling._Job, "__call__", lambda *a: (done.append(1), run(*a))[1]
    )
    test, data = OperatorDistance(PermutationNull(300, n_jobs=1)), gaussian(20, 20)
    with pytest.raises(ECFWarning, match=r"10 minutes.*early_stop.*grid.*verbose"):
        test.fit(*data)
    assert len(done) == 2
    with pytest.warns(ECFWarning) as caught:
        test.fit(*data)
    assert len(caught) == 1
    assert test.cautions_ == []
    done.clear()
    with pytest.raises(ECFWarning, match="This fit is on course"):
        pairwise_tests(test, *data)
    assert len(done) == 2
    with pytest.warns(ECFWarning, match="on course") as caught:
        pairwise_tests(test, *gaussian(20, 20, 20), n_jobs=2)
    assert len(caught) == 1


@pytest.mark.usefixtures("slow_clock")
@pytest.mark.parametrize(
    "null",
    [
        PermutationNull(25),
        PermutationNull(99, verbose=1),
        PermutationNull(early_stop=3),
    ],
)
def test_no_warning_if_it_is_short_has_a_bar_or_will_stop(null):
    X = np.random.default_rng(0).normal(size=(20, 4))
    with (
        warnings.catch_warnings(action="ignore"),
        warnings.catch_warnings(action="error", category=ECFWarning),
    ):
        test = L2Norm(null, random_state=0).fit(np.vstack([X, -X]), labels((20, 20)))
    assert test.pvalue_ == 1


@pytest.mark.usefixtures("slow_clock")
@pytest.mark.parametrize(
    "test",
    [
        QuasiGPF(ChiSquareNull()),
        QuasiGPF(ChiSquareNull("gaussian")),
        QuasiFmax(AsymptoticNull()),
        QuasiFmax(AsymptoticNull(moments="gaussian")),
    ],
)
def test_slow_large_sample_nulls_say_so_too(test):
    X = np.random.default_rng(0).normal(size=(100, 300))
    with pytest.raises(ECFWarning, match=r"on course to take.*coarser grid"):
        test.fit(X, labels((50, 50)))
