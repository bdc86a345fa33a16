"""Taking covariates out of the mean and out of the spread."""

import math
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import root
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ecf_sklearn import (
    ChiSquareNull,
    ErrorRateWarning,
    L2Norm,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    Sample,
    compare_tests,
    pairwise_tests,
    pivot_curves,
    plotting,
)
from ecf_sklearn._design.orders import orders_for
from ecf_sklearn.inspection import sd_ratio

from .. import literal
from ..helpers import (
    OF_VARIANCE,
    assert_same,
    odd_data,
    with_covariates,
)
from ..own_test import OwnTest

QUICK = PermutationNull(39, early_stop=2)


def regressed(X, codes, frame):
    """The curves less the covariates' effects, by least squares in each column."""
    z = pd.get_dummies(frame, dtype=float, drop_first=True).to_numpy()
    z = z - z.mean(axis=0)
    model, result = np.c_[z, np.eye(codes.max() + 1)[codes]], X.copy()
    for column in result.T:
        there = ~np.isnan(column)
        slopes = np.linalg.lstsq(model[there], column[there], rcond=None)[0]
        column -= z @ slopes[: z.shape[1]]
    return result


def with_leverage(X, codes, frame, subjects=None):
    """Least-squares residuals times √((1 − h₀) / (1 − h)), column by column.

    The mean of a subject's residuals is corrected by its own leverage.
    """
    model = np.c_[pd.get_dummies(frame, dtype=float), np.eye(codes.max() + 1)[codes]]
    result = np.full(X.shape, np.nan)
    for j, column in enumerate(X.T):
        there = ~np.isnan(column)
        hat = model[there] @ np.linalg.pinv(model[there], rcond=1e-10)
        plain = 1 / np.bincount(codes[there])[codes[there]]
        with np.errstate(invalid="ignore", divide="ignore"):
            factors = np.sqrt((1 - plain) / (1 - hat.diagonal()))
        factors[(plain == 1) | (hat.diagonal() > 1 - 1e-9)] = np.nan
        residuals = column[there] - hat @ column[there]
        result[there, j] = residuals * factors
        if subjects is not None and not np.array_equal(subjects, codes):
            own = 1.0 * (subjects[there, None] == subjects[there])
            m = own.sum(axis=1)
            of_means = np.sqrt((1 - m * plain) / (1 - np.diag(own @ hat @ own) / m))
            result[there, j] += (of_means - factors) * (own @ residuals / m)
    return result


def reweighted(X, y, codes, frame, v, subjects=None, visits=None):
    """The residuals again, by weighted least squares, with the spreads of `v`.

    The mean of a subject's residuals is corrected by its own leverage.
    """
    z, sizes = terms_and_sizes(v, frame, visits)
    sizes = np.nanmean(sizes, axis=1)
    trend = np.exp(z @ gamma_slopes(sizes, z, y, 0, ridge=2))
    spreads = trend * pd.Series(sizes / trend).groupby(y).transform("mean").to_numpy()
    numbers = pd.get_dummies(frame, dtype=float, drop_first=True).to_numpy()
    cells = np.eye(codes.max() + 1)[codes]
    adjusted = X.copy()
    factors, of_means = np.full((2, *X.shape), np.nan)
    subjects = np.arange(len(X)) if subjects is None else subjects
    for j, column in enumerate(X.T):
        there = ~np.isnan(column)
        model = (np.c_[numbers, cells] / spreads[:, None])[there]
        solve = np.linalg.pinv(model, rcond=1e-10)
        slopes = (solve @ (column / spreads)[there])[: numbers.shape[1]]
        adjusted[:, j] -= numbers @ slopes
        only_cells = model[:, numbers.shape[1] :]
        hats = only_cells @ np.linalg.pinv(only_cells), model @ solve
        # Row i is the unit vector along the weighted mean of i's subject.
        along = (subjects[there, None] == subjects[there]) / spreads[there]
        along /= np.linalg.norm(along, axis=1, keepdims=True)
        for out, u in (factors, np.eye(there.sum())), (of_means, along):
            plain, whole = (np.diag(u @ hat @ u.T) for hat in hats)
            with np.errstate(invalid="ignore", divide="ignore"):
                out[there, j] = np.sqrt((1 - plain) / (1 - whole))
    residuals = centred(adjusted, codes)
    deviations = centred(residuals, subjects)
    means = (residuals - deviations) * np.where(np.isfinite(of_means), of_means, 0)
    return np.where(np.isnan(v), np.nan, deviations * factors + means)


