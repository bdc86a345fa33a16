"""What the readers of MATLAB, SAS, Stata and other binary files hand over."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.io import loadmat, savemat

from ecf_sklearn import DataWarning, QuasiGPF, pairwise_tests, pivot_curves

from ..helpers import assert_same

RNG = np.random.default_rng(0)
X = RNG.normal(size=(72, 4)).cumsum(axis=1)
X[RNG.random(X.shape) < 0.05] = np.nan
Y = np.repeat(["low", "mid", "top"], 24)
SUBJECTS = np.arange(72) // 2
AGE = RNG.normal(size=36)[SUBJECTS]
GRID = np.array([0.0, 1, 2, 7])
POINTS = list("abcd")
TABLE = pd.DataFrame(X, columns=POINTS).assign(y=Y, subject=SUBJECTS, age=AGE)


def fit(X=X, y=Y, subjects=SUBJECTS, age=AGE, grid=GRID):
    test = QuasiGPF(grid=grid, nan_policy="omit", random_state=0)
    return test.fit(X, y, subjects, covariates=age)


def pvalues_by_pair(X=X, y=Y, subjects=SUBJECTS, age=AGE):
    test = QuasiGPF(nan_policy="omit", random_state=0)
    return pairwise_tests(test, X, y, subjects=subjects, covariates=age)["pvalue"]


def through_matlab(*arrays, **options):
    file = io.BytesIO()
    savemat(file, {f"v{i}": each for i, each in enumerate(arrays)}, **options)
    stored = loadmat(file)
    return [stored[f"v{i}"] for i in range(len(arrays))]


def through_stata(table):
    file = io.BytesIO()
    table.to_stata(file, write_index=False)
    return pd.read_stata(io.BytesIO(file.getvalue()), convert_missing=True)


def swapped(values):
    return values.astype(values.dtype.newbyteorder())


@pytest.mark.parametrize("oned_as", ["row", "column"])
@pytest.mark.parametrize("as_cells", [False, True])
def test_matlab_vectors_and_cell_arrays(oned_as, as_cells):
    arrays = X, Y, SUBJECTS, AGE, GRID
    if as_cells:
        arrays = [each.astype(object) for each in arrays]
    *data, grid = through_matlab(*arrays, oned_as=oned_as)
    test = fit(*data, grid)
    assert_same(test, fit())
    assert test.classes_.tolist() == ["low", "mid", "top"]
    assert_array_equal(pvalues_by_pair(*data), pvalues_by_pair())


def test_an_empty_matlab_cell_is_missing():
    cells, labels = X.astype(object), Y.astype(object)
    for row, column in np.argwhere(np.isnan(X)):
        cells[row, column] = np.empty((0, 0))
    labels[5] = ""
    cells, labels = through_matlab(cells, labels)
    assert_same(fit(X=cells), fit())
    with pytest.raises(ValueError, match=r"y has 1 missing label.*row 5"):
        fit(y=labels)


def test_matlab_structs_and_cells_of_curves_get_a_remedy():
    with pytest.raises(TypeError, match="structured array"):
        fit(X=TABLE.to_records())
    curves = np.fromiter(X, dtype=object)
    (cells,) = through_matlab(curves, oned_as="row")
    with pytest.raises(TypeError, match=r"np.vstack\(X.ravel\(\)\)"):
        fit(X=cells)
    assert_same(fit(X=np.vstack(cells.ravel())), fit())


def test_stata_missing_values():
    table = through_stata(TABLE.assign(age=np.r_[AGE[:-1], np.nan]))
    assert_same(fit(X=table[POINTS]), fit())
    assert (
        "left out 1 curve with a missing" in fit(age=table[["age"]]).summary().report()
    )


def test_sas_text_comes_as_bytes():
    y = Y.astype("S").astype(object)
    assert_same(fit(y=y), fit())
    y[:24] = b""
    with pytest.warns(DataWarning, match="y is blank in 24 row"):
        fit(y=y)
    y[:24] = b"mid "
    with pytest.warns(DataWarning, match="differ only by case, surrounding spaces"):
        fit(y=y)


def test_the_other_byte_order():
    assert_same(fit(*map(swapped, (X, Y, SUBJECTS, AGE, GRID))), fit())
    # Swapped last, since pandas 2 cannot select such columns.
    table, age = (
        TABLE[names].astype(TABLE[names[0]].dtype.newbyteorder())
        for names in (POINTS, ["age"])
    )
    data = table, Y, pd.Series(swapped(SUBJECTS)), age
    assert_same(fit(*data), fit())
    assert_array_equal(pvalues_by_pair(*data), pvalues_by_pair())
    assert not table.dtypes.iloc[0].isnative  # the caller's is as it was


def test_a_long_table_in_the_other_byte_order():
    curve, point = np.divmod(np.arange(X.size), 4)
    columns = {"id": curve, "t": GRID[point], "x": X.ravel(), "age": AGE[curve]}
    columns = {name: swapped(each) for name, each in columns.items()}
    long = pd.DataFrame(columns | {"y": Y[curve]}, copy=False)
    data = pivot_curves(
        long,
        curve="id",
        point="t",
        value="x",
        group="y",
        covariates="age",
    )
    assert_same(fit(data.X, data.y, SUBJECTS, data.covariates, data.grid), fit())


@pytest.mark.parametrize("convert", [np.asarray, pd.DataFrame])
def test_float32_rounding_is_no_variation_in_either_byte_order(convert):
    single = X.astype(np.float32)
    single[:, 0] = np.where(AGE > 0, np.float32(1), np.nextafter(np.float32(1), 2))
    test = fit(X=convert(swapped(single)))
    assert test.constant_points_.tolist() == [True, False, False, False]
