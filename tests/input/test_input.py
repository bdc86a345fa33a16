"""Curves as people have them, and the errors for input that cannot be used."""

import copy
import datetime as dt
import io
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from sklearn.pipeline import make_pipeline

from ecf_sklearn import (
    AsymptoticNull,
    ChiSquareNull,
    FPCAProjection,
    L2Norm,
    OperatorDistance,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    TmaxSup,
    pairwise_tests,
)

from .. import helpers
from ..helpers import assert_same, each_test, labels, small_groups

X = np.random.default_rng(0).integers(0, 50, (24, 5)).astype(float)
y = labels((10, 14))
DAYS = [0, 1, 3, 7, 20]
START = dt.datetime(2024, 2, 20)
FRAME = pd.DataFrame(X, columns=list("abcde"))


def fit(X=X, y=y, **params):
    return helpers.fit(X, y, **params)


def changed(values, index, value, dtype=None):
    values = np.array(values, dtype=dtype)
    values[index] = value
    return values


@each_test
@pytest.mark.parametrize(
    "form",
    [
        X.tolist(),
        list(X),
        pd.Series(list(X)),
        X.astype(np.uint8),
        X.astype(np.float32),
        X.astype(object),
        np.asfortranarray(X),
        np.broadcast_to(X, X.shape),
        np.ma.array(X, mask=False),
        pd.DataFrame(X, columns=[0.5, 1, 2, 4, 8]),
        pd.DataFrame(X, columns=[0, "b", 2, "d", 4]),
        FRAME.astype({"a": "Int64", "b": "Float32", "c": object}),
        FRAME.convert_dtypes(),
        pl.DataFrame(X),
        pl.DataFrame(X).cast({"column_0": pl.Int8, "column_1": pl.Decimal(10, 2)}),
    ],
    ids=lambda form: type(form).__name__,
)
def test_forms_of_X(form, Test):
    before = copy.deepcopy(form)
    test = fit(form, Test=Test)
    assert_same(test, fit(Test=Test))
    assert test.score(form, y) == pytest.approx(-np.log10(test.pvalue_))
    assert repr(form) == repr(before)


def test_a_fitted_test_does_not_follow_later_changes_to_the_input():
    values, grid = X.copy(), np.array(DAYS, dtype=float)
    test = fit(values, grid=grid)
    values[:], grid[:] = 0, 0
    assert test.grid_.tolist() == DAYS
    assert np.allclose(test.covariances_[0], np.cov(X[y == 0].T))


def test_fdatagrid_brings_its_grid():
    skfda = pytest.importorskip("skfda")
    from skfda.misc.hat_matrix import NadarayaWatsonHatMatrix
    from skfda.preprocessing.smoothing import KernelSmoother

    curves = skfda.FDataGrid(X, DAYS)
    assert_same(fit(curves), fit(grid=DAYS))
    test = QuasiGPF(PermutationNull(99), random_state=0)
    smoother = KernelSmoother(NadarayaWatsonHatMatrix(bandwidth=1.0))
    pipeline = make_pipeline(smoother, test).fit(curves, y)
    smoothed = smoother.fit_transform(curves).data_matrix[:, :, 0]
    assert_same(test, fit(smoothed, grid=DAYS))
    assert pipeline.score(curves, y) == pytest.approx(-np.log10(test.pvalue_))
    assert pairwise_tests(pipeline, curves, y)["pvalue"] == test.pvalue_
    with pytest.raises(ValueError, match="differs from the grid of the FDataGrid"):
        fit(curves, grid=range(5))
    with pytest.raises(TypeError, match="to_grid"):
        fit(curves.to_basis(skfda.representation.basis.MonomialBasis(n_basis=2)))


