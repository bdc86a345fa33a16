import ast
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info

from ecf_sklearn import (
    FPCAProjection,
    L2Norm,
    Levene,
    NormRank,
    OperatorDistance,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    RankCorrelation,
    SizeShape,
    TmaxSup,
    TransportMap,
)

from .conftest import ROOT

FOUR = (QuasiGPF, QuasiFmax, L2Norm, TmaxSup)
EVERY = (
    *FOUR,
    OperatorDistance,
    FPCAProjection,
    NormRank,
    TransportMap,
    SizeShape,
    Levene,
    RankCorrelation,
)

each_of_four = pytest.mark.parametrize("Test", FOUR)
each_test = pytest.mark.parametrize("Test", EVERY)
# RankCorrelation sees no difference in variance, and takes no covariates.
OF_VARIANCE = tuple(Test for Test in EVERY if Test is not RankCorrelation)
each_test_of_variance = pytest.mark.parametrize("Test", OF_VARIANCE)
each_quasi_f = pytest.mark.parametrize("Test", [QuasiGPF, QuasiFmax])
each_scheme = pytest.mark.parametrize("scheme", ["recenter", "residual"])
# For tests of arithmetic, which is checked on samples too small or odd to be trusted.
small_groups = pytest.mark.filterwarnings("ignore::ecf_sklearn.ErrorRateWarning")
odd_data = pytest.mark.filterwarnings("ignore::ecf_sklearn.DataWarning")

HARD_FOR_FLOAT32 = {
    "smooth": lambda rng, shape: rng.normal(size=shape).cumsum(axis=1),
    "cauchy": lambda rng, shape: rng.standard_cauchy(shape),
    "sparse": lambda rng, shape: rng.normal(size=shape) * (rng.random(shape) < 0.05),
    "binary": lambda rng, shape: rng.choice([-1.0, 1.0], shape),
    "two-peaked": lambda rng, shape: (
        rng.choice([-1, 1], shape) + rng.normal(0, 0.1, shape)
    ),
    "units": lambda rng, shape: rng.normal(size=shape) * np.logspace(-15, 15, shape[1]),
}


def labels(sizes):
    return np.repeat(np.arange(len(sizes)), sizes)


def with_covariates(sizes=(40, 44), rng=0, widening=0.0, apart=0.7):
    rng, y = np.random.default_rng(rng), labels(sizes)
    age = 50 + 10 * (rng.normal(size=len(y)) + apart * y)
    site = rng.choice(["north", "south", "west"], len(y))
    X = rng.normal(size=(len(y), 6)).cumsum(axis=1)
    X *= np.exp(widening * (age - 50) / 10)[:, None]
    X += np.outer(age, np.arange(6)) + 9 * (site == "south")[:, None]
    return X, y, pd.DataFrame({"age": age, "site": site})


def groups_of(sample, X, y):
    """Residuals made afresh from X, in the order that the permutations refer to."""
    residuals = X - np.array([X[y == label].mean(axis=0) for label in y])
    return [residuals[sample.rows[group]] for group in sample.groups]


def fit(X, y, Test=QuasiGPF, **params):
    """A quick, seeded fit."""
    return Test(PermutationNull(99), random_state=0, **params).fit(X, y)


def four_statistics(sample):
    return [Test().make_statistic(sample) for Test in FOUR]


def assert_same(fitted, expected, rel=1e-10):
    assert fitted.statistic_ == pytest.approx(expected.statistic_, rel=rel, abs=0)
    assert fitted.pvalue_ == expected.pvalue_


def blas_threads():
    pools = threadpool_info()
    return [pool["num_threads"] for pool in pools if pool["user_api"] == "blas"]


@cache
def manual():
    """The functions that the page of recipes defines."""
    page = (ROOT / "docs" / "recipes.md").read_text("utf-8")
    code = ast.parse("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)))
    kinds = ast.Import, ast.ImportFrom, ast.FunctionDef
    code.body = [each for each in code.body if isinstance(each, kinds)]
    names = {}
    exec(compile(code, "recipes.md", "exec"), names)
    return names


def as_stored_in(version, test):
    """The state of a fitted pointwise test, laid out as in format 6 and before."""
    state = test.__getstate__() | {"_format": version}
    result = state["_result"]
    result["kind"] = result.pop("map")[1]["kind"]
    result["procedure"]["old_null"] = None
    return state
