"""With missing values, a quoted correlation is that of the complete pairs."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ecf_sklearn import BootstrapNull, PermutationNull, QuasiFmax, plotting
from ecf_sklearn.inspection import regions

from ..helpers import labels, odd_data, small_groups

y = labels((120, 120))


def study():
    """The curves that have column 1 vary twice as much in column 0 as the others."""
    X = np.random.default_rng(0).normal(size=(240, 3))
    has_both = np.arange(240) % 120 < 40
    X[:40, 1] = 0.7 * (X[:40, 0] + X[:40, 1])
    X[120:160, 1] = 0.7 * (X[120:160, 1] - X[120:160, 0])
    X[has_both, 0] = 2 * X[has_both, 0] + 1
    X[~has_both, 1] = np.nan
    return X


def by_pandas(X):
    return np.array([pd.DataFrame(X[y == label]).corr() for label in (0, 1)])


@small_groups
@pytest.mark.parametrize("null", [BootstrapNull(), PermutationNull()])
def test_in_the_summary_and_the_regions(null):
    X = study()
    test = QuasiFmax(null, grid=[0, 1, 2], nan_policy="omit", random_state=0).fit(X, y)
    expected = by_pandas(X)[:, 0, 1]
    summary = test.summary()
    assert summary.strongest_difference == (0, 1)
    assert_allclose([r for _, r in summary.at_strongest.values()], expected)
    assert f"(correlation {expected[0]:+.2f})" in summary.report()
    table = regions(test)
    assert_allclose([table["correlation_0"][0], table["correlation_1"][0]], expected)


@odd_data
def test_in_the_display():
    X = np.c_[study(), np.ones(240), study()[::-1, 2]]
    X[122:, 4] = np.nan  # which leaves that column to the first group
    test = QuasiFmax(nan_policy="omit").fit(X, y)
    display = plotting.CovarianceDisplay.from_estimator(test, correlation=True)
    expected = by_pandas(X)
    expected[1, 4] = expected[1, :, 4] = np.nan
    for mesh, own in zip(display.meshes_[0], expected, strict=True):
        assert_allclose(mesh.get_array().filled(np.nan), own)


def test_within_subjects_the_pairs_have_their_own_subject_means():
    rng, subjects = np.random.default_rng(0), np.arange(240) // 6
    X = rng.normal(size=(240, 2)).cumsum(axis=1) + rng.normal(size=(40, 2))[subjects]
    X[::6, 1] = np.nan
    test = QuasiFmax(variation="within", nan_policy="omit").fit(X, y, subjects)
    found = plotting.CovarianceDisplay.from_estimator(
        test, correlation=True
    ).correlations
    pairs = pd.DataFrame(X).where(~np.isnan(X).any(axis=1)[:, None].repeat(2, axis=1))
    deviations = pairs - pairs.groupby(subjects).transform("mean")
    assert_allclose(found, by_pandas(deviations.to_numpy()))
