import io
from functools import partial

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
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    Table,
    pairwise_tests,
    plotting,
)
from ecf_sklearn.datasets import make_covariances, make_curves
from ecf_sklearn.plotting import (
    CovarianceDisplay,
    CurvesDisplay,
    NullDistributionDisplay,
    PairwiseDisplay,
    PointwiseDisplay,
    PowerCurveDisplay,
    SDRatioDisplay,
    SpreadDisplay,
)
from ecf_sklearn.power import asymptotic_power, simulate_power

from ..helpers import small_groups

NAMES = ["$5 or $\\bad", "<b>a</b>", "_hidden"]


def render(display):
    display.figure_.savefig(io.BytesIO(), format="png", dpi=30)


def test_labels_are_shown_as_typed(curves):
    X, y = curves[0], np.array(NAMES)[curves[1]]
    test = L2Norm().fit(X, y)
    for display in (
        CurvesDisplay.from_estimator(test),
        CovarianceDisplay.from_estimator(test),
        SpreadDisplay.from_estimator(test),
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
    first = np.array([line.get_xydata() for line in ax.lines[:11]])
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


def test_all_but_the_significant_cell_is_dimmed():
    X, y = np.random.default_rng(0).normal(size=(400, 4)), np.arange(400) % 2
    X[y == 1, 2] *= 3
    test = QuasiFmax(grid=[0, 1, 3, 7], alpha=0.002, random_state=0).fit(X, y)
    display = PointwiseDisplay.from_estimator(test)
    assert_allclose(display.mesh_.get_array(), test.pointwise_statistic_)
    assert np.argwhere(display.veil_.get_array().mask).tolist() == [[2, 2]]
    assert display.veil_.get_coordinates()[2:4, 2:4, 0].tolist() == [[2, 5], [2, 5]]
    with pytest.raises(TypeError, match="no pointwise statistic"):
        PointwiseDisplay.from_estimator(OperatorDistance().fit(X, y))


@small_groups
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


def test_two_power_curves_on_one_axes():
    covariances = make_covariances(n_points=4, omega=0.5)
    ax = PowerCurveDisplay.from_estimator(L2Norm(), covariances, [20, 50]).ax_
    display = PowerCurveDisplay.from_estimator(QuasiGPF(), covariances, [20, 50], ax=ax)
    assert len({line.get_color() for line in ax.lines}) == 2
    assert [text.get_text() for text in display.legend_.get_texts()] == [
        "L2Norm",
        "QuasiGPF",
    ]


def test_spreads_ratios_and_correlations_are_the_datas(curves):
    X, y = curves
    test, deviations = (
        L2Norm().fit(X, y),
        [X[y == i].std(axis=0, ddof=1) for i in range(3)],
    )
    lines = SpreadDisplay.from_estimator(test).lines_
    assert_allclose([line.get_ydata() for line in lines.values()], deviations)
    display = SDRatioDisplay.from_estimator(test, 2, 0, confidence=0.8)
    assert_allclose(display.line_.get_ydata(), deviations[2] / deviations[0])
    assert (
        display.band_.get_paths()[0].vertices[:, 1].max() == display.result.high.max()
    )
    assert display.result.confidence == 0.8
    meshes = CovarianceDisplay.from_estimator(test, correlation=True).meshes_
    assert_allclose(meshes[0, 1].get_array(), np.corrcoef(X[y == 1].T))


def test_groups_take_turns_or_panels_and_show_their_means(curves):
    test = L2Norm().fit(*curves)
    display = CurvesDisplay.from_estimator(test)
    drawn = sorted(
        (line.zorder, label) for label, own in display.lines_.items() for line in own
    )
    assert {label for _, label in drawn[-3:]} == {0, 1, 2}
    assert_allclose(
        [line.get_ydata() for line in display.mean_lines_.values()], test.means_
    )
    apart = CurvesDisplay.from_estimator(test, separate=True, means=False)
    assert [len(ax.lines) for ax in apart.ax_] == test.group_sizes_.tolist()


def test_nothing_is_drawn_across_a_border_or_a_gap(curves):
    X, y = curves[0].copy(), curves[1]
    X[0, 1] = np.nan
    grid = {"$hip": range(5), "knee": [9, 8, 7]}
    test = QuasiFmax(grid=grid, nan_policy="omit").fit(X, y)
    lines = np.array(
        [line.get_ydata() for line in CurvesDisplay.from_estimator(test).lines_[0]]
    )
    assert np.isnan(lines).sum(axis=0).tolist() == [0, 1, 0, 0, 0, len(lines), 0, 0, 0]
    assert_allclose(np.sort(lines[:, -1]), np.sort(X[y == 0, 5]))
    display = PointwiseDisplay.from_estimator(test)
    render(display)
    assert np.flatnonzero(display.mesh_.get_array().mask.all(axis=0)).tolist() == [5]
    assert [
        text.get_text() for text in display.ax_.get_xticklabels(minor=True)
    ] == list(grid)


def test_style_keywords_reach_the_artists(curves):
    test, red = QuasiFmax().fit(*curves), {"c": "red", "lw": 3}
    for line in (
        CurvesDisplay.from_estimator(test, **red).lines_[0][0],
        SpreadDisplay.from_estimator(test, **red).lines_[0],
        SDRatioDisplay.from_estimator(test, 0, 1, **red).line_,
        PowerCurveDisplay({1: {"test": ["a"], "power": [0.1]}}).plot(**red).lines_[0],
    ):
        assert (line.get_color(), line.get_linewidth()) == ("red", 3)
    for image in (
        PointwiseDisplay.from_estimator(test, cmap="gray", vmax=7).mesh_,
        CovarianceDisplay.from_estimator(test, cmap="gray", vmax=7).meshes_[1, 2],
        PairwiseDisplay.from_estimator(test, *curves, cmap="gray", vmax=7).image_,
    ):
        assert (image.get_cmap().name, image.get_clim()[1]) == ("gray", 7)
    assert NullDistributionDisplay.from_estimator(test, fc="r").stairs_.get_fc() == (
        1,
        0,
        0,
        1,
    )


def test_twelve_long_labels_never_overprint():
    X, y = make_curves([10] * 12, n_points=4, random_state=0)
    y = np.array([f"Patients of the northern clinic with treatment {i}" for i in y])
    test = L2Norm().fit(X, y)
    table = pairwise_tests(L2Norm(PermutationNull(19)), X, y, correction=None)
    for display in (
        SpreadDisplay.from_estimator(test),
        CurvesDisplay.from_estimator(test, separate=True),
        CovarianceDisplay.from_estimator(test),
        PairwiseDisplay(table).plot(),
    ):
        figure = display.figure_
        figure.draw_without_rendering()
        texts = {text for text in figure.findobj(Text) if "Patients" in text.get_text()}
        boxes = [text.get_window_extent() for text in texts if text.get_visible()]
        assert len(boxes) >= 12
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)
        assert all(
            figure.bbox.containsy(box.y0) and figure.bbox.containsx(box.x1)
            for box in boxes
        )
        assert not any(ax.bbox.count_overlaps(boxes) for ax in np.ravel(display.ax_))


