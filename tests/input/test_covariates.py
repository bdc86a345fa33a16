"""Reading covariates: numbers, times and levels, and what is refused."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from ecf_sklearn import DataWarning, L2Norm, pairwise_tests, pivot_curves

from ..helpers import assert_same, labels, odd_data, small_groups, with_covariates

DAYS = np.random.default_rng(0).integers(0, 300, 84)
DATES = pd.Timestamp("2024-01-01") + pd.to_timedelta(DAYS, "D")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda f, y: f.assign(age=f["age"].where(f.index != 7)),
            "'age' has 1 miss.*row 7",
        ),
        (lambda f, y: f.assign(site=[None, *f["site"][1:]]), "'site' has 1 missing"),
        (lambda f, y: f[::-1], "indexes of X and covariates"),
        (lambda f, y: f[1:], "X and covariates differ in length"),
        (lambda f, y: f.assign(arm=2.5 * y), "'arm' tells which group"),
        (lambda f, y: f.assign(ward=f["site"] + y.astype(str)), "'ward' tells which"),
        (lambda f, y: f.assign(later=f["age"] + y), "Together.*'later'"),
        (lambda f, y: f.assign(row=range(len(y))), "'row' looks like an identifier"),
        (lambda f, y: f.assign(who=f.index.astype(str)), "'who' looks like an ident"),
        (lambda f, y: f.assign(PatientID=f.index * 7), "'PatientID' looks like an"),
    ],
)
def test_bad_covariates_are_named(change, message):
    X, y, frame = with_covariates()
    for call in L2Norm().fit, lambda *a, **k: pairwise_tests(L2Norm(), *a, **k):
        with pytest.raises(ValueError, match=message):
            call(pd.DataFrame(X), y, covariates=change(frame, y))


def test_a_measurement_in_y_is_pointed_to_covariates():
    X, y, frame = with_covariates()
    for wrong in frame["age"], frame.assign(site=y):
        with pytest.raises(ValueError, match=r"Levene\(trend=True\).*covariates"):
            L2Norm().fit(X, wrong)


@pytest.mark.parametrize(
    ("column", "reading"),
    [
        (pd.Series(DATES), "a date from 2024-01-01 to 2024-10-2"),
        (pd.Series(DATES.tz_localize("UTC")), "a date from 2024-01-01 UTC to"),
        (pd.Series(DATES.tz_localize("Asia/Tokyo")), "a date from 2024-01-01 JST"),
        (
            pl.Series(DATES.to_numpy()).dt.replace_time_zone("Asia/Tokyo"),
            "a date from 2024-01-01 JST",
        ),
        (pd.Series(DATES.to_period("D")), "a date from 2024-01-01 to"),
        (list(DATES.date), "a date from 2024-01-01 to"),
        (pl.Series(list(DATES.date)), "a date from 2024-01-01 to"),
        (DAYS.astype("m8[s]").astype("m8[ns]") + 7, "a duration from 0 s to 0:04:5"),
        ([dt.timedelta(days=int(day)) for day in DAYS], "a duration from 0 s to 29"),
        (1.7e9 + DAYS, "a number from 1700000000 to 170000029"),
    ],
)
def test_times_are_numbers_with_a_range_that_can_be_read(column, reading):
    X, y, _ = with_covariates()
    test = L2Norm(random_state=0).fit(X, y, covariates=column)
    assert test.summary().covariates["covariate"].startswith(reading)
    assert_same(test, L2Norm(random_state=0).fit(X, y, covariates=DAYS), 1e-6)


def test_decimal_commas_are_named_as_the_cause():
    X, y, _ = with_covariates()
    with pytest.raises(ValueError, match=r"decimal comma.*decimal=','"):
        L2Norm().fit(X, y, covariates=[f"{day},5" for day in DAYS])
    with pytest.warns(DataWarning, match="3 levels.*decimal comma"):
        L2Norm().fit(X, y, covariates=np.array(["0,5", "1", "1,5"])[DAYS % 3])


@pytest.mark.parametrize("name", ["subjects", "covariates"])
def test_indexes_are_compared_whatever_that_of_x_is(name):
    X, y, frame = with_covariates()
    X = pd.DataFrame(X, index=[f"s{i}" for i in range(84)])
    with pytest.raises(ValueError, match=f"indexes of y and {name}"):
        L2Norm().fit(X, pd.Series(y), **{name: frame["age"].sort_values()})


@small_groups
@odd_data
def test_pairs_take_levels_that_repeat_only_among_all_groups():
    numbers = np.arange(1, 60)
    X = np.random.default_rng(0).normal(size=(59, 5))
    litters = (numbers % 12).astype(str)
    table = pairwise_tests(L2Norm(), X, numbers // 12, covariates=litters)
    assert len(table["pvalue"]) == 10


def test_a_pair_that_a_covariate_gives_away_is_named():
    X = np.random.default_rng(0).normal(size=(60, 5))
    site = np.repeat(["north", "south", "north", "south"], [20, 20, 10, 10])
    with pytest.raises(ValueError, match=r"In the pair 0, 1: The covariate.*tells"):
        pairwise_tests(L2Norm(), X, labels((20, 20, 20)), covariates=site)


def test_a_long_table_takes_an_index_of_names():
    table = pd.DataFrame({"id": np.arange(8).repeat(2), "t": [0, 1] * 8, "v": 1.0})
    table = table.eval("g = id % 2\nage = id * 1.5\nsex = id // 4")
    names = {"curve": table.columns[:1], "point": "t", "value": "v", "group": "g"}
    data = pivot_curves(table, **names, covariates=table.columns[4:])
    assert list(data.covariates) == ["age", "sex"]


@pytest.mark.parametrize("convert", [pa.table, pa.record_batch])
def test_pairs_take_the_arrow_tables_that_a_fit_takes(convert):
    X, y, frame = with_covariates((30, 30, 30), apart=0.3)
    expected = pairwise_tests(L2Norm(), X, y, covariates=frame, random_state=0)
    curves = convert({f"t{j}": column for j, column in enumerate(X.T)})
    covariates = convert(frame.to_dict("list"))
    table = pairwise_tests(L2Norm(), curves, y, covariates=covariates, random_state=0)
    assert table["statistic"] == pytest.approx(expected["statistic"])


@pytest.mark.filterwarnings("ignore::ecf_sklearn.ECFWarning")
def test_a_pair_is_not_refused_for_values_that_repeat_only_in_the_whole():
    X, y, _ = with_covariates((20, 20, 20))
    year = np.r_[0:40:2, 1:40:2, 10:30]  # the first two groups have each year once
    with pytest.raises(ValueError, match="looks like an identifier"):
        L2Norm().fit(X[:40], y[:40], covariates=year[:40])
    assert len(pairwise_tests(L2Norm(), X, y, covariates=year)["pvalue"]) == 3
    with pytest.raises(ValueError, match="looks like an identifier"):
        pairwise_tests(L2Norm(), X, y, covariates=np.arange(60))


def test_a_litter_is_sent_to_subjects_and_a_renamed_group_is_not():
    litter = np.arange(80) // 4
    X = np.random.default_rng(0).normal(size=(80, 5))
    with pytest.raises(ValueError, match="pass it as subjects"):
        L2Norm().fit(X, litter % 2, covariates=litter.astype(str))
    with pytest.raises(ValueError, match="only renames the groups"):
        L2Norm().fit(X, litter % 2, covariates=(litter % 2).astype(str))
