"""What the library assumes of scikit-learn, joblib and matplotlib."""

import gc
import itertools
import time
import warnings

import joblib
import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.feature_selection import SelectFromModel
from sklearn.impute import IterativeImputer
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from ecf_sklearn import (
    AutoNull,
    ECFWarning,
    L2Norm,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    compare_tests,
    pairwise_tests,
    plotting,
)
from ecf_sklearn._utils import progress
from ecf_sklearn.datasets import make_curves
from ecf_sklearn.power import simulate_power

from ..helpers import fit

X, y = make_curves((24, 24), n_points=8, omega=1, random_state=0)
SUBJECTS = np.arange(48) // 2


def test_an_error_stops_the_workers(monkeypatch):
    # The warning that it will take long is an error here, after the second pair.
    monkeypatch.setattr(progress, "monotonic", itertools.count(0, 2).__next__)
    fits = []
    pipeline = make_pipeline(
        FunctionTransformer(lambda Z: fits.append(1) or Z), L2Norm()
    )
    small = make_curves((6,) * 14, n_points=5, random_state=0)
    with pytest.raises(ECFWarning) as kept:  # as a notebook keeps the traceback
        pairwise_tests(pipeline, *small, n_jobs=2)
    time.sleep(1.5)
    assert len(fits) < 40  # of 91
    assert kept.value


def test_an_old_error_does_not_kill_the_users_next_job():
    test, kept = QuasiGPF(PermutationNull(9)), []
    try:
        simulate_power(
            test, lambda r: make_curves(random_state=r), n_runs=4000, n_jobs=2
        )
    except ECFWarning as error:
        kept.append(error)
    assert kept

    def jobs():
        for i in range(12):
            if i == 6:
                kept.clear()
                gc.collect()
            yield joblib.delayed(time.sleep)(0.02)

    assert len(joblib.Parallel(2)(jobs())) == 12


def test_the_users_preference_for_threads_counts():
    here = []
    with joblib.parallel_config(prefer="threads"):
        simulate_power(L2Norm(), lambda _: here.append(1) or (X, y), n_runs=8, n_jobs=2)
    assert len(here) == 8


def test_segments_in_another_order_are_another_grid():
    a, b = np.linspace(0, 100, 4), np.linspace(0, 1, 4)
    tests = [L2Norm(grid=grid) for grid in ({"p": a, "q": b}, {"q": b, "p": a})]
    alone = [test.fit(X, y).statistic_ for test in tests]
    assert alone[0] != pytest.approx(alone[1])
    assert_allclose(compare_tests(tests, X, y)["statistic"], alone)


def score(estimator, X, y):
    return 0


@pytest.mark.parametrize(
    ("step", "is_supervised"),
    [
        (
            SelectFromModel(
                make_pipeline(StandardScaler(), Ridge()),
                importance_getter=lambda pipeline: pipeline[-1].coef_,
            ),
            True,
        ),
        (GridSearchCV(LDA(), {"tol": [1e-4]}, scoring=score), True),
        (GridSearchCV(make_pipeline(PCA()), {"pca": [LDA()]}, scoring=score), True),
        (GridSearchCV(PCA(), {"n_components": [2]}), False),
        (IterativeImputer(Ridge()), False),
    ],
)
def test_a_supervised_step_inside_another(step, is_supervised):
    with warnings.catch_warnings(record=True, action="always") as caught:
        compare_tests(make_pipeline(step, L2Norm()), X, y)
    found = [
        each for each in caught if "fitted to the group labels" in str(each.message)
    ]
    assert len(found) == is_supervised


class LessSubjectMeans(BaseEstimator):
    def fit(self, X, y=None, subjects=None):
        self.subjects_ = subjects
        return self

    def transform(self, X):
        if self.subjects_ is None:
            return X
        return X - np.array([X[self.subjects_ == s].mean(0) for s in self.subjects_])


@pytest.mark.parametrize("of_step", [True, "whose"])
@pytest.mark.parametrize("of_test", [True, "who"])
def test_subjects_are_routed_as_a_pipeline_routes_them(of_step, of_test):
    with sklearn.config_context(enable_metadata_routing=True):
        step = LessSubjectMeans().set_fit_request(subjects=of_step)
        test = L2Norm(random_state=0).set_fit_request(subjects=of_test)
        pipeline = make_pipeline(StandardScaler(), step, test)
        names = {"subjects" if each is True else each for each in (of_step, of_test)}
        pipeline.fit(X, y, **dict.fromkeys(names, SUBJECTS))
        for tool in compare_tests, pairwise_tests:
            table = tool(pipeline, X, y, subjects=SUBJECTS)
            assert_allclose(table["statistic"], test.statistic_)
            assert table["pvalue"] == test.pvalue_


def test_setting_a_tests_own_parameters_changes_nothing():
    test = QuasiGPF(nan_policy="omit")
    for each in test, make_pipeline(StandardScaler(), test):
        each.set_params(**each.get_params())
        assert test.null.get_params() == AutoNull().get_params()
    changed = test.get_params() | {"null__n_resamples": 99}
    assert test.set_params(**changed).null.n_resamples == 99


def test_a_warning_through_a_pipeline_points_at_the_users_line():
    with pytest.warns(ECFWarning) as caught:
        make_pipeline(StandardScaler(), L2Norm()).fit(X[18:30], y[18:30])
    assert caught[0].filename == __file__


@pytest.mark.parametrize("norm", ["symlog", "log", mpl.colors.CenteredNorm()])
def test_a_norm_gives_each_row_of_panels_one_range(norm):
    test = fit(X * (1 + 2 * y[:, None]), y)
    display = plotting.CovarianceDisplay.from_estimator(test, norm=norm)
    parts = test.covariances_, test.covariances_ - test.pooled_covariance_
    for meshes, values in zip(display.meshes_, parts, strict=True):
        assert_allclose([mesh.norm.vmax for mesh in meshes], np.abs(values).max())
    assert isinstance(norm, str) or not norm.scaled()


def test_spreads_on_shared_axes_all_show():
    axes = plt.subplots(1, 2, sharey=True)[1]
    for ax, scale in zip(axes, (1, 5), strict=True):
        display = plotting.SpreadDisplay.from_estimator(fit(scale * X, y), ax=ax)
    low, high = axes[0].get_ylim()
    assert low == 0
    assert high > max(each.max() for each in display.deviations.values())


def test_a_users_plot_settings():
    seven = fit(*make_curves((12,) * 7, n_points=8, random_state=0), QuasiFmax)
    with plt.style.context(["dark_background", {"pcolor.shading": "nearest"}]):
        lines = plotting.SpreadDisplay.from_estimator(seven).lines_
        mesh = plotting.PointwiseDisplay.from_estimator(seven).mesh_
    assert lines[6].get_color() == "#ffffff"
    assert_array_equal(mesh.get_array(), seven.pointwise_statistic_)


def test_fifty_segments_leave_room_and_legible_labels():
    grid = {f"ch{i}": range(4) for i in range(50)}
    wide = np.random.default_rng(0).normal(size=(48, 200))
    display = plotting.PointwiseDisplay.from_estimator(fit(wide, y, grid=grid))
    widths = np.diff(display.mesh_.get_coordinates()[0, :, 0])
    assert (
        widths[display.mesh_.get_array().mask.all(axis=0)].sum() < 0.15 * widths.sum()
    )
    display.figure_.draw_without_rendering()
    for axis in display.ax_.xaxis, display.ax_.yaxis:
        boxes = [each.get_window_extent() for each in axis.get_ticklabels(which="both")]
        assert len(boxes) > 10
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)