def centred(v, y):
    return v - pd.DataFrame(v).groupby(y).transform("mean").to_numpy()


def gamma_slopes(sizes, z, codes, prior, ridge):
    there, k = ~np.isnan(sizes), codes.max() + 1
    model = np.c_[np.eye(k)[codes], z][there]

    def score(theta):
        ratios = sizes[there] / np.exp(model @ theta)
        penalty = np.dot(ridge, theta[k:] - prior)
        return model.T @ (ratios - 1) - np.r_[np.zeros(k), penalty]

    return root(score, np.zeros(model.shape[1]), tol=1e-12).x[k:]


def terms_and_sizes(v, frame, visits):
    age = ((frame["age"] - frame["age"].mean()) / frame["age"].std(ddof=0)).to_numpy()
    z = np.c_[pd.get_dummies(frame, dtype=float, drop_first=True), np.hypot(1, age)]
    z = np.linalg.qr(z - z.mean(axis=0))[0] * np.sqrt(len(z))
    if visits is not None:
        z -= centred(z, visits) / (np.bincount(visits)[visits, None] - 1)
    return z, np.maximum(np.abs(v) / np.sqrt(np.nanmean(v**2, axis=0)), 1e-3)


def at_average(v, y, frame, codes, subjects=None, visits=None):
    z, sizes = terms_and_sizes(v, frame, visits)
    common = gamma_slopes(np.nanmean(sizes, axis=1), z, codes, 0, ridge=2)
    ridge = 20
    if subjects is not None:
        left = pd.DataFrame(sizes / np.exp(z @ common)[:, None])
        r = left / left.groupby(codes).transform("mean") - 1
        effect = np.sum(r.groupby(subjects).sum().to_numpy() ** 2) / np.nansum(r**2)
        means = z - centred(z, subjects)
        between = means.T @ means / len(z)
        ridge = 20 * (np.eye(z.shape[1]) + (max(effect, 1) - 1) * between)
    slopes = [gamma_slopes(each, z, codes, common, ridge) for each in sizes.T]
    return centred(v / np.exp(z @ np.transpose(slopes)), y)


@odd_data
@pytest.mark.parametrize("variation", ["total", "within"])
@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.usefixtures("common_lines")
def test_both_models_are_the_formulas(variation, gaps):
    X, y, frame = with_covariates((100, 120), widening=0.4)
    X += 3 * np.random.default_rng(2).normal(size=(55, 6)).repeat(4, axis=0)
    X[np.random.default_rng(1).random(X.shape) < gaps] = np.nan
    subjects, grid = np.arange(220) // 4, {"hip": range(3), "knee": range(3)}
    codes = subjects if variation == "within" else y
    m = pd.DataFrame(X).groupby(subjects).transform("count").to_numpy()
    factor = np.sqrt(m / np.maximum(m - 1, 1)) if variation == "within" else 1
    v = centred(with_leverage(X, codes, frame, subjects) * factor, y)
    visits = subjects if variation == "within" else None
    refitted = centred(reweighted(X, y, codes, frame, v, subjects, visits) * factor, y)

    params = {"subjects": subjects, "variation": variation, "nan_policy": "omit"}
    sample = Sample.from_data(X, y, grid, covariates=frame, **params)
    tested = np.vstack([sample.residuals(i) for i in np.argsort(sample.ranks)])
    assert_allclose(tested, at_average(v, y, frame, 0 * y)[sample.rows], 1e-5, 1e-6)
    expected = at_average(refitted, y, frame, y, subjects, visits)[sample.rows]
    assert_allclose(sample.covariates.at_average, expected, 1e-5, 1e-6)
    by_hand = pd.DataFrame(regressed(X, codes, frame))
    assert_allclose(sample.means, by_hand.groupby(y).mean())


