"""Tests inside pipelines and searches, and pipelines inside our tools."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectFromModel, SelectKBest, VarianceThreshold
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

from ecf_sklearn import (
    ErrorRateWarning,
    L2Norm,
    QuasiGPF,
    compare_tests,
    pairwise_tests,
    plotting,
)
from ecf_sklearn.datasets import make_curves

from ..helpers import assert_same, small_groups

X, y = make_curves((24, 26), n_points=20, random_state=0)


def test_metadata_routing():
    pipeline = make_pipeline(StandardScaler(), QuasiGPF(random_state=0))
    search = GridSearchCV(pipeline, {"quasigpf__alpha": [0.05]}, cv=StratifiedKFold(2))
    expected = search.fit(X, y).best_score_
    with sklearn.config_context(enable_metadata_routing=True):
        assert search.fit(X, y).best_score_ == expected > 0
    with pytest.raises(ValueError, match="no sample_weight"):
        pipeline.fit(X, y).score(X, y, sample_weight=np.ones(50))


class BareStep:
    def fit(self, X, y=None):
        return self

    def transform(self, X):
        return X[:, :5]


@pytest.mark.parametrize(
    "step",
    [
        FrozenEstimator(PCA(3).fit(X)),
        FrozenEstimator(SelectKBest(k=3).fit(X, y)),
        BareStep(),
        VarianceThreshold(),
    ],
)
def test_whatever_a_pipeline_takes(step):
    pipeline = make_pipeline(step, QuasiGPF(random_state=0))
    assert compare_tests(pipeline, X, y)["pvalue"] == pipeline.fit(X, y)[-1].pvalue_


@pytest.mark.parametrize("steps", [[], [StandardScaler()]])
def test_a_frozen_test_is_drawn_and_run_but_never_changed(steps):
    test = QuasiGPF(random_state=0)
    fitted = (make_pipeline(*steps, test) if steps else test).fit(X, y)
    expected = test.pvalue_
    for frozen in FrozenEstimator(fitted), make_pipeline(FrozenEstimator(fitted)):
        assert (
            plotting.NullDistributionDisplay.from_estimator(frozen).pvalue == expected
        )
        assert compare_tests(frozen, X, y)["pvalue"] == expected
        display = plotting.PairwiseDisplay.from_estimator(
            frozen, X[4:], y[4:], random_state=1
        )
        assert display.table["pvalue"] != expected
        assert (test.pvalue_, test.random_state) == (expected, 0)


@pytest.mark.parametrize("tool", [compare_tests, pairwise_tests])
@pytest.mark.parametrize(
    ("step", "name"),
    [
        (SelectKBest(k=5), "SelectKBest"),
        (LinearDiscriminantAnalysis(), "LinearDiscriminantAnalysis"),
        (make_union(PCA(2), SelectKBest(k=2)), "SelectKBest"),
        (SelectFromModel(RidgeClassifier()), "SelectFromModel"),
        (
            make_column_transformer((make_pipeline(SelectKBest(k=2)), [0, 1, 2])),
            "SelectKBest",
        ),
    ],
)
def test_a_step_that_uses_the_labels(step, name, tool):
    with pytest.warns(ErrorRateWarning, match=f"step {name} is fitted to the group"):
        tool(make_pipeline(step, QuasiGPF()), X, y)


@pytest.mark.parametrize("output", ["pandas", "polars"])
def test_pipeline_with_set_output(output, curves):
    X, y = curves
    frame = pd.DataFrame(X, columns=list("abcdefgh")).mask(X > 10)
    pipeline = make_pipeline(
        SimpleImputer(), StandardScaler(), QuasiGPF(random_state=0)
    )
    test = pipeline.set_output(transform=output).fit(frame, y)[-1]
    assert test.feature_names_in_.tolist() == list("abcdefgh")
    assert_same(test, QuasiGPF(random_state=0).fit(frame.fillna(frame.mean()), y))
    assert pipeline.score(frame, y) == pytest.approx(-np.log10(test.pvalue_))
    with pytest.raises(ValueError, match="feature names"):
        test.score(frame.fillna(0).iloc[:, ::-1], y)
    assert not hasattr(test.fit(X, y), "feature_names_in_")


@small_groups
def test_search_and_cross_validation(curves):
    X, y = curves
    test, cv = QuasiGPF(random_state=0), StratifiedKFold(2)
    expected = [
        -np.log10(clone(test).fit(X[rows], y[rows]).pvalue_)
        for _, rows in cv.split(X, y)
    ]
    assert cross_val_score(test, X, y, cv=cv) == pytest.approx(expected)
    grid = {"quasigpf__null__n_resamples": [999, 99]}
    search = GridSearchCV(make_pipeline(StandardScaler(), test), grid, cv=cv).fit(X, y)
    assert search.cv_results_["mean_test_score"][0] == pytest.approx(np.mean(expected))


@small_groups
def test_default_folds_name_the_remedy(curves):
    search = GridSearchCV(QuasiGPF(), {"alpha": [0.05]}, error_score="raise")
    with pytest.raises(ValueError, match=r"cv=StratifiedKFold\(\.\.\.\)"):
        search.fit(*curves)


@pytest.mark.parametrize("form", [np.ndarray.tolist, pd.DataFrame, pl.DataFrame])
def test_chosen_pairs_of_a_pipeline(form, curves):
    X, y = curves
    pipeline = make_pipeline(StandardScaler(), L2Norm(random_state=0))
    table = pairwise_tests(pipeline, form(X), y, pairs=[(2, 0)])
    assert table["adjusted_pvalue"] == [pipeline.fit(X[y != 1], y[y != 1])[-1].pvalue_]


def test_a_step_that_works_in_place_does_not_reach_the_callers_data(curves):
    X, y = curves[0].copy(), curves[1]
    compare_tests(make_pipeline(StandardScaler(copy=False), L2Norm()), X, y)
    assert_array_equal(X, curves[0])


@pytest.mark.parametrize("function", [compare_tests, pairwise_tests])
def test_misaligned_indexes_are_caught_before_a_pipeline(function, curves):
    X, y = pd.DataFrame(curves[0]), pd.Series(curves[1])[::-1]
    with pytest.raises(ValueError, match="different order"):
        function(make_pipeline(StandardScaler(), L2Norm()), X, y)
