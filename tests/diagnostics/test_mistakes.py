"""DataWarning: it fires on input that looks like a mistake, and on no clean data."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from sklearn import datasets

from ecf_sklearn import DataWarning, L2Norm, PermutationNull, Sample, pairwise_tests
from ecf_sklearn.datasets import make_curves

from ..helpers import labels, small_groups

X, y = make_curves((15, 30), n_points=20, random_state=0)
FRAME = pd.DataFrame(X).rename(columns=str)
RNG = np.random.default_rng(0)
MIXED = RNG.permutation(45)
LONG = pd.DataFrame({"day": np.tile([0, 2, 4, 7, 9, 14], 45), "size": X[:, :6].ravel()})
LONG_ROWS, LONG_Y = RNG.permutation(270), y.repeat(6)


def marked(value):
    values = X.copy()
    values[3, 10:14] = value
    return values


@small_groups
@pytest.mark.parametrize(
    ("data", "message"),
    [
        ((FRAME.reset_index(names="Unnamed: 0"), y), "column 'Unnamed: 0'.*drop it"),
        ((np.c_[X, 1:46], y), "column 20 looks like a row number"),
        ((np.c_[1001:1046, X][MIXED], y[MIXED]), "column 0"),
        ((np.c_[RNG.choice(10**6, 45, replace=False), X], y), "column 0"),
        ((np.c_[np.r_[:15, :30], X.round()], y), "column 0"),
        ((np.c_[np.arange(45) // 3, X], y), "column 0.*subjects"),
        ((FRAME.assign(visit=RNG.integers(1, 4, 45)), y), "column 'visit'"),
        ((pl.DataFrame(X).with_row_index(), y), "column 'index'"),
        ((LONG, LONG_Y), "long table.*'day'.*pivot_curves"),
        ((LONG.iloc[LONG_ROWS], LONG_Y[LONG_ROWS]), "long table"),
        ((LONG + RNG.random((270, 2)), LONG_Y), "long table"),
        ((marked(-32768), y), "row 3 .*93%.*no-data code"),
        ((marked(-99), y), "row 3 "),
        ((X.repeat(3, axis=0), y.repeat(3)), "90 of 135 rows.*subjects"),
        ((X[[*range(45), *range(8)]], y[[*range(45), *range(8)]]), "row 45 does row 0"),
        (
            (FRAME.iloc[3:], pd.Series(y).iloc[:-3]),
            "indexes of X and y disagree: row 0",
        ),
        (
            (
                xr.DataArray(X, {"id": range(45)}, ("id", "t")),
                xr.DataArray(y, {"id": MIXED}),
            ),
            "indexes of X and y disagree",
        ),
    ],
)
def test_a_mistake_is_named_and_the_fit_runs(data, message):
    with pytest.warns(DataWarning, match=message) as caught:
        test = L2Norm(PermutationNull(19)).fit(*data)
    (text,) = [str(each.message) for each in caught if each.category is DataWarning]
    assert test.cautions_[0] == text


@pytest.mark.parametrize("step", [1, -1])
def test_a_gap_in_the_grid(step):
    grid = np.r_[1400:1440:4, 2700:2740:4][::step]
    with pytest.warns(
        DataWarning, match=r"(1436 and 2700|2700 and 1436).*95%.*segments"
    ):
        L2Norm(grid=grid).fit(X, y)


def test_a_pair_counts_rows_as_the_user_does():
    curves, groups = make_curves((15, 15, 15), n_points=20, random_state=0)
    curves[40] *= 1000
    with pytest.warns(DataWarning, match="row 40 "):
        pairwise_tests(L2Norm(), curves, groups, pairs=[(1, 2)])


def silent(*data, **options):
    Sample.from_data(*data, nan_policy="omit", **options)  # a warning is an error here


@pytest.mark.parametrize("name", ["iris", "wine", "digits", "breast_cancer"])
@pytest.mark.parametrize("as_frame", [False, True])
def test_scikit_learns_data_is_clean(name, as_frame):
    silent(*getattr(datasets, f"load_{name}")(return_X_y=True, as_frame=as_frame))


def test_the_real_curves_are_clean(shared):
    for name in "growth", "canadian_temperature", "phoneme", "dti", "ecg_leads":
        frame = pd.read_csv(shared / "data" / f"{name}.csv")
        curves = frame.drop(columns="group")
        silent(curves, frame["group"], None if "ecg" in name else curves.columns)
    visits = pd.read_csv(shared / "data" / "dti_visits.csv")
    silent(visits.iloc[:, 3:], visits["group"])
    flies = pd.read_csv(shared / "data" / "medfly_cages.csv")
    counts = flies.iloc[:, 3:]
    for curves in counts, counts.div(counts["1"], axis=0), counts.iloc[:, 1:8]:
        silent(curves, flies["sex"], curves.columns)


def test_harmless_oddities():
    silent(X, y, np.logspace(0, 30, 20))
    silent(X, y, np.r_[0, 1000:1019])  # only an inner gap has two points beside it
    silent(FRAME.set_axis(range(100, 145)), pd.Series(y))  # no label in common
    silent(X.repeat(3, axis=0), y.repeat(3), subjects=np.arange(45).repeat(3))
    silent(X[np.argsort(X[:, 0])][:, :3], y)
    silent(np.c_[np.zeros(45), X], y)


@pytest.mark.parametrize("n_points", [2, 5, 30])
@pytest.mark.parametrize("size", [6, 15, 100])
def test_random_curves_are_clean(size, n_points):
    rng, shape = np.random.default_rng(0), (2 * size, n_points)
    for _ in range(20):
        for curves in (
            rng.normal(size=shape).cumsum(axis=1),
            rng.normal(size=(2 * size, 1)) * np.arange(1, n_points + 1),
            rng.poisson(20, shape).cumsum(axis=1),
            rng.integers(1, 6, shape),
            rng.random(shape) < 0.5,
        ):
            silent(curves, labels((size, size)))


@pytest.mark.parametrize("code", [-1, 0, 9999])
def test_a_code_for_no_data(code):
    rng = np.random.default_rng(0)
    X = np.linspace(3, 30, 40) + 0.3 * rng.normal(size=(80, 40))
    is_code = rng.random(X.shape) < 0.125
    with pytest.warns(DataWarning, match=f"{is_code.sum()} values.*equal {code},"):
        test = L2Norm().fit(np.where(is_code, code, X), np.arange(80) % 2)
    assert len(test.cautions_) == 1


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.poisson(60, (80, 20)) * (rng.random((80, 20)) < 0.6),
        lambda rng: rng.poisson(0.7, (80, 20)),
        lambda rng: rng.gamma(2, size=(80, 20)) * (rng.random((80, 20)) < 0.4),
        lambda rng: np.c_[np.ones(80), rng.uniform(0.5, 0.52, (80, 9)).cumprod(axis=1)],
        lambda rng: rng.normal(size=(80, 20)).clip(-1, 1),
    ],
    ids=["large counts", "small counts", "rain", "survival", "saturated"],
)
def test_real_repeated_values_are_no_code(draw):
    X = draw(np.random.default_rng(0))
    assert L2Norm().fit(X, np.arange(80) % 2).cautions_ == []
