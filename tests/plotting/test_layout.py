"""What a reader must be able to tell from a figure or a table."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ecf_sklearn import (
    AutoNull,
    L2Norm,
    Levene,
    QuasiFmax,
    factorial_tests,
    inspection,
    pairwise_tests,
    pivot_curves,
    plotting,
)

from ..helpers import labels, odd_data, small_groups

REGIONS = ["insula", "cuneus", "area 4", "area 17", "hippocampus"]
y = labels((40, 40))


def curves(n_points=5, factor=5.0, where=slice(1, 3)):
    X = np.random.default_rng(0).normal(size=(80, n_points))
    X[40:, where] *= factor
    return X


def along_the_curve(test, a=1, b=0):
    yield plotting.CurvesDisplay.from_estimator(test)
    yield plotting.SpreadDisplay.from_estimator(test)
    yield plotting.PointwiseDisplay.from_estimator(test)
    yield plotting.EffectsDisplay.from_estimator(test, n_resamples=39)
    yield plotting.SDRatioDisplay.from_estimator(test, a, b, n_resamples=39)
    yield plotting.ModesDisplay.from_estimator(test, a, b)


def texts_of(figure):
    figure.canvas.draw()
    return [each.get_text() for each in figure.findobj(plt.Text) if each.get_visible()]


def test_columns_without_an_order_are_points_and_are_listed_one_by_one():
    test = Levene(random_state=0).fit(pd.DataFrame(curves(), columns=REGIONS), y)
    assert set(inspection.regions(test)["peak"]) == set(REGIONS[1:3])
    found = inspection.effects(test), inspection.sd_ratio(test, 1, 0), test.summary()
    for each in found:
        assert "at column 'cuneus'" in each.report()
        assert "from column" not in each.report()
    for display in along_the_curve(test):
        ax = np.ravel(display.ax_)[0]
        assert [each.get_text() for each in ax.get_xticklabels()] == REGIONS
        of_the_data = [line for line in ax.lines if len(line.get_xdata()) == 5]
        assert {line.get_linestyle() for line in of_the_data} == {"None"}

    X = pd.DataFrame(curves(), columns=REGIONS)
    pairs = inspection.regions(QuasiFmax(random_state=0).fit(X, y))
    assert len(pairs["s_start"]) > 1
    assert list(pairs["s_start"]) == list(pairs["s_end"])


@pytest.mark.parametrize(
    "names", [["t0", "t1", "t2", "t10", "t11"], ["-2.5", "-1", "0", "1", "20"]]
)
def test_names_that_count_have_an_order(names):
    test = Levene(random_state=0).fit(pd.DataFrame(curves(), columns=names), y)
    assert test.summary().ranges == (
        f"from column {names[1]!r} to column {names[2]!r}",
    )


def test_without_a_grid_figures_and_reports_both_count_columns():
    test = Levene(random_state=0).fit(curves(20, where=[16]), y)
    assert "column 16" in test.summary().report()
    for display in along_the_curve(test):
        ax = np.ravel(display.ax_)[0]
        assert ax.get_xlabel() == "column"
        assert_allclose(ax.lines[0].get_xdata(), np.arange(20))


def test_combinations_are_written_with_the_names_of_their_factors():
    factors = pd.DataFrame({"arm": y, "sex": ["f", "m"] * 40})
    test = Levene(random_state=0).fit(curves(), factors)
    assert type(test.classes_[0]) is tuple
    assert test.summary().groups[0, "f"] == 20
    pairs = pairwise_tests(test, curves(), factors)
    texts = [
        pickle.loads(pickle.dumps(test.summary())).report(),
        inspection.sd_ratio(test, (1, "f"), (0, "f")).report(),
        pairs.report(),
    ]
    displays = [
        *along_the_curve(test, (1, "f"), (0, "f")),
        plotting.CovarianceDisplay.from_estimator(test),
        plotting.PairwiseDisplay(pairs).plot(),
    ]
    del displays[2]  # which names no group
    texts += [" ".join(texts_of(each.figure_)) for each in displays]
    for text in texts:
        assert "arm = 1" in " ".join(text.split())
        assert "'f')" not in text


@pytest.mark.parametrize("factor", [1.0, 1.3, 7, 1e4, 1e-12])
def test_a_ratio_has_a_logarithmic_axis_with_a_tick_at_1(factor):
    X = np.random.default_rng(0).normal(size=(2000, 3))
    X[::2] *= factor
    test = Levene(AutoNull(39)).fit(X, np.arange(2000) % 2)
    for display in (
        plotting.SDRatioDisplay.from_estimator(test, 0, 1, n_resamples=39),
        plotting.EffectsDisplay.from_estimator(test, n_resamples=39),
    ):
        display.figure_.canvas.draw()
        assert display.ax_.get_yscale() == "log"
        ticks = [each.get_text() for each in display.ax_.get_yticklabels()]
        assert "1" in ticks
        assert 3 <= len(ticks) <= 10


@small_groups
@odd_data
def test_an_open_end_runs_to_the_edge_and_many_contrasts_get_panels():
    X = np.random.default_rng(0).normal(size=(30, 30))
    grid = {"$hip$": range(15), "knee": range(15)}
    test = Levene(grid=grid).fit(X, np.array(list("abcd$"))[np.arange(30) % 5])
    display = plotting.EffectsDisplay.from_estimator(test, "a", random_state=0)
    assert [ax.get_title() for ax in display.ax_][:2] == ["$ / a", "b / a"]
    assert "$hip$" in texts_of(display.figure_)
    number = np.isinf(display.result.high).any(axis=1).argmax()
    band = list(display.bands_.values())[number]
    top = max(path.vertices[:, 1].max() for path in band.get_paths())
    assert np.nanmax(display.result.effect) < display.ax_[0].get_ylim()[1] < 1e3 < top

    shared = display.plot(plt.subplots()[1])
    assert len({line.get_color() for line in shared.lines_.values()}) == 4


def test_the_variation_within_subjects_says_so():
    test = Levene(variation="within").fit(curves(), y, np.arange(80) // 2)
    assert (
        "standard deviation within subjects" in inspection.sd_ratio(test, 0, 1).report()
    )
    displays = [*along_the_curve(test), plotting.CovarianceDisplay.from_estimator(test)]
    for number in 0, 1, 3, 4, 6:
        assert "within subjects" in " ".join(texts_of(displays[number].figure_))


@pytest.mark.parametrize("legend", [True, "upper right"])
def test_pvalues_stay_apart_above_their_intervals_and_clear_of_the_legend(legend):
    X = curves(200, factor=9, where=[1, 60, 100, 150, 198])
    test = Levene(grid=np.arange(1, 201), random_state=0).fit(X, y)
    _, ax = plt.subplots()
    ax.set_xscale("log")
    display = plotting.PointwiseDisplay.from_estimator(test, ax=ax, legend=legend)
    ax.figure.canvas.draw()
    boxes = [each.get_window_extent() for each in ax.texts if each.get_visible()]
    assert len(boxes) >= 3
    for point in 2, 61:
        x = ax.transData.transform((point, 0))[0]
        assert any(box.x0 < x < box.x1 for box in boxes)
    boxes.append(display.legend_.get_window_extent())
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


@small_groups
def test_footnotes_keep_their_room_after_tight_layout():
    test = L2Norm().fit(curves()[34:46], y[34:46])
    figure, ax = plt.subplots()
    plotting.SpreadDisplay.from_estimator(test, ax=ax)
    figure.tight_layout()
    for each in figure, pickle.loads(pickle.dumps(figure)):
        each.canvas.draw()
        assert (
            each.texts[0].get_window_extent().y1
            <= each.axes[0].xaxis.get_tightbbox().y0
        )


def test_panels_with_scales_of_their_own_keep_their_numbers():
    test = Levene().fit(curves(), {"arm": y, "sex": ["f", "m"] * 40})
    _, axes = plt.subplots(1, 2)
    plotting.SpreadDisplay.from_estimator(test, by="sex", ax=axes)
    assert axes[1].get_yticklabels()


def test_tables_fit_a_terminal_and_lose_no_column():
    grid = {"hip": [0, 1, 2], "knee": [0, 1]}
    test = QuasiFmax(grid=grid).fit(curves(), np.where(y, "patient", "control"))
    table = inspection.regions(test, by_channel=True)
    assert max(map(len, repr(table).splitlines())) <= 100
    assert set(table) <= set(repr(table).split())


def test_pivoted_curves_print_their_shapes():
    long = pd.DataFrame(curves()).assign(id=range(80), arm=y).melt(["id", "arm"])
    data = pivot_curves(long, curve="id", point="variable", value="value", group="arm")
    assert len(repr(data).splitlines()) == 8
    assert "ndarray of shape (80, 5)" in repr(data)


def test_a_factorial_table_gives_each_direction():
    rng = np.random.default_rng(0)
    factors = {"arm": np.repeat(["a", "b"], 150), "dose": np.arange(300) % 3}
    is_b = factors["arm"] == "b"
    sds = 9.0**is_b * np.where(is_b, 0.25, 0.9) ** (factors["dose"] - 1)
    X = rng.normal(size=(300, 4)) * sds[:, None]
    table = factorial_tests(Levene(trend=True), X, factors)
    assert list(table["direction"]) == [
        "b > a",
        "falls with dose",
        "slope of dose: a > b",
    ]
    assert "inspection.effects" in table.report()
    by_level = factorial_tests(Levene(), X, factors)["direction"][2]
    assert by_level in ("dose 0 / dose 2: b > a", "dose 2 / dose 0: a > b")


@small_groups
def test_what_the_user_removes_or_hides_stays_so():
    X = np.random.default_rng(0).normal(size=(12, 5)) * np.repeat([1, 30], 6)[:, None]
    test = Levene(random_state=0).fit(X, np.arange(12) // 6)
    display = plotting.PointwiseDisplay.from_estimator(test)
    display.ax_.texts[0].set_visible(False)
    display.figure_.texts[0].remove()
    display.figure_.canvas.draw()
    assert not display.ax_.texts[0].get_visible()


def test_each_channel_keeps_its_last_tick():
    grid = dict.fromkeys(["hip", "knee"], np.linspace(0, 100, 11))
    ax = plotting.SpreadDisplay.from_estimator(Levene(grid=grid).fit(curves(22), y)).ax_
    assert [each.get_text() for each in ax.get_xticklabels()].count("100") == 2
