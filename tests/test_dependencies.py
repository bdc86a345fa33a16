"""What the library assumes of scikit-learn, joblib, threadpoolctl and BLAS."""

import threading
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectFromModel, SelectKBest, VarianceThreshold
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from threadpoolctl import threadpool_limits

from ecf_sklearn import (
    ChiSquareNull,
    ECFWarning,
    ErrorRateWarning,
    L2Norm,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    compare_tests,
    pairwise_tests,
    plotting,
)
from ecf_sklearn._limit import empirical_kernel
from ecf_sklearn._utils import linalg
from ecf_sklearn._utils.blas import one_blas_thread
from ecf_sklearn._utils.parallel import active_backend
from ecf_sklearn.datasets import make_curves
from ecf_sklearn.power import asymptotic_power, simulate_power

from .helpers import blas_threads, labels, small_groups

X, y = make_curves((24, 26), n_points=20, random_state=0)


@pytest.fixture
def two_threads():
    """Two BLAS threads, set as at start-up: by no thread that is still there."""
    with ThreadPoolExecutor(1) as pool:
        limit = pool.submit(threadpool_limits, 2).result()
    if set(blas_threads()) != {2}:
        pytest.skip("this BLAS does not take a process-wide limit of two threads")
    yield
    with ThreadPoolExecutor(1) as pool:
        pool.submit(limit.restore_original_limits).result()


@pytest.mark.usefixtures("two_threads")
def test_concurrent_fits_leave_blas_as_it_was():
    for _ in range(5):
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda _: QuasiGPF(PermutationNull(49)).fit(X, y), range(24)))
            assert set(blas_threads()) == {2}


@pytest.mark.usefixtures("two_threads")
def test_the_first_to_finish_lifts_no_others_limit():
    entered, leave = threading.Event(), threading.Event()

    def first():
        with one_blas_thread():
            entered.set()
            leave.wait(60)

    with ThreadPoolExecutor(1) as pool:
        finished = pool.submit(first)
        entered.wait(60)
        with one_blas_thread():
            leave.set()
            finished.result()
            assert set(blas_threads()) == {1}
        assert set(blas_threads()) == {2}


@pytest.mark.usefixtures("two_threads")
def test_large_products_and_traces_run_on_one_thread(monkeypatch):
    """With two, OpenBLAS crashes on a surface at J = 30,000, which needs 7 GiB."""
    test, seen = L2Norm().fit(X, y), []

    def spy(function):
        return lambda *a, **k: (seen.append(max(blas_threads())), function(*a, **k))[1]

    monkeypatch.setattr(empirical_kernel, "traces", spy(empirical_kernel.traces))
    QuasiGPF(ChiSquareNull()).fit(X, y)
    monkeypatch.setattr(linalg, "_THREADED_SIDE", 19)
    monkeypatch.setattr(np, "matmul", spy(np.matmul))
    assert test.covariances_.shape[1:] == test.pooled_covariance_.shape
    assert seen == [1] * 4


def test_joblib_still_tells_its_backend():
    assert active_backend("threads").uses_threads
    assert not getattr(active_backend(), "uses_threads", False)
    assert active_backend().supports_return_generator
    assert not active_backend().nesting_level
    levels = [joblib.delayed(lambda: active_backend().nesting_level)()]
    assert joblib.Parallel(2, backend="threading")(levels) == [1]
    with joblib.parallel_config(backend="multiprocessing"):
        assert not active_backend("threads").supports_return_generator


@pytest.mark.filterwarnings("ignore:.*fork")
def test_multiprocessing_backend():
    expected = QuasiGPF(random_state=0).fit(X, y).pvalue_
    with joblib.parallel_config(backend="multiprocessing", n_jobs=2):
        assert QuasiGPF(random_state=0).fit(X, y).pvalue_ == expected


@small_groups
@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_configuration_reaches_the_workers(backend):
    def make_data(rng):
        curves, groups = make_curves((15, 15), n_points=10, omega=1, random_state=rng)
        return curves * np.logspace(0, 2, 10), groups

    # A frame's std is by column, and an array's is one number.
    steps = StandardScaler(with_std=False), FunctionTransformer(lambda Z: Z / Z.std())
    pipeline = make_pipeline(*steps, L2Norm(PermutationNull(39)))

    def power(n_jobs):
        with joblib.parallel_config(backend=backend):
            options = {"n_runs": 60, "n_jobs": n_jobs, "random_state": 0}
            return simulate_power(pipeline, make_data, **options)["power"]

    plain = power(1)
    with sklearn.config_context(transform_output="pandas"):
        assert power(2) == power(1) != plain


@pytest.mark.skipif(sklearn.__version__.startswith("1.6"), reason="new in 1.7")
def test_warning_filters_reach_the_workers():
    def make_data(rng):
        warnings.warn("mine", UserWarning, stacklevel=1)
        return X, y

    with (
        warnings.catch_warnings(action="error"),
        pytest.raises(UserWarning, match="mine"),
    ):
        simulate_power(L2Norm(), make_data, n_runs=4, n_jobs=2)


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


@pytest.mark.parametrize("key", ["random_state", "null__random_state"])
def test_a_grid_of_seeds(key):
    with pytest.warns(ECFWarning, match="one seed serves all rows"):
        compare_tests(QuasiGPF(), X, y, param_grid={key: [1, 2]})
    pipeline = make_pipeline(PCA(3), QuasiGPF())  # a step's seed is its own
    compare_tests(pipeline, X, y, param_grid={"pca__random_state": [1, 2]})


def test_power_on_a_fitted_grid():
    skfda = pytest.importorskip("skfda")
    grid = np.r_[np.linspace(0, 1, 9), 5, 10, 20]
    design = [np.eye(12), np.diag([1.7] * 9 + [1] * 3)], [100, 100]
    fitted = QuasiGPF().fit(skfda.FDataGrid(X[:, :12], grid), y)
    powers = [
        asymptotic_power(t, *design, n_draws=999)
        for t in (fitted, QuasiGPF(grid=grid), QuasiGPF())
    ]
    assert powers[0] == powers[1] < powers[2] - 0.5


@small_groups
def test_the_critical_value_agrees_with_the_decision_at_a_tie():
    groups, rng = labels((5, 5)), np.random.default_rng(0)
    for _ in range(600):
        test = QuasiFmax().fit(
            rng.normal(size=(10, 5)) * (1 + 2 * groups[:, None]), groups
        )
        assert (test.statistic_ > test.critical_value_) == test.reject_


def test_repeated_column_names():
    frame = pd.DataFrame(X, columns=["a"] * 20)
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


def test_html_marks_only_what_was_changed():
    marked = 'class="user-set"'
    assert marked not in QuasiGPF()._repr_html_()
    html = QuasiGPF(alpha=0.01)._repr_html_()
    assert html.count(marked) == (not sklearn.__version__.startswith("1.6"))


@pytest.mark.parametrize("name", ["n_permutations", "n_jobs"])
def test_a_nulls_parameter_on_the_test_says_where_it_goes(name):
    with pytest.raises(TypeError, match=rf"PermutationNull\({name}="):
        QuasiGPF(**{name: 2})
    with pytest.raises(ValueError, match=f"null__{name}"):
        QuasiGPF().set_params(**{name: 2})
