"""Summaries and tables."""

import numpy as np
import pandas as pd
import pytest
from IPython.lib.pretty import pretty
from scipy.stats import binomtest

from ecf_sklearn import (
    ChiSquareNull,
    Levene,
    NormRank,
    QuasiFmax,
    QuasiGPF,
    SizeShape,
    __version__,
    pairwise_tests,
)

from ..helpers import each_test_of_variance


@each_test_of_variance
def test_summary(Test, local_difference):
    test = Test(grid=[10, 20, 30, 45, 50, 60], random_state=0).fit(*local_difference)
    summary = test.summary()
    typical = {NormRank: "typical spreads", SizeShape: "typical variations"}
    compared = ({Levene: "spreads"} | typical).get(Test, "covariances")
    for text in (repr(summary), summary._repr_html_()):
        for part in (
            Test.__name__,
            "999 permutations",
            "0 (n = 150), 1 (n = 150)",
            "" if Test is SizeShape else f"{test.statistic_:.4g}",
            f"reject equal {compared} at alpha = 0.05",
            {SizeShape: "Shape", Levene: "at 45"}.get(Test, "(s, t) = (45, 45)"),
            "1 left out: 10",
        ):
            assert part in text
        assert ("smallest possible" in text) == (test.pvalue_ == 0.001)
    larger = round(test.pvalue_ * 1000) - 1
    assert summary.pvalue_interval == binomtest(larger, 999).proportion_ci()


def test_summary_of_dates_and_a_closed_form(local_difference):
    dates = pd.date_range("2024-03-01", periods=6)
    text = repr(QuasiGPF(ChiSquareNull(), grid=dates).fit(*local_difference).summary())
    assert "(2024-03-04, 2024-03-04)" in text
    assert "Monte Carlo" not in text


def test_labels_stay_text_in_html(curves):
    X, y = curves[0], np.array(["<b>a</b>", "$5", "x & y"])[curves[1]]
    table = pairwise_tests(QuasiGPF(), X, y)
    for result in (QuasiGPF().fit(X, y).summary(), table):
        assert "<b>a</b>" in repr(result)
        assert "&lt;b&gt;a&lt;/b&gt;" in result._repr_html_()
        assert "<b>" not in result._repr_html_()
    assert pretty(table) == repr(table)
    assert pd.DataFrame(table)["group_1"].tolist() == ["$5", "$5", "<b>a</b>"]


def test_spreads_report_and_frames(local_difference):
    X, y = local_difference
    test = QuasiFmax(random_state=0).fit(X, y)
    summary = test.summary()
    variances = np.array([X[y == label].var(axis=0, ddof=1).sum() for label in (0, 1)])
    assert list(summary.spreads.values()) == pytest.approx(
        np.sqrt(variances / variances.mean())
    )
    assert summary.report().startswith(
        "We tested whether the groups 0 (n = 150) and 1 (n = 150) share one covariance "
        "function. We used the QuasiFmax test (Guo, Zhou and Zhang, 2019) in "
        f"ecf-sklearn {__version__}, and took the p-value from 999 permutations. We "
        "left out 1 point at which every group was constant. Equal "
        "covariances were rejected at the 5% level (statistic = "
        f"{test.statistic_:.4g}, p = 0.001, the smallest possible)."
    )
    assert summary.to_frame()[["test", "pvalue"]].to_numpy().tolist() == [
        ["QuasiFmax", 0.001]
    ]


def test_not_rejecting_prints_no_place_and_claims_no_equality(local_difference):
    X, y = local_difference
    summary = QuasiFmax(random_state=0).fit(np.vstack([X[:150], -X[:150]]), y).summary()
    assert summary.strongest_difference is not None
    assert "Strongest" not in repr(summary)
    assert "no evidence of equality" in repr(summary)
    assert "not rejected" in summary.report()
    assert "standard deviation" not in summary.report()


@pytest.mark.parametrize("settings", [{"term": "a:b"}, {"term": "b", "trend": True}])
def test_a_term_that_is_not_significant_points_to_its_effects(settings):
    X = np.random.default_rng(0).normal(size=(72, 5))
    y = {"a": np.repeat(["f", "m"], 36), "b": np.tile(np.repeat([1, 2, 3], 12), 2)}
    text = repr(Levene(alpha=0.01, random_state=0, **settings).fit(X, y).summary())
    assert "inspection.effects" in text
    assert "sd_ratio" not in text
