"""Input past the stated limits is refused before the memory is asked for."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from ecf_sklearn import L2Norm, compare_tests, pairwise_tests, pivot_curves

ROWS = np.arange(60_000)
X = np.random.default_rng(0).normal(size=(len(ROWS), 3))
LONG = pd.DataFrame({"id": ROWS // 2, "t": ROWS % 2, "x": X[:, 0], "y": ROWS // 2 % 2})
NAMES = {"curve": "id", "point": "t", "value": "x", "group": "y"}


def adjusted_for(covariates):
    n = len(covariates)
    return L2Norm().fit(X[:n], ROWS[:n] % 2, covariates=covariates)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pivot_curves(LONG, **NAMES, grid=np.arange(10**5)), "Pass a grid"),
        (lambda: pivot_curves(LONG, **NAMES, grid=range(10**12)), "Pass a grid"),
        (lambda: pivot_curves(LONG.assign(t=X[:, 1]), **NAMES), "their own points"),
        (lambda: pivot_curves(LONG, **NAMES, channel="id"), "no identifier"),
        (
            lambda: pivot_curves(
                LONG.assign(lead=ROWS // 2 % 50),
                **NAMES,
                channel="lead",
                grid=range(1000),
            ),
            "at 50,000 points",
        ),
        (
            lambda: L2Norm().fit(
                np.broadcast_to(X[:60, :1], (60, 10**10)), ROWS[:60] % 2
            ),
            "10,000,000,000 points.*fewer points",
        ),
        (lambda: L2Norm().fit(X, ROWS // 3), "20,000 groups.*as subjects"),
        (lambda: compare_tests(L2Norm(), X, ROWS // 3), "20,000 groups.*as subjects"),
        (lambda: pairwise_tests(L2Norm(), X, ROWS // 3), "20,000 groups.*as subjects"),
        (lambda: pairwise_tests(L2Norm(), X, ROWS // 100), "179,700 pairs.*subjects"),
        (
            lambda: adjusted_for(pd.Series(ROWS // 4, dtype="category", name="ward")),
            "'ward' has 15,000 levels",
        ),
    ],
)
def test_a_quick_refusal_in_little_memory(call, message):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            call()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 50e6


def test_too_many_numbers_as_covariates():
    with pytest.raises(ValueError, match=r"2,001 columns.*Pass only the columns"):
        adjusted_for(np.random.default_rng(0).normal(size=(20, 2001)))


def test_listed_pairs_may_come_from_any_number_of_groups():
    table = pairwise_tests(L2Norm(), X, ROWS // 10, pairs=[(0, 1)], random_state=0)
    assert len(table["pvalue"]) == 1
