"""A plain difference is found, or the fit says that it was missed."""

import warnings

import numpy as np
import pytest
from fdars.datasets import load_sonar

from ecf_sklearn import (
    AsymptoticNull,
    BootstrapNull,
    ChiSquareNull,
    ErrorRateWarning,
    FPCAProjection,
    L2Norm,
    Levene,
    NormRank,
    OperatorDistance,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    SizeShape,
    TmaxSup,
    TransportMap,
    pairwise_tests,
)

from ..helpers import labels, odd_data, small_groups
from ..own_test import OwnTest

pytestmark = odd_data
WORDS = "is no evidence of equal spread"
SONAR = load_sonar(return_fdata=False)[1][:, ::6]


def walks(n, rng):
    return np.random.default_rng(rng).normal(size=(n, 10)).cumsum(axis=1)


def steady(sizes=(10, 30), factor=0.1):
    y = labels(sizes)
    return walks(len(y), 0) * np.where(y, 1, factor)[:, None], y


def says_so(test):
    return any(WORDS in text for text in test.cautions_)


def test_it_gives_the_ratio_and_a_remedy_that_finds_the_difference():
    X, y = steady()
    names = np.array(["calm", "usual"])[y]
    with pytest.warns(ErrorRateWarning) as caught:
        test = QuasiFmax(random_state=0).fit(X, names)
    (message,) = [str(each.message) for each in caught]
    sds = [np.sqrt(X[y == i].var(axis=0, ddof=1).mean()) for i in (0, 1)]
    assert not test.reject_
    assert message.startswith(
        f"Group 'usual' has {sds[1] / sds[0]:.2g} times the standard deviation of "
        "group 'calm'"
    )
    assert all(word in message for word in ("Levene(", "sd_ratio", "both tests"))
    assert WORDS in test.summary().report()
    remedy = Levene(BootstrapNull(), aggregate="mean", random_state=0)
    assert remedy.fit(X, names).reject_


@pytest.mark.parametrize("Test", [SizeShape, NormRank, L2Norm])
def test_a_channel_that_a_third_of_the_curves_have_is_found_or_named(Test):
    told = []
    for seed in range(6):
        X = np.hstack([walks(120, [seed, channel]) for channel in range(4)])
        X[:, -10:] *= np.where(labels((60, 60)), 0.01, 0.001)[:, None]
        X[np.arange(120) % 3 > 0, -10:] = np.nan
        grid = dict.fromkeys("abcd", range(10))
        test = Test(PermutationNull(99), grid=grid, nan_policy="omit", random_state=0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ErrorRateWarning)
            test.fit(X, labels((60, 60)))
        if not test.reject_:
            told.append(any("group 0 in 'd'" in text for text in test.cautions_))
    assert len(told) > 1
    assert all(told)


@small_groups
@pytest.mark.parametrize(
    "test",
    [
        *(Test() for Test in (QuasiGPF, L2Norm, TmaxSup, OperatorDistance)),
        FPCAProjection(),
        TransportMap(n_components=2),
        QuasiFmax(BootstrapNull()),
        QuasiFmax(PermutationNull(scheme="residual")),
        QuasiFmax(AsymptoticNull(99)),
        QuasiGPF(ChiSquareNull("gaussian")),
    ],
)
@pytest.mark.filterwarnings("ignore:alpha=")
def test_it_comes_under_every_null_just_if_the_test_does_not_reject(test):
    assert says_so(test.set_params(alpha=1e-30, random_state=0).fit(*steady()))
    assert not says_so(test.set_params(alpha=0.999).fit(*steady()))


@pytest.mark.parametrize("test", [SizeShape(part="shape"), OwnTest(power=0)])
def test_a_test_of_another_hypothesis_is_spared(test):
    assert not test.set_params(random_state=0).fit(*steady()).reject_


@pytest.mark.filterwarnings("ignore:alpha=")
def test_a_clear_ratio_below_two_is_not_pointed_out():
    assert QuasiFmax(alpha=1e-9).fit(*steady((200, 200), 0.6)).cautions_ == []


@small_groups
def test_nor_is_a_ratio_that_one_curve_makes():
    X, y = steady((20, 20), 1)
    X[0] *= 100
    test = QuasiFmax(random_state=0).fit(X, y)
    assert not test.reject_
    assert not says_so(test)


@small_groups
def test_a_group_that_does_not_vary():
    test = QuasiFmax(random_state=0).fit(*steady((10, 60), 0))
    assert "Group 1 varies and group 0 does not" in test.cautions_[-1]


@pytest.mark.filterwarnings("ignore::ecf_sklearn.ECFWarning")
@pytest.mark.parametrize("Test", [SizeShape, NormRank])
def test_ranks_miss_what_a_covariate_takes_for_its_own_and_say_so(Test):
    X, y = steady((10, 10))
    missed = []
    beside_the_test = []
    for seed in range(20):
        age = np.random.default_rng(seed).normal(size=20) + 2 * y
        test = Test(PermutationNull(99), random_state=0).fit(X, y, covariates=age)
        if not test.reject_:
            missed.append(says_so(test))
            cautions = " ".join(test.cautions_)
            beside_the_test.append("beside the test" in cautions)
            assert beside_the_test[-1] != ("Levene(" in cautions)  # one remedy
    assert len(missed) > 2
    assert np.mean(missed) > 0.8
    assert np.mean(beside_the_test) > 0.5


def test_a_table_names_the_pair():
    with pytest.warns(ErrorRateWarning, match=rf"In pairs \(0, 1\), \(0, 2\).*{WORDS}"):
        pairwise_tests(QuasiFmax(), *steady((10, 40, 40)), random_state=0)


def design(name, rng):
    """The groups, the subjects, and the parameters of the test."""
    if name in ("unequal trials", "within"):
        subjects = np.arange(40).repeat(rng.integers(2, 5, 40))
        variation = "within" if name == "within" else "total"
        return labels((10, 30))[subjects], subjects, {"variation": variation}
    if name == "three visits":
        return labels((10, 10, 10)), np.arange(30) % 10, {}
    if name == "missed visits":
        return labels((10, 14, 12)), np.r_[:10, :14, 2:14], {}
    sizes = {"four groups": (10,) * 4, "covariates": (10, 10)}.get(name, (10, 30))
    return labels(sizes), None, {"nan_policy": "omit"}


@pytest.mark.parametrize(
    "name",
    [
        *("independent", "four groups", "gaps", "covariates"),
        *("unequal trials", "within", "three visits", "missed visits"),
    ],
)
def test_on_real_curves_a_tenfold_sd_is_found_or_pointed_out_and_no_other(name):
    def fit(factor, seed):
        rng = np.random.default_rng(seed)
        y, subjects, params = design(name, rng)
        X = rng.choice(SONAR, len(y), replace=False)
        if subjects is not None:
            X += rng.permutation(SONAR)[subjects]
        X *= np.where(y, 1, factor)[:, None]
        X[rng.random(X.shape) < 0.1 * (name == "gaps")] = np.nan
        age = rng.normal(size=len(y)) + y if name == "covariates" else None
        test = QuasiFmax(BootstrapNull(39), random_state=0, **params)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ErrorRateWarning)
            return test.fit(X, y, subjects, covariates=age)

    tenfold = [fit(0.1, seed) for seed in range(20)]
    assert np.mean([test.reject_ or says_so(test) for test in tenfold]) >= 0.9
    assert sum(says_so(fit(1, seed)) for seed in range(30)) <= 1
