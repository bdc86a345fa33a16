import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from numpy.testing import assert_allclose
from scipy.stats import chi2
from sklearn.pipeline import make_pipeline

from ecf_sklearn import (
    ChiSquareNull,
    L2Norm,
    OperatorDistance,
    QuasiFmax,
    QuasiGPF,
    Table,
)
from ecf_sklearn.datasets import make_covariances
from ecf_sklearn.plotting import (
    CovarianceDisplay,
    CurvesDisplay,
    NullDistributionDisplay,
    PairwiseDisplay,
    PointwiseDisplay,
    PowerCurveDisplay,
)
from ecf_sklearn.power import asymptotic_power

NAMES = ["$5 or $\\bad", "<b>a</b>", "_hidden"]


def render(display):
    display.figure_.savefig(io.BytesIO(), format="png", dpi=30)


def test_labels_are_shown_as_typed(curves):
    X, y = curves[0], np.array(NAMES)[curves[1]]
    test = L2Norm().fit(X, y)
    for display in (
        CurvesDisplay.from_estimator(test),
        CovarianceDisplay.from_estimator(test),
        PairwiseDisplay.from_estimator(test, X, y),
        PowerCurveDisplay({1: Table({"test": NAMES, "power": [0.1] * 3})}).plot(),
    ):
        render(display)  # mathtext would fail on \bad
        texts = [t for t in display.figure_.findobj(Text) if t.get_text() in NAMES]
        assert {text.get_text() for text in texts} == set(NAMES)
        assert not any(text.get_parse_math() for text in texts)


@pytest.mark.parametrize("residuals", [False, True])
def test_curves_are_the_data_on_the_grid(residuals, curves):
    X, y = curves
    pipeline = make_pipeline(L2Norm(grid=np.arange(8) ** 2)).fit(X, y)
    ax = plt.subplots()[1]
    assert CurvesDisplay.from_estimator(pipeline, residuals=residuals, ax=ax).ax_ is ax
    first = np.array([line.get_xydata() for line in ax.lines[:12]])
    expected = X[y == 0] - residuals * X[y == 0].mean(axis=0)
    assert_allclose(np.sort(first[..., 1], axis=0), np.sort(expected, axis=0))
    assert_allclose(first[0, :, 0], np.arange(8) ** 2)


def test_covariances_share_their_scale(curves):
    test = L2Norm().fit(*curves)
    top, bottom = CovarianceDisplay.from_estimator(test).ax_
    for row, values in (
        (top, test.covariances_),
        (bottom, test.covariances_ - test.pooled_covariance_),
    ):
        assert_allclose([ax.collections[0].get_array() for ax in row], values)
        assert len({ax.collections[0].get_clim() for ax in row}) == 1
    with pytest.raises(ValueError, match=r"plt.subplots\(2, 3\)"):
        CovarianceDisplay.from_estimator(test, ax=top[0])


def test_outline_surrounds_the_significant_cell():
    X, y = np.random.default_rng(0).normal(size=(400, 4)), np.arange(400) % 2
    X[y == 1, 2] *= 3
    test = QuasiFmax(grid=[0, 1, 3, 7], alpha=0.002, random_state=0).fit(X, y)
    _, *lines = PointwiseDisplay.from_estimator(test).ax_.collections
    corners = np.vstack([part for each in lines for part in each.get_segments()])
    assert len(corners) == 8
    assert set(map(tuple, corners)) == {(2, 2), (2, 5), (5, 2), (5, 5)}
    with pytest.raises(TypeError, match="no pointwise statistic"):
        PointwiseDisplay.from_estimator(OperatorDistance().fit(X, y))


@pytest.mark.parametrize("null", [None, ChiSquareNull()])
def test_null_distribution(null, curves):
    test = QuasiGPF(null).fit(*curves)
    display = NullDistributionDisplay.from_estimator(test)
    marked = [line.get_xdata()[0] for line in display.ax_.lines]
    assert marked == [test.critical_value_, test.statistic_]
    assert display.density @ np.diff(display.edges) == pytest.approx(1, abs=1e-3)
    if null:
        middle = display.edges[100:102].mean()
        expected = chi2.pdf(middle, test.chi2_df_, scale=test.chi2_scale_)
        assert display.density[100] == pytest.approx(expected, rel=1e-3)


def test_pairwise_matrix(curves):
    display = PairwiseDisplay.from_estimator(L2Norm(), *curves, pairs=[(0, 1), (2, 1)])
    matrix = display.ax_.images[0].get_array()
    assert [matrix[1, 0], matrix[1, 2]] == display.table["adjusted_pvalue"].tolist()
    assert matrix.mask[0, 2]


def test_power_curve():
    covariances = make_covariances(n_points=4, omega=0.5)
    display = PowerCurveDisplay.from_estimator(L2Norm(), covariances, [80, 20])
    expected = [[n, asymptotic_power(L2Norm(), covariances, [n] * 3)] for n in (20, 80)]
    assert display.ax_.lines[0].get_xydata().tolist() == expected


@pytest.mark.parametrize(
    "Display", [CurvesDisplay, CovarianceDisplay, PointwiseDisplay]
)
@pytest.mark.parametrize(
    ("grid", "label", "last"),
    [
        (pd.date_range("1970-01-11", periods=8), "", 17),
        (pd.to_timedelta(range(8), unit="h"), " (hours)", 7),
    ],
)
def test_dates_and_durations(Display, grid, label, last, curves):
    display = Display.from_estimator(QuasiFmax(grid=grid, alpha=0.9).fit(*curves))
    render(display)
    ax = np.ravel(display.ax_)[-1]
    assert ax.get_xlabel()[1:] == label
    assert last <= ax.get_xlim()[1] < last + 1