WITH_NAN = changed(X, (3, 2), np.nan)
BAD_DATA = [
    ({"X": WITH_NAN}, "NaN.*column 2, row 3.*nan_policy='omit'.*Do not impute a mean"),
    ({"X": pd.DataFrame(WITH_NAN, columns=list("abcde"))}, "NaN.*column 'c', row 3"),
    ({"X": pd.DataFrame(WITH_NAN).convert_dtypes()}, "NaN.*column '2', row 3"),
    ({"X": pl.DataFrame(WITH_NAN).fill_nan(None)}, "NaN.*'column_2', row 3"),
    ({"X": changed(X, (3, 2), None, object)}, "NaN.*column 2, row 3"),
    ({"X": changed(X, (5, 0), -np.inf)}, "infinity.*column 0, row 5"),
    ({"X": np.ma.array(X, mask=np.isnan(WITH_NAN))}, "masked.*column 2, row 3"),
    ({"X": list(np.ma.array(X, mask=np.isnan(WITH_NAN)))}, "masked.*column 2, row 3"),
    ({"X": FRAME.assign(sex="boy")}, "text in column 'sex'.*Drop that column"),
    ({"X": pl.DataFrame(X).with_columns(sex=pl.lit("boy"))}, "text in column 'sex'"),
    ({"X": FRAME.assign(id="007")}, "text in column 'id'.*identifier"),
    ({"X": FRAME.assign(b=["1"] * 23 + ["1,5"])}, "'b', row 23.*decimal=','"),
    ({"X": changed(X, (2, 4), "n/a", object).tolist()}, "column 4, row 2.*'n/a'"),
    ({"X": FRAME.assign(day=START)}, "Timestamp in column 'day'"),
    ({"X": pl.DataFrame(X).with_columns(day=START.date())}, "date in column 'day'"),
    ({"X": X + 1j}, "Complex.*np.abs"),
    ({"X": X.astype("M8[D]")}, "dates or durations"),
    ({"X": FRAME + 1j}, "Complex"),
    ({"X": scipy.sparse.csr_array(X)}, "Sparse.*toarray"),
    ({"X": [*X[:-1].tolist(), [1.0]]}, "ragged.*row 23 has 1.*interpolate"),
    ({"X": np.dstack([X, X])}, r"3-D.*X.reshape\(len\(X\), -1\)"),
    ({"X": X[:-1]}, "23 rows.*24 labels. Pass one label"),
    ({"X": X.T}, "transposed"),
    ({"X": FRAME, "y": pd.Series(y)[::-1]}, r"different order.*y.loc\[X.index\]"),
    ({"X": 0 * X + y[:, None]}, "Every column of X is constant"),
    ({"y": changed(y, 4, np.nan, float)}, "missing label.*row 4"),
    ({"y": [*"ab" * 11, "a", np.nan]}, "missing label.*row 23"),
    ({"y": [*"ab" * 11, " ", None]}, "2 missing label.*row 22"),
    ({"y": pd.Series([*y[:-1], pd.NA], dtype="string")}, "missing label.*row 23"),
    ({"y": np.ma.array(y, mask=np.arange(24) == 7)}, "missing label.*row 7"),
    ({"y": [1, "1"] * 12}, "mixes labels.*int, str"),
    ({"y": np.zeros((24, 2, 2))}, "one label for each curve"),
    ({"y": 0 * y}, "only one group.*curves of all groups"),
    ({"y": [*"ab" * 11, "a", "c"]}, "Group 'c' has only one curve"),
    ({"y": [*"ab" * 11, "a", "B"]}, "Group 'B' has only one.*differ only by case"),
]