@pytest.mark.parametrize("correlation", [False, True])
def test_the_labels_of_square_maps_keep_clear_of_the_edge(correlation):
    X, y = make_curves((12, 12), n_points=8, random_state=0)
    test = L2Norm(grid=np.linspace(850, 1050, 8)).fit(X / 1000, y)
    figure = CovarianceDisplay.from_estimator(test, correlation=correlation).figure_
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    margins = [*drawn.min, *(figure.get_size_inches() - drawn.max)]
    assert min(margins) > 0.03  # inches, of the 0.042 that matplotlib means to leave


def test_simulated_power_has_its_intervals(curves):
    test = L2Norm(PermutationNull(19), alpha=0.4)
    tables = {n: simulate_power(test, lambda _: curves, n_runs=n) for n in (20, 5)}
    (band,) = PowerCurveDisplay(tables).plot().bands_
    assert set(map(tuple, band.get_paths()[0].vertices)) == {
        (n, table[end][0])
        for n, table in tables.items()
        for end in ("ci_low", "ci_high")
    }
    with pytest.raises(ValueError, match="same tests in one order"):
        PowerCurveDisplay(tables | {9: {"test": ["other"], "power": [1]}}).plot()


@pytest.mark.parametrize("Display", [SpreadDisplay, PointwiseDisplay])
def test_ticks_are_column_names_or_each_segments_dates(Display, curves):
    X, y = curves
    frame = pd.DataFrame(X, columns=[f"${name}$" for name in "abcdefgh"])
    ticks = Display.from_estimator(L2Norm().fit(frame, y)).ax_.get_xticklabels()
    assert (ticks[0].get_text(), ticks[-1].get_text()) == ("$a$", "$h$")
    assert not any(tick.get_parse_math() for tick in ticks)
    grid = {year: pd.date_range(year, periods=4) for year in ("2023", "2024")}
    ticks = Display.from_estimator(L2Norm(grid=grid).fit(X, y)).ax_.get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["2023-01-03", "2024-01-03"]


