import numpy as np
import pytest

from ecf_sklearn import (
    FPCAProjection,
    L2Norm,
    OperatorDistance,
    QuasiFmax,
    QuasiGPF,
    TmaxSup,
)

FOUR = (QuasiGPF, QuasiFmax, L2Norm, TmaxSup)
SIX = (*FOUR, OperatorDistance, FPCAProjection)

each_of_four = pytest.mark.parametrize("Test", FOUR)
each_test = pytest.mark.parametrize("Test", SIX)
each_quasi_f = pytest.mark.parametrize("Test", [QuasiGPF, QuasiFmax])
each_scheme = pytest.mark.parametrize("scheme", ["recenter", "residual"])


def labels(sizes):
    return np.repeat(np.arange(len(sizes)), sizes)


def groups_of(sample, X, y):
    """Residuals made afresh from X, in the order that the permutations refer to."""
    residuals = X - np.array([X[y == label].mean(axis=0) for label in y])
    return [residuals[sample.rows[group]] for group in sample.groups]


def assert_same(fitted, expected, rel=1e-10):
    assert fitted.statistic_ == pytest.approx(expected.statistic_, rel=rel, abs=0)
    assert fitted.pvalue_ == expected.pvalue_
