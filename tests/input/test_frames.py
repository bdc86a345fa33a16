"""What pandas, polars, Arrow and xarray hand over, and how columns are named."""

import datetime as dt
import math

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from ecf_sklearn import DataWarning, L2Norm, TmaxSup, pairwise_tests, pivot_curves
from ecf_sklearn.inspection import regions, sd_ratio

from ..helpers import assert_same, fit, labels

y = labels((40, 40))
NAMES = [f"{joint}_{j}" for joint in ("hip", "knee") for j in range(3)]
FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 6)), columns=NAMES)
FRAME.loc[40:, "hip_2"] *= 6
X = FRAME.to_numpy()


def peak(test):
    found = regions(test)
    return found["s_segment"][0], found["peak_s"][0]


@pytest.mark.parametrize("step", [1, -1])
def test_segments_that_name_the_columns_are_matched_to_them(step):
    grid = {"knee": NAMES[3:], "hip": NAMES[:3][::step]}
    test = fit(FRAME, y, TmaxSup, grid=grid)
    assert peak(test) == ("hip", 2)
    assert_allclose(test.means_[0], X[:40].mean(axis=0))


def test_interleaved_columns_are_taken_by_name():
    mixed, grid = (
        FRAME.iloc[:, [0, 3, 1, 4, 2, 5]],
        {"hip": NAMES[:3], "knee": NAMES[3:]},
    )
    with pytest.warns(DataWarning, match="taken by name"):
        test = fit(mixed, y, TmaxSup, grid=grid)
    assert peak(test) == ("hip", 2)
    with pytest.warns(DataWarning, match="taken by name"):
        assert test.score(mixed, y) == -math.log10(test.pvalue_)


def test_a_plain_grid_follows_the_names_but_not_default_labels():
    named = FRAME.iloc[:, :3]
    assert fit(named, y, grid=NAMES[2::-1]).grid_.tolist() == [0, 1, 2]
    assert fit(pd.DataFrame(X[:, :3]), y, grid=[2, 1, 0]).grid_.tolist() == [2, 1, 0]


@pytest.mark.parametrize(
    "convert",
    [
        lambda each: pa.chunked_array([pa.array(each).dictionary_encode()]),
        lambda each: pa.array(each).dictionary_encode(),
        lambda each: pa.table({"g": pa.array(each).dictionary_encode()}),
        lambda each: pd.Series(each, dtype=pd.ArrowDtype(pa.string())),
        lambda each: pd.Series(each, dtype="category"),
        lambda each: pl.Series(each, dtype=pl.Categorical),
    ],
)
def test_missing_labels_join_no_group(convert):
    names = ["ab"[i] for i in y]
    assert fit(X, convert(names)).classes_.tolist() == ["a", "b"]
    with pytest.raises(ValueError, match=r"5 missing label.*first in row 3"):
        fit(X, convert([*names[:3], *[None] * 5, *names[8:]]))


def test_an_arrow_table_keeps_its_names():
    test = fit(pa.Table.from_pandas(FRAME), y)
    assert test.feature_names_in_.tolist() == NAMES
    assert_same(test, fit(X, y))


DAYS = pd.date_range("2024-01-01", periods=80, tz="UTC")


@pytest.mark.parametrize(
    "pair",
    [
        (pd.array(range(80), dtype="Int64"), range(80)),
        (pd.array(range(80), dtype="int64[pyarrow]"), range(80)),
        (DAYS, DAYS.tz_convert("Asia/Tokyo")),
    ],
)
def test_equal_indexes_of_two_types(pair):
    assert_same(fit(FRAME.set_axis(pair[0]), pd.Series(y, pair[1])), fit(X, y))
    with pytest.raises(ValueError, match="different order"):
        fit(FRAME.set_axis(pair[0]), pd.Series(y, pair[1][::-1]))


@pytest.mark.parametrize(
    "convert",
    [
        lambda days: pd.Series(days).astype("M8[ns]"),
        lambda days: pd.Series(days).astype("M8[ns]").dt.tz_localize("Europe/Berlin"),
        pl.Series,
    ],
)
def test_dates_as_labels(convert):
    days = convert([dt.date(2024, 1, 1 + i) for i in y.tolist()])
    test, pair = fit(X, days), (days[0], days[79])
    for each in pair, test.classes_:
        assert "of 2024-01-01" in repr(sd_ratio(test, *each, n_resamples=19))
    assert pairwise_tests(test, X, days, pairs=[pair])["pvalue"] == test.pvalue_


def test_dates_in_a_combination_of_factors():
    factors = pd.DataFrame({"day": DAYS.tz_localize(None).as_unit("ns")[y], "g": "a"})
    assert fit(X, factors).classes_[0] == (dt.datetime(2024, 1, 1), "a")


@pytest.mark.parametrize(
    ("grid", "text"),
    [
        (pd.to_timedelta(np.arange(-6, 0) * 100, unit="ms"), "-0.4 s"),
        (pd.to_timedelta(np.arange(-6, 0), unit="min"), "-0:04:00"),
        ([f"08:{10 * j:02}" for j in range(6)], "8:20:00"),
        ([f"-0:{6 - j:02}" for j in range(6)], "-0:04:00"),
    ],
)
def test_durations_in_words(grid, text):
    assert f"({text}, {text})" in repr(fit(X, y, TmaxSup, grid=grid).summary())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: pivot_curves(FRAME, curve=0, point=0, value=NAMES, group=0),
            "melt.*channel",
        ),
        (lambda: fit(X, y, grid=NAMES), "dict of segments"),
        (lambda: L2Norm().fit(X, y, ["p1"] * 80), "leave subjects out"),
        (lambda: fit(xr.Dataset({"v": (("a", "b"), X)}), y), "Pick one variable"),
    ],
)
def test_a_refusal_names_the_remedy(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.DataFrame])
def test_text_identifiers_come_out_sorted_whatever_the_order_of_the_rows(convert):
    rows = np.random.default_rng(0).permutation(480)
    table = {"who": [f"s{i // 12:02}" for i in rows], "trial": rows // 6 % 2}
    table |= {"t": rows % 6, "v": X.ravel()[rows], "g": y[rows // 6]}
    names = {"point": "t", "value": "v", "group": "g", "subject": "who"}
    data = pivot_curves(convert(table), curve=["who", "trial"], **names)
    assert_array_equal(data.X, X)
    assert (data.curves[3], data.subjects[3]) == (("s01", 1), "s01")
