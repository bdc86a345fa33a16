"""Life inside scikit-learn."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from ecf_sklearn import (
    AsymptoticNull,
    BootstrapNull,
    ChiSquareNull,
    L2Norm,
    PermutationNull,
    QuasiGPF,
    TransportMap,
)

from .helpers import EVERY, assert_same, each_test, small_groups

pytestmark = small_groups


@parametrize_with_checks(
    [Test(PermutationNull(19) if Test is TransportMap else None) for Test in EVERY]
    + [L2Norm(ChiSquareNull("gaussian")), QuasiGPF(AsymptoticNull(99))]
    + [QuasiGPF(BootstrapNull(99)), L2Norm(nan_policy="omit")]
)
@pytest.mark.filterwarnings("ignore::ecf_sklearn.ECFWarning")
def test_estimator_checks(estimator, check):
    check(estimator)


@each_test
def test_score_pickle_and_clone(Test, curves):
    X, y = curves
    test = Test(PermutationNull(99), random_state=0).fit(X, y)
    stored = pickle.dumps(test)
    assert test.score(X, y) == pytest.approx(-np.log10(test.pvalue_))
    other = clone(test).fit(X[:21], y[:21])
    assert test.score(X[:21], y[:21]) == pytest.approx(-np.log10(other.pvalue_))
    assert pickle.dumps(test) == stored
    assert repr(pickle.loads(stored).summary()) == repr(test.summary())


def test_nested_parameters_without_a_null(curves):
    test = QuasiGPF()
    assert test.get_params()["null__scheme"] == "recenter"
    test.set_params(null__n_permutations=49, null__scheme="residual")
    assert test.null.get_params() == PermutationNull(49, scheme="residual").get_params()
    assert len(clone(test).fit(*curves).null_distribution_) == 49
    assert QuasiGPF().null is None


def test_a_null_that_serves_two_tests_is_not_changed_through_one():
    null = PermutationNull()
    QuasiGPF(null).set_params(null__scheme="residual")
    assert null.scheme == "recenter"


def test_results_describe_the_fit_and_not_later_parameters(curves):
    test = QuasiGPF(random_state=0).fit(*curves)
    before = repr(test.summary())
    test.set_params(alpha=0.9, null__scheme="residual", grid=range(8))
    assert repr(test.summary()) == before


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


def test_search_and_cross_validation(curves):
    X, y = curves
    test, cv = QuasiGPF(random_state=0), StratifiedKFold(2)
    expected = [
        -np.log10(clone(test).fit(X[rows], y[rows]).pvalue_)
        for _, rows in cv.split(X, y)
    ]
    assert cross_val_score(test, X, y, cv=cv) == pytest.approx(expected)
    grid = {"quasigpf__null__scheme": ["recenter", "residual"]}
    search = GridSearchCV(make_pipeline(StandardScaler(), test), grid, cv=cv).fit(X, y)
    assert search.cv_results_["mean_test_score"][0] == pytest.approx(np.mean(expected))


def test_default_folds_name_the_remedy(curves):
    search = GridSearchCV(QuasiGPF(), {"alpha": [0.05]}, error_score="raise")
    with pytest.raises(ValueError, match=r"cv=StratifiedKFold\(\.\.\.\)"):
        search.fit(*curves)


def test_unfitted():
    assert not hasattr(QuasiGPF(), "covariances_")
    with pytest.raises(NotFittedError):
        QuasiGPF().summary()


def test_the_core_needs_no_extra():
    code = """
import sys
extras = "matplotlib", "tqdm", "pandas", "polars", "skfda", "distributed"
class Absent:
    def find_spec(self, name, *args):
        if name in extras:
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, Absent())
import ecf_sklearn as ecf
X, y = ecf.datasets.make_curves(n_points=5)
print(ecf.pairwise_tests(ecf.QuasiGPF(), X, y))
ecf.plotting.CurvesDisplay.from_estimator(ecf.QuasiGPF().fit(X, y))
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "adjusted_pvalue" in run.stdout
    assert "pip install matplotlib" in run.stderr
