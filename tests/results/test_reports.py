"""Sentences that are fit for a paper."""

import re

import numpy as np
import pandas as pd
import pytest

from ecf_sklearn import (
    AsymptoticNull,
    BootstrapNull,
    ChiSquareNull,
    FPCAProjection,
    L2Norm,
    NormRank,
    OperatorDistance,
    PermutationNull,
    QuasiGPF,
    SizeShape,
    TransportMap,
    compare_tests,
    pairwise_tests,
)
from ecf_sklearn.inspection import sd_ratio

from ..helpers import labels, small_groups
from ..own_test import OwnTest

pytestmark = small_groups
y = labels((40, 40))
X = np.random.default_rng(0).normal(size=(80, 6)).cumsum(axis=1)
QUICK = PermutationNull(39)


@pytest.mark.parametrize(
    ("test", "words"),
    [
        (QuasiGPF(PermutationNull(scheme="residual")), "without re-centring"),
        (QuasiGPF(ChiSquareNull()), "degrees of freedom. Equal"),
        (L2Norm(ChiSquareNull("bias-reduced")), "with the bias reduced"),
        (L2Norm(AsymptoticNull(99, moments="gaussian")), "limit, assuming Gaussian"),
        (L2Norm(BootstrapNull(39)), "39 wild bootstrap resamples"),
        (OperatorDistance(QUICK), "Secchi, 2014) in ecf-sklearn"),
        (OperatorDistance(QUICK, metric="procrustes"), "with the Procrustes metric"),
        (FPCAProjection(QUICK), "Maddocks, 2010) in ecf-sklearn"),
        (FPCAProjection(QUICK, n_components=0.8), "that hold 80% of the variance"),
        (TransportMap(QUICK, n_components=2), "on 2 principal components"),
        (NormRank(QUICK), "(after Ramsay and Chenouri, 2024)"),
        (SizeShape(QUICK, part="size"), "vary equally much. We used the SizeShape"),
        (OwnTest(QUICK, power=2), "the OwnTest test with power 2 in"),
    ],
)
def test_a_setting_is_named_in_words_and_only_if_it_is_not_the_default(test, words):
    methods, _, _ = test.fit(X, y).summary().report().partition(" were ")
    assert words in methods
    assert not any(code in methods for code in ("='", "scheme", "moments", "n_comp"))


def test_subjects_are_counted_once_where_each_gave_one_curve():
    subjects = np.r_[:40, 40 + np.arange(40) // 2]
    report = L2Norm().fit(X, y, subjects).summary().report()
    assert "0 (40 subjects) and 1 (40 curves from 20 subjects)" in report
    report = L2Norm(variation="within").fit(X, y, np.arange(80) // 2).summary().report()
    assert "on the variation from trial to trial" in report


@pytest.mark.parametrize("tool", [pairwise_tests, compare_tests])
def test_a_table_names_its_null_subjects_covariates_and_gaps(tool):
    rng, groups = np.random.default_rng(1), labels((24, 24, 32))
    age = pd.Series(rng.normal(size=40).repeat(2), name="age")
    gappy = np.where(rng.random(X.shape) < 0.03, np.nan, X)
    test = L2Norm(nan_policy="omit")
    table = tool(test, gappy, groups, subjects=np.arange(80) // 2, covariates=age)
    for words in (
        "(Guo, Zhou and Zhang, 2019)",
        "of whole subjects within strata",
        "80 curves coming from 40 subjects",
        "adjusted for age",
        "imputed from the nearest curve",
    ):
        assert words in table.report()


def ratio_of(curves, groups):
    return sd_ratio(L2Norm().fit(curves, groups), 1, 0, random_state=0)


@pytest.mark.filterwarnings("ignore::ecf_sklearn.DataWarning")
def test_an_extreme_is_quoted_only_where_its_band_excludes_one():
    curves = np.random.default_rng(0).normal(size=(400, 6))
    groups = labels((200, 200))
    curves[1:, 0] = 0  # all but one curve are at rest
    alike = ratio_of(curves, groups)
    assert alike.ratio[0] == 0
    assert "shows no difference at any point" in alike.report()
    assert "lowest" not in repr(alike)

    curves[groups == 1, 3] *= 2
    report = ratio_of(curves, groups).report()
    assert re.search(r"more at column 3 \(highest ratio there: (2|1\.9)", report)
    assert "less" not in report


@pytest.mark.filterwarnings("ignore::ecf_sklearn.DataWarning")
def test_a_ratio_is_called_the_highest_only_of_its_ranges():
    curves = np.random.default_rng(0).normal(size=(400, 6))
    curves[200:, 3:] *= 2
    curves[200, 0] = 60
    found = ratio_of(curves, labels((200, 200)))
    assert found.ratio.argmax() == 0
    assert found.low[0] < 1
    for text in " ".join(repr(found).split()), found.report():
        assert "from column 3 to column 5 (highest ratio there: 2" in text


def test_ranges_rise_and_stay_within_their_segments():
    curves = np.random.default_rng(0).normal(size=(400, 8))
    curves[200:] *= [1, 1, 3, 3, 3, 3, 1, 0.3]
    grid = {"hip": [0, 10, 20, 30], "knee": [30, 20, 10, 0]}
    test = L2Norm(grid=grid).fit(curves, labels((200, 200)))
    report = sd_ratio(test, 1, 0, random_state=0).report()
    assert "more from hip 20 to hip 30 and from knee 20 to knee 30 (" in report
    assert "less at knee 0 (lowest ratio there: 0." in report


def test_only_the_first_of_many_ranges_are_listed():
    curves = np.random.default_rng(0).normal(size=(400, 40))
    curves[200:, ::2] *= 3
    report = ratio_of(curves, labels((200, 200))).report()
    assert "at column 20, at column 22 and 8 more (" in report


def test_a_band_that_is_too_wide_says_so_after_the_overall_interval():
    found = ratio_of(X[31:49], y[31:49])
    assert found.report().index("interval") < found.report().index("too wide to be")
    assert "an upper bound" in repr(found)