def test_the_statistic_is_of_the_tested_curves_and_estimates_are_of_the_others():
    X, y, frame = with_covariates((60, 80), widening=0.4)
    X = with_leverage(X, y, frame) * np.where(y, 1.5, 1)[:, None]
    test = QuasiFmax().fit(X, y, covariates=frame["age"])
    frame = frame[["age"]]
    v = centred(with_leverage(X, y, frame), y)
    refitted = centred(reweighted(X, y, y, frame, v), y)
    tested = literal.residual_groups(at_average(v, y, frame, 0 * y), y)
    estimated = literal.residual_groups(at_average(refitted, y, frame, y), y)
    assert_allclose(test.pointwise_statistic_, literal.surfaces(tested)[2], 1e-4)
    assert_allclose(test.covariances_, [np.cov(each.T) for each in estimated], 1e-4)


def test_a_large_sample_null_takes_the_adjusted_curves():
    X, y, frame = with_covariates()
    v = at_average(centred(with_leverage(X, y, frame), y), y, frame, 0 * y)
    expected = QuasiGPF(ChiSquareNull()).fit(v, y).pvalue_
    found = QuasiGPF(ChiSquareNull()).fit(X, y, covariates=frame).pvalue_
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("Test", [*OF_VARIANCE, OwnTest])
@pytest.mark.parametrize("sizes", [(40, 40), (30, 30, 36)])
def test_one_seed_gives_one_pvalue_however_the_covariates_are_given(Test, sizes):
    X, y, frame = with_covariates(sizes, apart=0.4)
    test = Test(PermutationNull(39), random_state=0)
    expected = clone(test).fit(X, y, covariates=frame)
    assert "strata" in expected.summary().null
    rows = np.random.default_rng(0).permutation(len(y))
    other = pl.DataFrame(
        {
            "place": frame["site"].map({"north": "c", "south": "a", "west": "b"}),
            "born": 1e9 - 365.25 * frame["age"],
            "is_west": frame["site"] == "west",
            "months": 12 * frame["age"].astype("float64"),
            "study": np.ones(len(y)),
        }
    )
    assert_same(
        clone(test).fit(X[rows], -y[rows], covariates=other[rows]), expected, 1e-7
    )
    assert_same(test.fit(X, y, covariates=frame.to_numpy()), expected, 1e-7)


def test_nested_subjects_move_whole_and_crossed_ones_as_before():
    X, y, frame = with_covariates((60, 60))
    subjects = np.arange(120) // 2
    sample = Sample.from_data(X, y, subjects=subjects, covariates=frame)
    moved = subjects[sample.rows[orders_for(sample, 99, 0)[0](range(99))]]
    assert_array_equal(moved[:, ::2], moved[:, 1::2])
    assert len(sample.strata) == 60
    pairs = QuasiGPF().fit(X, y, np.arange(120) % 60, covariates=frame)
    assert pairs.summary().null.startswith("999 permutations within subjects,")


def test_a_column_that_is_the_covariate_is_constant():
    X, y, _ = with_covariates()
    X -= X.mean(axis=0)
    test = QuasiFmax().fit(X, y, covariates=X[:, 0])
    assert test.constant_points_.tolist() == [True] + [False] * 5


