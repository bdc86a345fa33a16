"""Long tables."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ecf_sklearn import DataWarning, QuasiGPF, pivot_curves

from ..helpers import small_groups

NAMES = {"curve": "id", "point": "day", "value": "size", "group": "diet"}
TABLE = {
    "id": ["b", "a", "a", "b", "a", "c", "c"],
    "day": [4, 0, 10, 2, 4, 0, 10],
    "size": [8.0, 1.0, 7.0, 6.0, 3.0, 5.0, None],
    "diet": ["x", "y", "y", "x", "y", "x", "x"],
    "hen": [1, 1, 1, 1, 1, 2, 2],
}
NAN = np.nan
each_library = pytest.mark.parametrize(
    "Frame", [pd.DataFrame, pl.DataFrame], ids=["pandas", "polars"]
)


@each_library
def test_rows_become_curves(Frame):
    data = pivot_curves(Frame(TABLE), **NAMES, subject="hen")
    assert_array_equal(data.X, [[1, NAN, 3, 7], [NAN, 6, 8, NAN], [5, NAN, NAN, NAN]])
    assert data.grid.tolist() == [0, 2, 4, 10]
    assert data.curves.tolist() == ["a", "b", "c"]
    assert (data.y.tolist(), data.subjects.tolist()) == (["y", "x", "x"], [1, 1, 2])
    assert pivot_curves(Frame(TABLE), **NAMES).subjects is None


@each_library
@pytest.mark.parametrize("dates", [False, True])
def test_interpolation_stays_within_each_curve(Frame, dates):
    def points(days):
        return np.array(days, dtype="M8[D]").astype("M8[ms]") if dates else days

    table = Frame(TABLE | {"day": points(TABLE["day"])})
    data = pivot_curves(table, **NAMES, grid=points([0, 3, 7]))
    assert_allclose(data.X, [[1, 2.5, 5], [NAN, 7, NAN], [5, NAN, NAN]])


@each_library
def test_channels_and_curves_named_by_several_columns(Frame):
    rows = np.random.default_rng(0).permutation(2 * 40 * 3)
    cube = np.random.default_rng(0).normal(size=(40, 2, 3))
    curve, joint, time = np.unravel_index(rows, cube.shape)
    table = {"who": curve // 2, "trial": curve % 2, "arm": curve // 20, "t": time}
    table |= {"joint": np.array(["hip", "knee"])[joint], "angle": cube.ravel()[rows]}
    data = pivot_curves(
        Frame(table),
        curve=["who", "trial"],
        point="t",
        value="angle",
        group="arm",
        subject="who",
        channel="joint",
    )
    assert_array_equal(data.X, cube.reshape(40, 6))
    assert data.curves[3] == (1, 1)
    test = QuasiGPF(grid=data.grid).fit(data.X, data.y, data.subjects)
    assert test.segments_.tolist() == ["hip"] * 3 + ["knee"] * 3


def test_a_zone_and_an_order_of_groups_last():
    table = pd.DataFrame(TABLE)
    table["day"] = pd.to_datetime(table["day"], unit="D").dt.tz_localize("Asia/Tokyo")
    table["diet"] = pd.Categorical(table["diet"], ["y", "x"], ordered=True)
    data = pivot_curves(table, **NAMES)
    assert str(data.grid[1]) == "1970-01-03 00:00:00+09:00"
    assert (list(data.y), list(data.y.cat.categories)) == (["y", "x", "x"], ["y", "x"])


@each_library
@pytest.mark.parametrize(
    ("change", "names", "message"),
    [
        (
            {"day": [4, 0, 0, 2, 4, 0, 10]},
            {},
            "Curve 'a' has 2 measurements at point 0",
        ),
        ({"diet": [*"xyyxyxz"]}, {}, "Curve 'c' is in two groups, 'x' and 'z'"),
        ({}, {"subject": "day"}, "is in two subjects"),
        ({}, {"value": "weight"}, r"value='weight'.*no column.*\['id', 'day'"),
        ({}, {"curve": ["id", "trial"]}, "curve='trial'"),
        ({"id": [*"baabac", None]}, {}, r"table\['id'\] has 1 missing label.*row 6"),
        ({"size": [*"123456", "n/a"]}, {}, "text in column 'size', row 6"),
        ({}, {"grid": ["2024-01-01"]}, "same kind as the point column"),
        ({}, {"point": "diet"}, "Column 'diet' cannot be the grid"),
    ],
)
def test_bad_tables(Frame, change, names, message):
    with pytest.raises(ValueError, match=message):
        pivot_curves(Frame(TABLE | change), **NAMES | names)


def test_other_slips():
    with pytest.raises(TypeError, match="collect"):
        pivot_curves(pl.DataFrame(TABLE).lazy(), **NAMES)
    with pytest.raises(TypeError, match="pandas or polars DataFrame"):
        pivot_curves(TABLE, **NAMES)
    with pytest.warns(DataWarning, match="'A' and 'a'.*two curves"):
        pivot_curves(pd.DataFrame(TABLE | {"id": [*"bAabacc"]}), **NAMES)


@small_groups
def test_chicks_in_any_order(shared):
    table = pd.read_csv(shared / "data" / "chick_weight_long.csv")
    wide = table.pivot(index=["chick", "diet"], columns="day", values="weight")
    test = QuasiGPF(grid=wide.columns, nan_policy="omit", random_state=0)
    expected = test.fit(wide.to_numpy(), wide.index.get_level_values("diet")).pvalue_
    for rows in table, table.sample(frac=1, random_state=0):
        data = pivot_curves(
            rows, curve="chick", point="day", value="weight", group="diet"
        )
        assert_array_equal(data.X, wide)
        assert test.set_params(grid=data.grid).fit(data.X, data.y).pvalue_ == expected


def test_each_channel_may_have_its_own_grid():
    table = pd.DataFrame(TABLE)
    table = pd.concat([table.assign(part="leg"), table.assign(part="wing")])
    grids = {"leg": [0, 2], "wing": [4, 7, 10]}
    data = pivot_curves(table, **NAMES, channel="part", grid=grids)
    assert_allclose(data.X[0], [1, 2, 3, 5, 7])
    assert data.grid == grids
    with pytest.raises(ValueError, match="without the channel 'wing'"):
        pivot_curves(table, **NAMES, channel="part", grid={"leg": [0, 2]})
