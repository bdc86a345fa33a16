"""ChiSquareNull and AsymptoticNull against the kernel formed in full."""

import numpy as np
import pytest
from scipy.stats import chi2, ks_2samp
from sklearn.datasets import load_iris

from ecf_sklearn import (
    AsymptoticNull,
    ChiSquareNull,
    L2Norm,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    Sample,
)
from ecf_sklearn._limit import empirical_kernel, gaussian_kernel
from ecf_sklearn.datasets import make_curves

from .. import literal
from ..helpers import each_of_four, labels, small_groups

pytestmark = small_groups

each_moments = pytest.mark.parametrize("moments", ["empirical", "gaussian"])


def data(sizes, n_points, rank=None):
    rng = np.random.default_rng(0)
    X = rng.laplace(size=(sum(sizes), rank or n_points))
    X = X @ rng.normal(size=(rank or n_points, n_points))
    return X, labels(sizes), rng.uniform(0.5, 2, n_points).cumsum()


@pytest.fixture(params=["whole", "in pieces"])
def memory(request, monkeypatch):
    if request.param == "in pieces":
        monkeypatch.setattr(Sample, "gram_fits", False)
        monkeypatch.setattr(empirical_kernel, "CACHED", 1)
        monkeypatch.setattr(empirical_kernel, "BLOCK", 150)
        monkeypatch.setattr(gaussian_kernel, "BLOCK", 50)


@each_moments
@pytest.mark.parametrize("Test", [QuasiGPF, L2Norm])
@pytest.mark.parametrize(
    "shape", [((20, 25, 15), 4), ((18, 22), 12), ((20, 25), 14, 3)]
)
@pytest.mark.usefixtures("memory")
def test_welch_satterthwaite(Test, moments, shape):
    X, y, grid = data(*shape)
    test = Test(ChiSquareNull(moments), grid=grid).fit(X, y)
    kernel = literal.kernel(literal.residual_groups(X, y), moments, Test is QuasiGPF)
    kernel = literal.operator(kernel, literal.weights(len(grid), grid))
    first, second, k = np.trace(kernel), (kernel**2).sum(), len(shape[0])
    scale = second / first / (k - 1 if Test is QuasiGPF else 1)
    df = (k - 1) * first**2 / second
    assert (test.chi2_scale_, test.chi2_df_) == pytest.approx((scale, df), rel=1e-10)
    assert test.pvalue_ == pytest.approx(chi2.sf(test.statistic_ / scale, df))
    assert test.critical_value_ == pytest.approx(scale * chi2.ppf(0.95, df))
    assert test.null_distribution_ is None


@pytest.mark.parametrize("Test", [QuasiGPF, L2Norm])
def test_negative_diagonal_is_an_error(Test):
    X = np.random.default_rng(0).normal(size=(20, 3))
    X[:, 1] = np.arange(20) % 2
    with pytest.raises(
        ValueError, match=r"columns \(1, 1\).*PermutationNull.*gaussian"
    ):
        Test(ChiSquareNull()).fit(X, labels((10, 10)))


def test_score_is_finite_when_the_pvalue_underflows():
    X, y = make_curves((3000, 3000), n_points=4, omega=30.0, random_state=0)
    test = L2Norm(ChiSquareNull("gaussian")).fit(X, y)
    assert test.score(X, y) == pytest.approx(-np.log10(test.pvalue_))
    assert 300 < test.score(X, y) < 310


@each_of_four
@each_moments
@pytest.mark.parametrize("shape", [((30, 25, 20), 4), ((6, 8), 7)])
def test_draws_follow_theorem_1(Test, moments, shape):
    X, y, grid = data(*shape)
    groups, k = literal.residual_groups(X, y), len(shape[0])
    if moments == "empirical":
        products = [np.outer(v, v).ravel() for v in np.vstack(groups)]
        kernel = np.cov(products, rowvar=False, bias=True)
    else:
        kernel = literal.kernel(groups, moments, studentised=False)
    rng = np.random.default_rng(0)
    fields = rng.multivariate_normal(
        0 * kernel[0], kernel, (20_000, k - 1), check_valid="ignore"
    )
    surface, w = (fields**2).sum(axis=1), literal.weights(len(grid), grid)
    if Test.__name__.startswith("Quasi"):
        surface /= np.diag(kernel) * (k - 1)
    is_integral = Test in (QuasiGPF, L2Norm)
    expected = surface @ np.outer(w, w).ravel() if is_integral else surface.max(axis=1)
    test = Test(AsymptoticNull(20_000, moments=moments), grid=grid, random_state=1)
    assert ks_2samp(test.fit(X, y).null_distribution_, expected).pvalue > 1e-4


@each_of_four
def test_draws_made_in_pieces_follow_the_same_law(Test, monkeypatch):
    X, y, _ = data((8, 9), 7)
    whole = Test(AsymptoticNull(), random_state=0).fit(X, y).null_distribution_
    monkeypatch.setattr(Sample, "gram_fits", False)
    monkeypatch.setattr(empirical_kernel, "CACHED", 1)
    monkeypatch.setattr(empirical_kernel, "BLOCK", 80)
    pieces = Test(AsymptoticNull(999), random_state=1).fit(X, y).null_distribution_
    assert ks_2samp(whole, pieces).pvalue > 1e-4


@each_of_four
@each_moments
def test_agrees_with_permutation_at_large_n(Test, moments):
    X, y = make_curves((600, 700, 500), n_points=8, random_state=0)
    limit, permuted = (
        Test(null, random_state=0).fit(X, y)
        for null in (AsymptoticNull(moments=moments), PermutationNull(1999))
    )
    assert limit.pvalue_ == pytest.approx(permuted.pvalue_, abs=0.05)
    assert limit.critical_value_ == pytest.approx(permuted.critical_value_, rel=0.1)


def test_closed_form_attributes_go_with_their_null():
    X, y = load_iris(return_X_y=True)
    test = QuasiGPF(ChiSquareNull()).fit(X, y).set_params(null=None).fit(X, y)
    assert not hasattr(test, "chi2_df_")


def test_single_precision_draws_count_as_double_ones_do(monkeypatch):
    X, y = make_curves(n_points=30, omega=0.3, random_state=0)
    double = QuasiFmax(AsymptoticNull(2999), random_state=0).fit(X, y)
    monkeypatch.setattr(empirical_kernel, "_SINGLE_COST", 0)
    single = QuasiFmax(AsymptoticNull(2999), random_state=0).fit(X, y)
    assert single.pvalue_ == double.pvalue_
    assert (
        0
        < np.abs(single.null_distribution_ / double.null_distribution_ - 1).max()
        < 1e-5
    )
    # A draw that ties with the observed value must have all its digits.
    sample, tied = Sample.from_data(X, y), 2 * double.null_distribution_[7]
    kind = QuasiFmax().make_statistic(sample).kind
    draws = empirical_kernel.draws(sample, kind, 9, np.random.default_rng(0), tied)
    assert draws[7] == pytest.approx(tied, rel=1e-13)