def test_results_say_what_was_adjusted_for_and_how():
    X, y, frame = with_covariates()
    frame["<ward>"] = np.arange(84) % 3 + 1
    frame["bed"] = pd.Categorical(np.arange(84) // 3 % 2)
    test = pickle.loads(pickle.dumps(QuasiFmax().fit(X, y, covariates=frame)))
    summary = test.summary()
    for text in repr(summary), summary.report():
        assert "site (as 3 levels: north, south, west)" in text
        assert "<ward> (as a number from 1 to 3), bed (as 2 levels: 0, 1)" in text
    assert "<ward>" not in summary._repr_html_()
    note, ratio = (
        "mean and spread are at the average of age, site",
        sd_ratio(test, 0, 1),
    )
    assert note in repr(ratio)
    curves = plotting.CurvesDisplay.from_estimator(test)
    assert_allclose(np.cov(curves.groups[0].T), test.covariances_[0])
    for display in (
        curves,
        plotting.CovarianceDisplay.from_estimator(test),
        plotting.SDRatioDisplay(ratio).plot(),
    ):
        display.figure_.draw_without_rendering()
        texts = [text.get_text() for text in display.figure_.texts]
        assert any(note in text for text in texts)


@pytest.mark.parametrize("routing", [False, True])
def test_covariates_reach_the_test_through_every_tool(routing):
    X, y, frame = with_covariates((60, 60, 60), apart=0.3)
    test = QuasiFmax(PermutationNull(99, n_jobs=2), random_state=0)
    expected = clone(test).fit(X, y, covariates=frame)
    pair = clone(test).fit(X[:120], y[:120], covariates=frame[:120]).pvalue_
    assert expected.score(X, y, covariates=frame) == -math.log10(expected.pvalue_)
    with pytest.warns(ErrorRateWarning, match="fitted with covariates"):
        pairwise_tests(expected, X, y)
    pipeline = make_pipeline(StandardScaler(), test)
    given = {"covariates" if routing else "quasifmax__covariates": frame}
    cv = StratifiedKFold(2)
    search = GridSearchCV(
        pipeline, {"quasifmax__alpha": [0.05]}, cv=cv, error_score="raise"
    )
    with sklearn.config_context(enable_metadata_routing=routing):
        assert_same(clone(pipeline).fit(X, y, **given)[-1], expected, 1e-8)
        assert (
            compare_tests(pipeline, X, y, covariates=frame)["pvalue"]
            == expected.pvalue_
        )
        display = plotting.PairwiseDisplay.from_estimator(
            pipeline, X, y, covariates=frame
        )
        assert display.table["pvalue"][0] == pair
        if routing and not sklearn.__version__.startswith("1.6"):
            search.fit(X, y, **given)
            rows = next(cv.split(X, y))[1]
            fold = (
                clone(test).fit(X[rows], y[rows], covariates=frame.iloc[rows]).pvalue_
            )
            assert_allclose(search.cv_results_["split0_test_score"], -np.log10(fold))
        else:
            with pytest.warns(ErrorRateWarning, match="enable_metadata_routing"):
                search.fit(X, y, **given)
    assert_same(search.best_estimator_[-1], expected, 1e-8)


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas])
def test_covariates_from_a_long_table(convert):
    X, y, frame = with_covariates()
    table = frame.assign(id=frame.index, g=y).loc[frame.index.repeat(6)]
    table = table.assign(t=[*range(6)] * 84, v=X.ravel()).sample(frac=1, random_state=0)
    names = {"curve": "id", "point": "t", "value": "v", "group": "g"}
    data = pivot_curves(convert(table), **names, covariates=["age", "site"])
    test = L2Norm(random_state=0)
    expected = clone(test).fit(X, y, covariates=frame)
    assert_same(test.fit(data.X, data.y, covariates=data.covariates), expected)
    with pytest.raises(ValueError, match="'v' changes within curve"):
        pivot_curves(convert(table), **names, covariates="v")


def test_two_covariates_of_one_name_are_told_apart():
    X, y, frame = with_covariates()
    test = L2Norm().fit(X, y, covariates=frame.set_axis(["c", "c"], axis=1))
    assert list(test.summary().covariates) == ["c", "c'"]


def test_what_covariates_bring_follows_the_groups_that_are_taken_out():
    X, y, frame = with_covariates((30, 20, 25))
    whole = Sample.from_data(X, y, covariates=frame)
    part = whole.of_groups([2, 0])
    places = np.argsort(whole.rows)[part.rows]
    assert set(y[part.rows]) == {0, 2}
    for name in "columns", "mean_adjusted", "at_average":
        expected = getattr(whole.covariates, name)[places]
        assert_allclose(getattr(part.covariates, name), expected)
    assert part.covariate_fit is None
    assert part.given_groups is None
