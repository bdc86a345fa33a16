"""Changes to the data that must leave the statistic and the seeded p-value alone."""

import numpy as np
import pytest

from ecf_sklearn import ChiSquareNull, ECFWarning, L2Norm, QuasiGPF, TmaxSup

from ..helpers import (
    assert_same,
    each_quasi_f,
    each_test,
    labels,
    odd_data,
    small_groups,
)


def fit(Test, X, y, **params):
    return Test(random_state=0, **params).set_params(null__n_resamples=199).fit(X, y)


@each_test
def test_group_means(Test, curves):
    X, y = curves
    means = 100 * np.random.default_rng(0).normal(size=(3, X.shape[1]))
    assert_same(fit(Test, X + means[y], y), fit(Test, X, y))


@each_test
def test_large_offset(Test, curves):
    X, y = curves
    assert_same(fit(Test, X + 1e7, y), fit(Test, X, y), rel=1e-7)


@each_test
def test_row_order_and_label_names(Test, curves):
    X, y = curves[0][:33], labels((11, 11, 11))
    rows = np.random.default_rng(0).permutation(33)
    assert_same(fit(Test, X[rows], np.array(["z", "a", "m"])[y[rows]]), fit(Test, X, y))


@each_quasi_f
@pytest.mark.parametrize(
    "scale", [1e-100, 1e100, 1e-300, 1e300, [-1e-90, 1e90, 3, -1, 1e-9, 1e9, 0.1, 7]]
)
def test_scale_of_each_column(Test, scale, curves):
    X, y = curves
    assert_same(fit(Test, X * scale, y), fit(Test, X, y))


@pytest.mark.parametrize("Test", [L2Norm, TmaxSup])
@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_pvalue_survives_a_statistic_out_of_range(Test, scale, curves):
    X, y = curves
    with pytest.warns(ECFWarning, match="outside float64's range"):
        assert fit(Test, X * scale, y).pvalue_ == fit(Test, X, y).pvalue_


@each_test
def test_even_grid(Test, curves):
    assert (
        fit(Test, *curves, grid=np.arange(8) * 7).pvalue_ == fit(Test, *curves).pvalue_
    )


def with_constant_columns(X, y):
    rounded = (X[:, 0] + 0.3) - X[:, 0]
    assert np.ptp(rounded) > 0
    return np.column_stack([np.zeros(len(X)), X[:, :4], 0.1 * y, rounded, X[:, 4:]])


@each_test
def test_constant_columns(Test, curves):
    X, y = curves
    test = fit(Test, with_constant_columns(X, y), y)
    assert np.flatnonzero(test.constant_points_).tolist() == [0, 5, 6]
    assert test.pvalue_ == fit(Test, X, y).pvalue_
    assert test.effect_size_ == pytest.approx(fit(Test, X, y).effect_size_)
    assert not test.pooled_covariance_[[0, 5, 6]].any()


@small_groups
@pytest.mark.parametrize("moments", ["empirical", "gaussian"])
@pytest.mark.parametrize("Test", [QuasiGPF, L2Norm])
def test_constant_columns_under_chi_square(Test, moments, curves):
    X, y = curves
    test = Test(ChiSquareNull(moments))
    expected = test.fit(X, y).pvalue_
    assert test.fit(with_constant_columns(X, y), y).pvalue_ == pytest.approx(expected)


def test_rounding_is_judged_in_the_precision_of_the_input(curves):
    X, y = curves
    X = X.astype(np.float32)
    X[:, 0] = np.where(X[:, 1] > 2, 1, np.nextafter(np.float32(1), np.float32(2)))
    assert fit(QuasiGPF, X, y).constant_points_.tolist() == [True] + [False] * 7


@odd_data
@each_test
@small_groups  # and they look like pairs
def test_identical_groups_give_a_pvalue_of_one(Test, curves):
    X = np.vstack([curves[0][:10]] * 2)
    assert fit(Test, X, labels((10, 10))).pvalue_ == 1
