"""The conventions of a scikit-learn estimator."""

import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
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

from ..helpers import EVERY, each_test, small_groups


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


@small_groups
def test_nested_parameters_without_a_null(curves):
    test = QuasiGPF()
    assert test.get_params()["null__n_resamples"] == 999
    test.set_params(null__n_resamples=49)
    assert len(clone(test).fit(*curves).null_distribution_) == 49
    assert QuasiGPF().null is None


def test_a_null_that_serves_two_tests_is_not_changed_through_one():
    null = PermutationNull()
    QuasiGPF(null).set_params(null__scheme="residual")
    assert null.scheme == "recenter"


def test_results_describe_the_fit_and_not_later_parameters(curves):
    test = QuasiGPF(random_state=0).fit(*curves)
    before = repr(test.summary())
    test.set_params(alpha=0.9, null=PermutationNull(9), grid=range(8))
    assert repr(test.summary()) == before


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


def test_repeated_column_names(curves):
    X, y = curves
    frame = pd.DataFrame(X, columns=["a"] * 8)
    test = QuasiGPF(random_state=0).fit(frame, y)
    assert test.score(frame, y) == pytest.approx(-np.log10(test.pvalue_))


@small_groups
@pytest.mark.parametrize("shape", [(400, 200, 300), (3000, 2, 400), (10, 2, 5000)])
def test_a_display_computes_nothing_large(shape):
    n, k, n_points = shape
    curves = np.random.default_rng(0).normal(size=(n, n_points))
    test = L2Norm(ChiSquareNull("gaussian")).fit(curves, np.arange(n) % k)
    assert "covariances_" not in dir(test)
    tracemalloc.start()
    assert "L2Norm" in test._repr_html_()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**23


def test_a_small_fit_lists_its_surfaces(curves):
    assert "covariances_" in dir(L2Norm().fit(*curves))


def test_html_marks_only_what_was_changed():
    marked = 'class="user-set"'
    assert marked not in QuasiGPF()._repr_html_()
    html = QuasiGPF(alpha=0.01)._repr_html_()
    assert html.count(marked) == (not sklearn.__version__.startswith("1.6"))
