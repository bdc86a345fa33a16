"""Where imputation is not safe, the fit says so."""

import numpy as np
import pytest

from ecf_sklearn import (
    BootstrapNull,
    ErrorRateWarning,
    OperatorDistance,
    PermutationNull,
    QuasiFmax,
    SizeShape,
    TransportMap,
)

from ..helpers import labels

WAVES = np.cos(np.outer(np.arange(8), np.linspace(0, 2 * np.pi, 16)))
OMIT = {"nan_policy": "omit", "random_state": 0}
NULL = PermutationNull(99)


def study(n, shares, trials=1, factor=1):
    """Curves in fewer dimensions than points, from which filled values stand out."""
    rng = np.random.default_rng(0)
    subjects = np.arange(2 * n).repeat(trials)
    y = labels((n, n))[subjects]
    X = rng.normal(size=(len(y), 8)) @ WAVES * np.where(y, factor, 1)[:, None]
    X[rng.random(X.shape) < np.array(shares)[y, None]] = np.nan
    return X, y, subjects


@pytest.mark.parametrize(
    ("test", "data"),
    [
        (SizeShape(NULL, **OMIT), study(90, (0.15, 0))),
        (OperatorDistance(NULL, **OMIT), study(90, (0.15, 0))),
        (TransportMap(NULL, **OMIT), study(40, (0.05, 0))),
        (SizeShape(NULL, variation="within", **OMIT), study(20, (0.15, 0), trials=4)),
    ],
)
def test_a_false_rejection_from_unlike_gaps_warns_and_its_remedy_holds(test, data):
    with pytest.warns(ErrorRateWarning) as caught:
        assert test.fit(*data).reject_
    assert any("group 0 has the most" in str(each.message) for each in caught)
    remedy = QuasiFmax(BootstrapNull(), variation=test.variation, **OMIT)
    assert not remedy.fit(*data).reject_


@pytest.mark.parametrize(
    ("test", "data"),
    [
        (SizeShape(NULL, **OMIT), study(90, (0.15, 0.15), factor=3)),
        (SizeShape(NULL, **OMIT), study(12, (0.15, 0), factor=5)),
        (SizeShape(NULL, part="size", **OMIT), study(90, (0.15, 0), factor=3)),
        (QuasiFmax(NULL, **OMIT), study(90, (0.15, 0), factor=3)),
        (SizeShape(NULL, variation="within", **OMIT), study(15, (0.1, 0.1), 4, 3)),
    ],
)
def test_like_gaps_small_studies_and_sturdy_tests_reject_without_a_word(test, data):
    assert test.fit(*data).reject_


def test_curves_that_mostly_stop_early():
    X, y, _ = study(40, (0, 0))
    ends = np.arange(80) % 13 + 4
    X[np.arange(16) >= ends[:, None]] = np.nan
    with pytest.warns(ErrorRateWarning, match="38% of the values were imputed"):
        SizeShape(NULL, **OMIT).fit(X, y)
    assert SizeShape(NULL, **OMIT).fit(X[:, :10], y).summary().filled > 0.1
