"""Grids as instruments write them: numbers, headers, times and segments."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ecf_sklearn import (
    L2Norm,
    QuasiFmax,
    QuasiGPF,
    inspection,
    pairwise_tests,
    plotting,
)

from .. import helpers, literal
from ..helpers import (
    assert_same,
    each_of_four,
    each_test,
    labels,
    small_groups,
)

y = labels((60, 60))
X = np.random.default_rng(0).normal(size=(120, 6))
X[y == 1, 4] *= 9
POINTS = np.array([850, 852, 856, 858, 864, 866.0])
T = np.array([0, 1, 3.0])
CHANNELS = {"hip": T, "knee": T}
DAYS = [0, 1, 3, 7, 20]
DATES = [dt.datetime(2024, 2, 20) + dt.timedelta(days) for days in DAYS]


def fit(X=X, y=y, Test=QuasiFmax, **params):
    return helpers.fit(X, y, Test, **params)


def place(test):
    return " ".join(repr(test.summary()).split()).partition("Strongest evidence")[2]


@each_of_four
def test_a_segment_weighs_as_its_length(Test):
    grid = {"amide": POINTS[:4], "CH": [2900, 2700]}
    test = fit(Test=Test, grid=grid)
    w = np.r_[literal.weights(4, POINTS[:4]), 100, 100]
    expected = literal.statistics(literal.residual_groups(X, y), w)[Test.__name__]
    assert test.statistic_ == pytest.approx(expected)
    assert test.grid_.tolist() == [*POINTS[:4], 2900, 2700]
    assert test.segments_.tolist() == ["amide"] * 4 + ["CH"] * 2
    assert "(CH 2900, CH 2900)" in place(test)
    assert fit(Test=Test).segments_ is None


@small_groups
def test_three_dimensions_and_multichannel_fdatagrids():
    cube, expected = X.reshape(120, 2, 3), fit(Test=QuasiGPF, grid=CHANNELS)
    for form in cube, cube.swapaxes(1, 2), list(cube):
        test = fit(form, Test=QuasiGPF, grid=CHANNELS)
        assert_same(test, expected)
        assert test.score(form, y) == pytest.approx(-np.log10(test.pvalue_))
        assert pairwise_tests(test, form, y)["pvalue"] == test.pvalue_
    with pytest.raises(ValueError, match="fits either axis"):
        fit(X[:, :4].reshape(120, 2, 2), grid={"a": [0, 1], "b": [0, 1]})
    with pytest.raises(ValueError, match="fits neither axis"):
        fit(cube, grid={"a": POINTS})
    skfda = pytest.importorskip("skfda")
    curves = skfda.FDataGrid(cube.swapaxes(1, 2), T, coordinate_names=list(CHANNELS))
    assert_same(test := fit(curves, Test=QuasiGPF), expected)
    assert_array_equal(test.segments_, expected.segments_)
    assert fit(skfda.FDataGrid(cube.swapaxes(1, 2), T)).segments_[-1] == "channel 1"


def test_real_leads(shared):
    frame = pd.read_csv(shared / "data" / "ecg_leads.csv")
    leads = {f"lead {i}": frame.filter(like=f"lead{i}_").columns for i in (1, 2, 3)}
    test = fit(frame.iloc[:, 1:], frame["group"], grid=leads)
    assert test.grid_.tolist() == list(range(1, 1024, 16)) * 3
    assert test.segments_.tolist() == [f"lead {name[4]}" for name in frame.columns[1:]]
    first = {name: column[0] for name, column in inspection.regions(test).items()}
    s, t = (
        frame.columns[1:].get_loc(
            f"lead{first[f'{end}_segment'][-1]}_{first[f'peak_{end}']:g}"
        )
        for end in "st"
    )
    assert test.pointwise_statistic_[s, t] == pytest.approx(test.statistic_)


@small_groups
@each_test
def test_a_falling_grid_gives_the_result_of_the_rising_one(Test):
    falling = fit(X[:, ::-1], Test=Test, grid=POINTS[::-1])
    rising = fit(Test=Test, grid=POINTS)
    assert_same(falling, rising)
    assert (
        falling.summary().strongest_difference == rising.summary().strongest_difference
    )


@pytest.mark.parametrize(
    ("form", "unit"),
    [
        ("X{:g}", 1),
        ("{:g} nm", 1),
        ("{:g}nm", 1),
        ("t_{:g}", 1),
        ("day-{:g}", 1),
        ("{:g} cm-1", 1),
        ("ch2_{:g}", 1),
        ("wl.{:g}", 0.25),
        ("t{:g}", -1),
        ("({:e} s)", 1),
    ],
)
def test_headers(form, unit):
    points = (POINTS - 856 * (unit < 0)) * unit
    assert_allclose(
        fit(grid=[form.format(point + 0) for point in points]).grid_, points
    )


def test_decimal_commas_and_clocks():
    commas = [f"{point:g}".replace(".", ",") for point in POINTS / 4]
    assert_allclose(fit(grid=commas).grid_, POINTS / 4)
    clock = fit(
        grid=["0:00:00", "0:45:00", "2:00:00", "9:59:59.5", "18:00:00", "30:00:00"]
    )
    assert (clock.grid_ / np.timedelta64(1, "m"))[[1, 5]].tolist() == [45, 1800]


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        (["900", "950", "1,000", "1,050", "1,100", "1,150"], "decimals or thousands"),
        (
            ["1 nm", "2 nm", "3 nm", "4 nm", "5 nm", "6 um"],
            "same text around one number",
        ),
        ([f"01/0{month}/2024" for month in range(1, 7)], r"grid\[0\] is '01/01/2024'"),
        ([5, 4, 3, 4, 1, 0], r"grid\[3\] = 4.0 follows 3"),
        ({"a": T, "b": [0, 0, 1]}, "In segment 'b'"),
        ({"a": POINTS[:5], "b": [1]}, "Segment 'b' has fewer than two"),
        ({"a": T, "b": pd.date_range("2024", periods=3)}, "all of one kind"),
        ({"a": T}, "length 3, but X has 6"),
        (DAYS, "length 5, but X has 6 columns"),
        ([0, 1, 1, 2, 3, 4], r"strictly increasing, but grid\[2\]"),
        ([0, 1, np.nan, 2, 3, 4], r"grid\[2\] is nan"),
        (pd.Index(list("abcdef")), r"grid\[0\] is 'a'"),
        ([0, *DATES], "mixes numbers, dates"),
        (5, "grid must be 1-D"),
    ],
)
def test_bad_grids(grid, message):
    with pytest.raises(ValueError, match=message):
        fit(grid=grid)


def test_a_constant_column_still_spaces_its_neighbours():
    grid = np.array([0, 10, 11, 12, 13, 14, 15])
    test = fit(np.c_[np.zeros(120), X], Test=L2Norm, grid=grid)
    groups, w = literal.residual_groups(X, y), literal.weights(7, grid)[1:]
    assert test.statistic_ == pytest.approx(literal.statistics(groups, w)["L2Norm"])


BERLIN = pd.date_range("2024-01-01", periods=6, tz="Europe/Berlin")


@pytest.mark.parametrize(
    ("grid", "text", "label"),
    [
        (BERLIN, "2024-01-05 CET", "t (Europe/Berlin)"),
        (pl.Series(BERLIN), "2024-01-05 CET", "t (Europe/Berlin)"),
        (np.arange(6).astype("m8[ns]"), "4 nanoseconds", "t (nanoseconds)"),
        (list(pd.to_timedelta(range(6), "ns")), "4 nanoseconds", "t (nanoseconds)"),
        (
            np.arange(6).astype("M8[ns]"),
            "00.000000004",
            "t (nanoseconds since 1970-01-01)",
        ),
        (np.arange(6).astype("m8[M]"), "4 months", "t (months)"),
        (np.arange(6).astype("M8[M]"), "1970-05", "t"),
    ],
)
def test_times_are_printed_and_drawn(grid, text, label):
    test = fit(grid=grid)
    assert text in place(test)
    assert text in repr(inspection.regions(test))
    assert text in repr(inspection.sd_ratio(test, 1, 0, n_resamples=99))
    for Display in plotting.SpreadDisplay, plotting.PointwiseDisplay:
        display = Display.from_estimator(test)
        display.figure_.savefig(io.BytesIO(), dpi=20)
        assert label in (display.ax_.get_xlabel(), display.ax_.get_ylabel())


def test_dates_are_drawn_in_their_own_zone():
    ax = plotting.SpreadDisplay.from_estimator(fit(grid=BERLIN)).ax_
    assert_allclose(ax.get_xticks() % 1, 23 / 24)  # midnight there, in days of UTC


def test_without_a_grid_places_have_the_columns_names():
    test = fit(pd.DataFrame(X, columns=[f"age {j}" for j in range(6)]))
    assert "at column 'age 4', where" in place(test)
    assert inspection.regions(test)["peak_s"][0] == "age 4"


@pytest.mark.parametrize(
    "form",
    [
        DAYS,
        pd.Index(DAYS),
        pd.Series(DAYS, dtype="Int64"),
        pd.Series(DATES),
        pl.Series(DATES),
        pl.Series(DAYS),
        pd.read_csv(io.StringIO("0,1.0, 3,7,2e1\n")).columns,
        DATES,
        [date.date() for date in DATES],
        [date.date().isoformat() for date in DATES],
        np.array(DATES, dtype="datetime64[D]"),
        pd.DatetimeIndex(DATES),
        pd.DatetimeIndex(DATES, tz="Asia/Tokyo"),
        pd.PeriodIndex(DATES, freq="D"),
        pd.to_timedelta(DAYS, unit="D"),
        [dt.timedelta(days) for days in DAYS],
    ],
    ids=lambda form: type(form).__name__,
)
def test_forms_of_grid(form):
    expected = fit(X[:, :5], Test=QuasiGPF, grid=np.array(DAYS, dtype=float))
    assert_same(fit(X[:, :5], Test=QuasiGPF, grid=form), expected)
