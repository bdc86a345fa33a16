"""A figure that rests on a single value names its row and column."""

import re

import numpy as np
import pandas as pd
import pytest

from ecf_sklearn import DataWarning, L2Norm, QuasiFmax, TmaxSup
from ecf_sklearn.inspection import regions, sd_ratio

from ..helpers import labels, odd_data, small_groups

y = labels((70, 70))


def pressures(seed=0):
    """Few curves have the last column."""
    rng = np.random.default_rng(seed)
    X = 130 + 7 * rng.normal(size=(140, 1)) + 7 * rng.normal(size=(140, 9))
    X[rng.random(140) < 0.65, -1] = np.nan
    return X


def ratio_of(X, y=y):
    return sd_ratio(L2Norm(nan_policy="omit").fit(X, y), 0, 1, random_state=0)


@pytest.mark.parametrize("row", [3, 100])
def test_a_mistyped_value_behind_the_margin_and_the_remedy(row):
    X = pd.DataFrame(pressures(), columns=[f"{{{j}}}" for j in range(9)])
    X.iloc[row, -1] = 12
    place = f"row {row}, column '{{8}}' of X"
    with pytest.warns(DataWarning, match="equivalence margin rests on one value"):
        found = ratio_of(X)
    assert found.equivalence_margin > 10
    assert place in found.cautions[0]
    assert place in found.report()

    X.iloc[row, -1] = np.nan
    assert "rests on" not in repr(ratio_of(X))


def test_in_large_groups_a_small_share_of_the_variance_moves_the_margin():
    X = np.random.default_rng(0).normal(size=(4000, 5))
    X[7, 2] = 30
    with pytest.warns(DataWarning, match=r"row 7, column 2 .* holds 3\d%"):
        ratio_of(X, labels((2000, 2000)))


def test_the_end_of_a_heavy_tail_is_named_without_a_warning():
    X = np.random.default_rng(0).normal(size=(4000, 5))
    X[7:10, 2] = 30, 15, 8
    found = ratio_of(X, labels((2000, 2000)))
    assert "rests on one value, in row 7, column 2" in " ".join(repr(found).split())


def test_an_outlier_that_moves_no_figure_is_not_named():
    X = np.random.default_rng(0).normal(size=(4000, 5))
    X[:2000, 0] *= 3
    X[7, 2] = 12
    assert "rests on" not in repr(ratio_of(X, labels((2000, 2000))))


@odd_data
def test_an_extreme_ratio_that_rests_on_one_value():
    X = np.random.default_rng(0).normal(size=(400, 5))
    X[:200, 1] *= 300
    X[9:11, 1] = 5400, 2100
    found = ratio_of(X, labels((200, 200)))
    assert found.low[1] > 1
    assert re.search(
        r"highest ratio there.*rests on one value, in row 9,", found.report()
    )


@small_groups
def test_gaussian_curves_have_no_such_value():
    for seed in range(30):
        test = L2Norm(nan_policy="omit").fit(pressures(seed), y)
        assert "rests on" not in repr(sd_ratio(test, 0, 1, n_resamples=99))


@small_groups
@odd_data
def test_a_peak_that_rests_on_one_value():
    X = np.random.default_rng(0).normal(size=(140, 4))
    X[70:, 2] *= 10
    clean = TmaxSup(random_state=0).fit(X, y)
    assert "rests on" not in clean.summary().report() + repr(regions(clean))
    X[75, 2] = 100
    test = TmaxSup(random_state=0).fit(X, y)
    for text in test.summary().report(), repr(test.summary()), repr(regions(test)):
        assert "rests on one value, in row 75, column 2 of X" in " ".join(text.split())


@small_groups
def test_a_dominant_curve_that_is_one_value_names_its_column():
    X = pd.DataFrame(pressures()[:, :3], columns=["a", "{b}", "c"])
    X.iloc[5, 1] = 1300
    with pytest.warns(DataWarning, match=r"row 5 .* most of it in column '\{b\}'"):
        QuasiFmax().fit(X, y)


@odd_data
def test_a_value_that_changes_no_conclusion_is_named_without_a_caution():
    X = np.random.default_rng(0).normal(size=(4000, 5))
    X[:2000, 0] *= 2.5  # so that the groups are not equivalent anyway
    X[7, 2] = 200
    found = ratio_of(X, labels((2000, 2000)))
    assert "rests on one value, in row 7, column 2" in " ".join(repr(found).split())
    assert not any("one value" in caution for caution in found.cautions)