@pytest.mark.parametrize("grid", [[5], ["1970-01-06"]])
def test_a_single_point_has_a_cell_around_it(grid, curves):
    test = QuasiFmax(grid=grid).fit(curves[0][:, :1], curves[1])
    low, high = PointwiseDisplay.from_estimator(test).ax_.get_xlim()
    assert 5 - low == high - 5 > 0


def test_panels_that_are_not_needed_go_and_those_that_are_must_be_given():
    test = L2Norm().fit(*make_curves([10] * 5, n_points=4, random_state=0))
    assert len(CurvesDisplay.from_estimator(test, separate=True).figure_.axes) == 5
    with pytest.raises(ValueError, match="one for each of the 5 groups"):
        CurvesDisplay.from_estimator(test, separate=True, ax=plt.gca())


def one_panel_displays(test, X, y):
    yield partial(CurvesDisplay.from_estimator, test)
    yield partial(plotting.SpreadDisplay.from_estimator, test)
    yield partial(plotting.SDRatioDisplay.from_estimator, test, 1, 0, n_resamples=19)
    yield partial(plotting.NullDistributionDisplay.from_estimator, test)
    yield partial(plotting.PointwiseDisplay.from_estimator, test)
    yield partial(plotting.PairwiseDisplay.from_estimator, test, X, y)


def test_legend_and_title_can_be_left_out_or_replaced(local_difference):
    test = QuasiFmax(random_state=0).fit(*local_difference)
    for draw in one_panel_displays(test, *local_difference):
        bare = draw(legend=False, title="")
        assert (bare.ax_.get_legend(), bare.ax_.get_title()) == (None, "")
        assert (bare.figure_.axes, bare.ax_.child_axes) == ([bare.ax_], [])
        assert draw(title="$a$").ax_.get_title() == "$a$"
    panels = partial(CurvesDisplay.from_estimator, test, separate=True)
    assert [ax.get_title() for ax in panels(title=["a", "b"]).ax_] == ["a", "b"]
    assert panels(title="all").figure_.get_suptitle() == "all"
    with pytest.raises(ValueError, match="one for each"):
        panels(title=["a"])


@pytest.mark.parametrize("layout", ["constrained", "tight", None])
def test_on_axes_of_ones_own_legends_and_colour_bars_stay_with_them(
    local_difference, layout
):
    test = QuasiFmax(random_state=0).fit(*local_difference)
    figure, axes = plt.subplots(2, 2, figsize=(12, 6), layout=layout)
    spread = plotting.SpreadDisplay.from_estimator(test, ax=axes[0, 0])
    where = plotting.PointwiseDisplay.from_estimator(test, ax=axes[1, 0])
    figure.canvas.draw()
    corners = spread.legend_.get_window_extent().corners()
    assert all(axes[0, 0].bbox.contains(*corner) for corner in corners)
    bar, square = where.colorbar_.ax.bbox, axes[1, 0].bbox
    assert 0 < bar.x0 - square.x1 < 0.15 * square.width


def test_the_colour_bar_has_the_maps_greys_and_its_threshold(local_difference):
    test = QuasiFmax(random_state=0).fit(*local_difference)
    display = plotting.PointwiseDisplay.from_estimator(test)
    bar = display.colorbar_.ax
    assert bar.lines[0].get_ydata()[0] == test.critical_value_
    for values in np.linspace(0, test.critical_value_, 5)[:, None]:
        (colour,) = display.veil_.to_rgba(values)
        assert colour[0] == colour[1] == colour[2]
        assert colour.tolist() == bar.collections[-1].to_rgba(values)[0].tolist()