@pytest.mark.parametrize(("arguments", "message"), BAD_DATA, ids=lambda x: str(x)[:20])
def test_bad_data(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit(**arguments)


@pytest.mark.parametrize(
    ("test", "message"),
    [
        (QuasiGPF(alpha=5), "alpha must be a number above 0 and below 1"),
        (QuasiGPF(alpha=np.nan), "alpha must be"),
        (QuasiGPF(alpha="0.05"), "alpha must be"),
        (QuasiGPF(random_state=-1), "random_state must be at least 0"),
        (QuasiGPF(random_state=0.5), "random_state must be None"),
        (QuasiGPF(999), r"null must be None or an instance such as PermutationNull\("),
        (QuasiGPF(PermutationNull), "null must be None or an instance"),
        (QuasiGPF(PermutationNull(0)), "n_permutations must be at least 1"),
        (QuasiGPF(PermutationNull(1e3)), "n_permutations must be an int"),
        (QuasiGPF(PermutationNull(10**12)), "past the limit of 100,000,000"),
        (QuasiGPF(PermutationNull(scheme="centre")), "'recenter', 'residual'"),
        (QuasiGPF(PermutationNull(early_stop=True)), "early_stop must be an int"),
        (QuasiGPF(PermutationNull(n_jobs=0)), "n_jobs must be None or a nonzero"),
        (QuasiGPF(PermutationNull(verbose="yes")), "verbose must be"),
        (QuasiGPF(AsymptoticNull(10**12)), "past the limit"),
        (QuasiGPF(AsymptoticNull(moments="bias-reduced")), "moments must be one of"),
        (QuasiGPF(ChiSquareNull("bias-reduced")), "for L2Norm alone"),
        (QuasiFmax(ChiSquareNull()), "does not suit.*PermutationNull"),
        (TmaxSup(ChiSquareNull("gaussian")), "does not suit"),
        (OperatorDistance(ChiSquareNull()), "does not suit"),
        (OperatorDistance(AsymptoticNull()), "does not suit"),
        (OperatorDistance(metric="l2"), "metric must be one of 'sqrt'"),
        (
            FPCAProjection(ChiSquareNull()),
            r"does not suit.*ChiSquareNull\('gaussian'\)",
        ),
        (FPCAProjection(n_components=0), "n_components must be at least 1"),
        (FPCAProjection(n_components=1.5), "share of the variance, n_components"),
        (FPCAProjection(n_components=6), "span only 5 dimension"),
    ],
    ids=lambda x: str(x)[:20],
)
def test_bad_parameters(test, message):
    with pytest.raises((ValueError, TypeError), match=message):
        test.fit(X, y)


@small_groups
def test_huge_surfaces_are_refused_but_the_test_runs():
    wide = np.random.default_rng(0).normal(size=(10, 100_000))
    test = L2Norm(alpha=0.999).fit(wide, labels((5, 5)))  # to print its findings
    for name in ("covariances_", "pooled_covariance_", "pointwise_statistic_"):
        with pytest.raises(ValueError, match="past the limit of 8 GiB"):
            getattr(test, name)
    assert "not searched" in repr(test.summary())
    assert "L2Norm" in test._repr_html_()


@small_groups
def test_a_failed_fit_changes_nothing():
    test = QuasiGPF(ChiSquareNull()).fit(FRAME, y)
    before = pickle.dumps(test)
    with pytest.raises(ValueError, match="negative variance"):  # raised late in fit
        test.fit(np.c_[np.arange(24) % 2], y)
    assert pickle.dumps(test) == before


def test_missing_values_in_real_curves(shared):
    frame = pd.read_csv(shared / "data" / "dti.csv")
    row = np.flatnonzero(frame.isna().any(axis=1))[0]
    column = frame.iloc[row].isna().idxmax()
    with pytest.raises(ValueError, match=f"column '{column}', row {row} .*nan_policy"):
        fit(frame.drop(columns="group"), frame["group"])


def misread(**options):
    return pd.read_csv(io.StringIO(pd.DataFrame(X).to_csv(index=False, **options)))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (([X[:10], X[10:]], [0, 1]), "stack the groups"),
        (([X[:12].tolist(), X[12:].tolist()], [0, 1]), "stack the groups"),
        (({"a": X[:12], "b": X[12:]}, [0, 1]), "stack the groups"),
        ((X[:10], X[10:]), "stack the groups"),
        ((pd.DataFrame(X[:12]), pd.DataFrame(X[12:])), "stack the groups"),
        ((np.c_[DAYS, X.T], y), r"transposed.*np.asarray\(X\)\[:, 1:\].T"),
        (
            (pd.DataFrame({"hip": list(map(pd.Series, X))}), y),
            "nested.*'hip'.*np.stack",
        ),
        ((pl.DataFrame({"hip": X.tolist()}), y), "nested.*'hip'.*np.stack"),
        ((pl.DataFrame(X).lazy(), y), r"lazy frame. Pass X.collect\(\)"),
        ((misread(sep=";"), y), "several cells in one.*separator"),
        ((misread(sep="\t"), y), "several cells in one"),
        ((misread(sep=" "), y), "several cells in one"),
        ((misread(sep=";").iloc[:, 1:], y), "empty.*separator"),
        ((pd.Series(X[:, 0]), y), r"np.asarray\(X\).reshape"),
    ],
    ids=lambda each: str(each)[:16],
)
@pytest.mark.parametrize(
    "call", [fit, lambda *data: pairwise_tests(L2Norm(), *data)], ids=["fit", "pairs"]
)
def test_refusals_name_the_layout(call, data, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(*data)


def test_a_pyarrow_table_in_pairs():
    table = pa.table({f"c{j}": column for j, column in enumerate(X.T)})
    assert pairwise_tests(fit(), table, y)["pvalue"] == fit(table).pvalue_
