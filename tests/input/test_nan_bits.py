"""Every NaN is a missing value, whatever its bits. R's NA is a signalling one."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from skfda import FDataGrid
from sklearn.base import clone

from ecf_sklearn import BootstrapNull, PermutationNull, QuasiFmax, pivot_curves

from ..helpers import labels

R_NA_PAYLOAD = 1954
RNG = np.random.default_rng(0)
# Far from 0, since a signalling NaN made 0 stand in for a column's least value.
VALUES = 20 + RNG.normal(size=(72, 5)).cumsum(axis=1)
IS_MISSING = RNG.random(VALUES.shape) < 0.08
Y = labels((36, 36))
SUBJECTS = np.arange(72) // 3
AGE = RNG.normal(size=72)
NAMES = list("abcde")

CONTAINERS = {
    "array": lambda X: X,
    "Fortran order": np.asfortranarray,
    "strided": lambda X: X.repeat(2, axis=1)[:, ::2],
    "big-endian": lambda X: X.byteswap().view(X.dtype.newbyteorder()),
    "objects": lambda X: np.array([list(row) for row in X], dtype=object),
    "lists": lambda X: [list(row) for row in X],
    "masked": lambda X: np.ma.array(X, mask=IS_MISSING & (np.arange(5) < 2)),
    "pandas": pd.DataFrame,
    "polars": lambda X: pl.DataFrame(dict(zip(NAMES, X.T, strict=True))),
    "Arrow": lambda X: pa.table(dict(zip(NAMES, X.T, strict=True))),
    "xarray": xr.DataArray,
    "FDataGrid": FDataGrid,
}
FITS = [
    (QuasiFmax(BootstrapNull(19)), None),
    (QuasiFmax(PermutationNull(19)), AGE),
    (QuasiFmax(BootstrapNull(19), variation="within"), None),
]
payloads = st.integers(1, 2**52 - 1)
dtypes = st.sampled_from([np.float64, np.float32, np.float16])


def with_nan(values, where, dtype, payload=None, negative=False):
    """A read-only copy, with these bits in each NaN; those of np.nan by default."""
    values = np.where(where, np.nan, values).astype(dtype)
    if payload is not None:
        bits = values.view(f"u{values.itemsize}")
        infinity = np.array(-np.inf if negative else np.inf, dtype).view(bits.dtype)
        mantissa = payload % 2 ** np.finfo(dtype).nmant or 1
        bits[where] = int(infinity) | mantissa
    values.flags.writeable = False
    return values


def results(X):
    found = []
    for test, covariates in FITS:
        test.set_params(nan_policy="omit", random_state=0)
        test.fit(X, Y, SUBJECTS, covariates=covariates)
        found += [test.pvalue_, test.statistic_, *test.covariances_.flat]
    return found


@pytest.mark.parametrize("container", CONTAINERS)
@settings(max_examples=4)
@given(dtypes, payloads, st.booleans())
@example(np.float64, R_NA_PAYLOAD, False)
@example(np.float32, R_NA_PAYLOAD, False)
def test_any_nan_in_x_gives_the_result_of_np_nan(container, dtype, payload, negative):
    convert = CONTAINERS[container]
    X = with_nan(VALUES, IS_MISSING, dtype, payload, negative)
    expected = results(convert(with_nan(VALUES, IS_MISSING, dtype)))
    assert_array_equal(results(convert(X)), expected)


@pytest.mark.parametrize("Frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("grid", [None, [0.5, 1, 2.5]])
@settings(max_examples=4)
@given(dtypes, payloads, st.booleans())
@example(np.float64, R_NA_PAYLOAD, False)
def test_pivot_curves_hands_on_np_nan(Frame, grid, dtype, payload, negative):
    def pivot(values):
        curve, point = np.divmod(np.arange(values.size), 5)
        table = Frame({"id": curve, "t": point, "x": values.ravel(), "y": Y[curve]})
        names = {"curve": "id", "point": "t", "value": "x", "group": "y"}
        return pivot_curves(table, **names, grid=grid).X

    found = pivot(with_nan(VALUES, IS_MISSING, dtype, payload, negative))
    assert found.tobytes() == pivot(with_nan(VALUES, IS_MISSING, dtype)).tobytes()


@pytest.mark.parametrize("name", ["X", "y", "subjects", "covariates", "grid"])
@pytest.mark.parametrize("convert", [np.asarray, list, pd.Series, pl.Series, pa.array])
@settings(max_examples=3)
@given(dtypes, payloads, st.booleans())
@example(np.float64, R_NA_PAYLOAD, False)
@example(np.float32, R_NA_PAYLOAD, False)
def test_any_nan_is_refused_where_np_nan_is(name, convert, dtype, payload, negative):
    def error(*bits):
        given = {"X": VALUES, "y": Y, "subjects": SUBJECTS, "covariates": AGE}
        given["grid"] = np.arange(5)
        where = np.zeros(given[name].shape, dtype=bool)
        where[3] = True
        values = with_nan(given[name], where, dtype, *bits)
        given[name] = values if name == "X" else convert(values)
        with pytest.raises(ValueError, match=r"(?i)nan") as caught:
            QuasiFmax(grid=given.pop("grid")).fit(**given)
        return str(caught.value)

    assert error(payload, negative) == error()


def test_progesterone_with_the_missing_values_of_r(shared):
    cycles = pd.read_csv(shared / "data" / "progesterone.csv")
    X = cycles.iloc[:, 2:].to_numpy()
    X = with_nan(X, np.isnan(X), np.float64, R_NA_PAYLOAD)
    test = QuasiFmax(nan_policy="omit", random_state=0)
    test.fit(X, cycles["cycle"], cycles["woman"])
    variances = cycles.drop(columns="woman").groupby("cycle").var()
    assert np.nanmax(test.covariances_) == pytest.approx(variances.max(axis=None))
    as_read = clone(test).fit(cycles.iloc[:, 2:], cycles["cycle"], cycles["woman"])
    assert test.pvalue_ == as_read.pvalue_
