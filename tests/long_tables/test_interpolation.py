"""Long tables whose points are not one tidy grid."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pytest
from fdars.datasets import load_growth
from numpy.testing import assert_allclose, assert_array_equal

from ecf_sklearn import DataWarning, QuasiFmax, pivot_curves

from ..helpers import labels

y = labels((40, 40))
NOISE = np.random.default_rng(0).normal(size=(80, 24))
STEPS = np.arange(24.0)


def pivot(X, points, Frame=pd.DataFrame, **options):
    n, n_points = X.shape
    table = {"id": np.arange(n).repeat(n_points), "g": y[:n].repeat(n_points)}
    table |= {"t": np.broadcast_to(points, X.shape).ravel(), "v": X.ravel()}
    names = {"curve": "id", "point": "t", "value": "v", "group": "g"}
    return pivot_curves(Frame(table), **names, **options)


@pytest.mark.parametrize("hours", [False, True])
def test_an_outage_is_warned_of_or_left_empty(hours):
    X = NOISE.copy()
    X[40:70, 6:18] = X[0, 3] = np.nan
    points, unit = (
        (STEPS.astype("m8[h]"), dt.timedelta(hours=1)) if hours else (STEPS, 1)
    )
    points = points.astype("m8[ms]") if hours else points
    with pytest.warns(DataWarning, match="360 values in 30 curve.*max_gap"):
        assert np.isfinite(pivot(X, points, grid=points).X).all()
    assert_array_equal(pivot(X, points, grid=points, max_gap=1.9 * unit).X, X)
    bridged = pivot(X, points, grid=points, max_gap=2 * unit).X
    X[0, 3] = X[0, [2, 4]].mean()
    assert_allclose(bridged, X)


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (STEPS, {"max_gap": 2}, "needs grid"),
        (STEPS, {"max_gap": -1, "grid": STEPS}, "positive number"),
        (STEPS, {"max_gap": np.timedelta64(1, "h"), "grid": STEPS}, "positive number"),
        (STEPS.astype("m8[s]"), {"max_gap": 2, "grid": STEPS}, "positive duration"),
    ],
)
def test_a_bad_max_gap(points, options, message):
    with pytest.raises(ValueError, match=message):
        pivot(NOISE, points, **options)


def test_unequal_smoothing_is_warned_of_and_the_remedy_works():
    points = STEPS + 0.5 * y[:, None]
    with pytest.warns(DataWarning, match=r"group 1 loses about (4[89]|5[0-2])%.* 0 0%"):
        pivot(NOISE, points, grid=STEPS[1:])
    between = pivot(NOISE, points, grid=STEPS[1:] - 0.25).X
    assert between[:40].var() == pytest.approx(between[40:].var(), rel=0.15)


def test_harmless_interpolation_is_quiet():
    rng, offset = np.random.default_rng(0), STEPS + 0.5 * y[:, None]
    smooth = rng.normal(size=(80, 1)) * np.cos(offset / 9) + offset**2  # a steep mean
    pivot(smooth, offset, grid=STEPS[1:])
    rough_and_smooth = np.where(y[:, None], NOISE, NOISE[:, :1])
    pivot(rough_and_smooth, STEPS, grid=STEPS[1:] - 0.5)
    pivot(NOISE, STEPS + rng.uniform(-0.5, 0.5, NOISE.shape), grid=STEPS)
    ages, heights, _ = load_growth(return_fdata=False)
    pivot(heights[:80], ages, grid=np.arange(1, 18, 0.25))


@pytest.mark.parametrize(("start", "dtype"), [(1e3, "f8"), (1.7e9, "f8"), (10, "f4")])
def test_times_from_an_onset_are_the_same_points(start, dtype):
    onset = np.random.default_rng(0).uniform(0, start, (80, 1)).astype(dtype)
    points = onset + (STEPS / 50).astype(dtype) - onset
    assert len(np.unique(points)) > 48
    data = pivot(NOISE, points)
    assert_array_equal(data.X, NOISE)
    assert_allclose(data.grid, STEPS / 50, atol=1e-6)
    assert_allclose(
        pivot(NOISE, points, grid=STEPS / 50, max_gap=0).X, NOISE, atol=1e-3
    )


def test_close_points_of_one_curve_stay_apart():
    points = np.logspace(-14, 0, 24)
    assert_array_equal(pivot(NOISE, points).grid, points)
    once = np.tile([0.1, 0.2, 0.3], (80, 1))
    once[7, 2] = 0.1 + 0.2
    assert pivot(NOISE[:, :3], once).grid.tolist() == [0.1, 0.2, 0.3]


def test_curves_at_their_own_points():
    rng = np.random.default_rng(0)
    with pytest.warns(DataWarning, match="own points.*Pass grid"):
        assert pivot(NOISE, rng.random(NOISE.shape)).X.shape == (80, 80 * 24)
    table = pd.DataFrame(
        {"id": np.arange(30_000) // 2, "t": rng.random(30_000), "v": 1}
    )
    with pytest.raises(ValueError, match=r"3\.4 GiB.*Pass grid"):
        pivot_curves(table, curve="id", point="t", value="v", group="v")


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas])
@pytest.mark.parametrize("day", ["2024-06-01", "2024-01-01"])
def test_dates_without_a_zone_are_read_in_that_of_the_others(convert, day):
    local = pd.date_range(f"{day} 08:00", periods=6, freq="h", tz="Europe/Berlin")
    naive, names = local.tz_localize(None), {"curve": "g", "group": "g", "value": "v"}
    for points, grid in (
        (local, naive),
        (naive, local),
        (local, local.tz_convert("UTC")),
    ):
        table = convert(pd.DataFrame({"g": 0, "t": points, "v": local.hour}))
        data = pivot_curves(table, point="t", grid=grid[:3], **names)
        assert data.X.tolist() == [[8, 9, 10]]
    test = QuasiFmax(grid={"a": naive, "b": local}).fit(NOISE[:, :12], y)
    assert_array_equal(test.grid_[:6], test.grid_[6:])


@pytest.mark.parametrize("Frame", [pd.DataFrame, pl.DataFrame])
def test_single_precision_is_kept(Frame):
    X, tenth = NOISE[:, :5].astype("f4"), np.float32(0.1)
    X[:, 0] = np.where(y & np.arange(80), np.nextafter(tenth, np.float32(1)), tenth)
    for grid in None, STEPS[:5]:
        data = pivot(X, STEPS[:5], Frame, grid=grid)
        assert QuasiFmax().fit(data.X, data.y).constant_points_[0]
