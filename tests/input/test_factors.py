"""Every spelling of a table of factors gives the result of the clean one."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from ecf_sklearn import DataWarning, Levene, factorial_tests, pairwise_tests

from ..helpers import assert_same

ROWS = np.arange(72)
CLEAN = pd.DataFrame({"a": np.array([0, 1, 5])[ROWS % 3], "b": ROWS // 3 % 2})
X = np.random.default_rng(0).normal(size=(72, 4)) * (1 + CLEAN[["a"]].to_numpy() / 9)
DAYS = pd.Timestamp("2024-01-01") + pd.to_timedelta(CLEAN["a"], "D")
ORDER = [5, 0, 1]  # which is not that of the values


def fit(y, trend=True, **data):
    return Levene(term="a", trend=trend, random_state=0).fit(X, y, **data)


def dictionary(values, ordered):
    places = pa.array([ORDER.index(each) for each in CLEAN["a"]])
    return pa.DictionaryArray.from_arrays(places, values, ordered=ordered)


@pytest.mark.parametrize(
    "y",
    [
        CLEAN.to_dict("list"),
        CLEAN.to_dict("series"),
        CLEAN.to_records(index=False),
        CLEAN.assign(a=DAYS),
        CLEAN.assign(a=DAYS.dt.date),
        CLEAN.assign(a=DAYS.dt.to_period("D")),
        CLEAN.assign(a=DAYS.dt.tz_localize("Asia/Tokyo")),
        CLEAN.assign(a=DAYS - DAYS[0]),
        CLEAN.assign(a=CLEAN["a"].map(Decimal)),
        pl.DataFrame({"a": DAYS.dt.date.tolist(), "b": ROWS // 3 % 2}),
        pa.table(CLEAN.assign(a=DAYS.dt.tz_localize("UTC"))),
        pa.table(CLEAN.assign(a=CLEAN["a"].map(Decimal))),
    ],
)
def test_numbers_and_times_enter_linearly(y):
    test, expected = fit(y), fit(CLEAN)
    assert_same(test, expected)
    assert test.summary().effect == pytest.approx(expected.summary().effect)
    assert "linear effect of a" in test.summary().report()


@pytest.mark.parametrize(
    "column",
    [
        pd.Categorical(CLEAN["a"], ORDER, ordered=True),
        *(
            pd.Categorical(days, days[[2, 0, 1]], ordered=True)
            for days in (DAYS, DAYS.dt.tz_localize("Asia/Tokyo"), DAYS - DAYS[0])
        ),
        dictionary(ORDER, ordered=True),
        pa.chunked_array([dictionary(["z", "x", "y"], ordered=True)]),
        pd.Series(pd.arrays.ArrowExtensionArray(dictionary(ORDER, ordered=True))),
    ],
)
def test_ordered_levels_enter_by_their_positions(column):
    expected = fit(CLEAN.assign(a=CLEAN["a"].map(ORDER.index)))
    assert_same(fit({"a": column, "b": CLEAN["b"]}), expected)


@pytest.mark.parametrize(
    "column",
    [
        pd.Categorical(CLEAN["a"]),
        pd.Categorical(DAYS),
        dictionary(ORDER, ordered=False),
    ],
)
def test_an_unordered_categorical_is_never_a_number(column):
    expected = fit(CLEAN, trend=False)
    table = factorial_tests(Levene(trend=True), X, {"a": column, "b": CLEAN["b"]})
    assert table["df"].tolist() == [2, 1, 2]
    assert table["statistic"][0] == pytest.approx(expected.statistic_)

    y = {"a": column, "b": CLEAN["b"].astype(str)}
    with pytest.warns(DataWarning, match="'a' is a categorical without an order"):
        test = fit(y)
    assert_same(test, expected)
    assert "main effect of a" in test.summary().report()
    with pytest.warns(DataWarning, match="In terms 'a', 'a:b': 'a' is a categorical"):
        factorial_tests(Levene(trend=True), X, y=y)


def test_covariates_may_be_a_dict_or_a_record_array():
    table = pd.DataFrame(
        {"age": np.sin(ROWS), "site": np.array(list("uv"))[ROWS % 5 % 2]}
    )
    expected, *others = (
        pairwise_tests(Levene(), X, CLEAN["a"], covariates=each, random_state=0)
        for each in (table, table.to_dict("list"), table.to_records(index=False))
    )
    assert [each.report() for each in others] == [expected.report()] * 2


@pytest.mark.parametrize(
    ("y", "words"),
    [
        (CLEAN.assign(b=CLEAN["b"].where(ROWS != 3)), "Column 'b' of y has 1 missing"),
        (CLEAN.assign(b=[1, "one"] * 36), "Column 'b' of y mixes"),
        (np.c_[ROWS % 2, [np.nan] * 72], "Column 'x1' of y has 72 missing"),
        ({"a": ROWS % 2, "b": [0, 1]}, "{'a': 72, 'b': 2}"),
        ({"a": ROWS % 2, "b": 1}, "Column 'b' of y must hold one label"),
        ({"a": CLEAN["a"], "b": CLEAN["b"][::-1]}, "different indexes"),
        ({}, "one or more columns"),
    ],
)
def test_an_error_names_the_column(y, words):
    with pytest.raises((ValueError, TypeError), match=words):
        fit(y)
