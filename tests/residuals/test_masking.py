"""More missing values in one group are no difference."""

import numpy as np
import pytest

from ecf_sklearn import (
    OperatorDistance,
    PermutationNull,
    QuasiFmax,
    SizeShape,
    TransportMap,
)
from ecf_sklearn._design.design import Design
from ecf_sklearn._fitting import source
from ecf_sklearn._residuals.masking import equally_missing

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
        (TransportMap(NULL, **OMIT), study(40, (0.1, 0))),
        (SizeShape(NULL, variation="within", **OMIT), study(20, (0.15, 0), trials=4)),
    ],
)
def test_unequal_missingness_is_not_taken_for_a_difference(test, data, monkeypatch):
    assert not test.fit(*data).reject_
    assert test.summary().filled > 1.5 * test.summary().missing
    monkeypatch.setattr(source, "equally_missing", lambda _, missing: missing)
    assert test.fit(*data).reject_


def test_groups_that_lack_different_ends_both_get_both():
    design = Design(np.array([200, 200]))
    missing = np.zeros((400, 10), dtype=bool)
    missing[:200:2, :3] = missing[200::2, -3:] = True
    shares = design.by_group(1.0 * equally_missing(design, missing)) / 200
    assert np.abs(shares[0] - shares[1]).max() < 0.12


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
def test_a_real_difference_is_still_found(test, data):
    assert test.fit(*data).reject_
