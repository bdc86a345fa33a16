"""Each curve's spread, against its definition."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

from ecf_sklearn import L2Norm, SizeShape
from ecf_sklearn.inspection import curve_spreads

from .. import literal
from ..helpers import as_stored_in, labels, odd_data, with_covariates
from ..store_release import STORED

GRID = np.array([0, 1, 2, 4, 7, 9.0])


def definition(v, y, subjects):
    v = v - pd.DataFrame(v).groupby(y).transform("mean").to_numpy()
    v = v / np.sqrt(np.nanmean(v**2, axis=0))
    w, spreads = literal.weights(6, GRID), np.full(len(v), np.nan)
    for label in np.unique(y):
        rows = (y == label) & ~np.isnan(v).all(axis=1)

        def distances(centre, own=v[rows]):
            return np.sqrt(np.nansum(w * (own - centre) ** 2, 1) / (~np.isnan(own) @ w))

        median = minimize(lambda centre: distances(centre).sum(), np.zeros(6)).x
        c = len(set(subjects[rows]))
        spreads[rows] = distances(median) * np.sqrt(c / (c - 1))
    return spreads


@odd_data
@pytest.mark.parametrize("gaps", [0, 0.15])
@pytest.mark.parametrize("variation", ["total", "within"])
def test_spreads_are_the_definition_in_the_order_of_x(gaps, variation):
    rng = np.random.default_rng(0)
    subjects = rng.permutation(np.arange(30).repeat(4))
    y = np.array(["b", "a"])[(subjects < 12) * 1]
    X = rng.exponential(size=(120, 6)).cumsum(axis=1)
    X[rng.random(X.shape) < gaps] = np.nan
    X[-1] = np.nan
    v = X
    if variation == "within":
        cells = pd.DataFrame(X).groupby(subjects)
        m = cells.transform("count").where(lambda m: m > 1)
        v = ((X - cells.transform("mean")) * np.sqrt(m / (m - 1))).to_numpy()
    test = L2Norm(grid=GRID, variation=variation, nan_policy="omit").fit(X, y, subjects)
    table = curve_spreads(pickle.loads(pickle.dumps(test)))
    assert_array_equal(table["group"], y)
    assert_allclose(table["spread"], definition(v, y, subjects), 1e-4)


def test_covariates_leave_the_mean_and_stay_in_the_spread():
    X, y, frame = with_covariates((400, 400), widening=0.4)
    spreads = curve_spreads(L2Norm().fit(X, y, covariates=frame))["spread"]
    slope = np.polyfit(frame["age"], np.log(spreads), 1)[0]
    assert slope == pytest.approx(0.04, abs=0.006)


def test_neither_the_test_nor_the_units_matter(curves):
    X, y = curves
    first = curve_spreads(L2Norm().fit(X, y))
    second = curve_spreads(SizeShape().fit(X * np.logspace(-9, 9, 8), y))
    assert_allclose(first["spread"], second["spread"], 1e-6)


@odd_data
def test_a_group_that_does_not_vary_has_no_spread():
    X, y = np.random.default_rng(0).normal(size=(40, 3)), labels((20, 20))
    spreads = curve_spreads(L2Norm().fit(X * y[:, None], y))["spread"]
    assert (spreads[:20] == 0).all()


def test_a_fit_of_an_earlier_release():
    stored = pickle.loads((STORED / "0.3.0.pickle").read_bytes())
    table = curve_spreads(stored["fits"][0][0])
    assert_array_equal(table["group"], stored["y"])
    now = curve_spreads(L2Norm().fit(stored["X"], stored["y"]))
    assert_allclose(table["spread"], now["spread"])


@odd_data
def test_an_earlier_fit_that_left_rows_out_must_be_run_again(curves):
    X = np.vstack([curves[0], np.full(8, np.nan)])
    test = L2Norm(nan_policy="omit").fit(X, [*curves[1], 0])
    state = as_stored_in(3, test)
    del state["_result"]["sample"]["given_groups"]
    test.__setstate__(state)
    with pytest.raises(ValueError, match="Fit it again"):
        curve_spreads(test)
