"""The ways of varying in which two groups differ most."""

import numpy as np
import pandas as pd
import pytest
from fdars.datasets import load_growth
from numpy.testing import assert_allclose

from ecf_sklearn import ErrorRateWarning, L2Norm, PermutationNull, SizeShape
from ecf_sklearn.inspection import modes
from ecf_sklearn.plotting import ModesDisplay

from ..helpers import labels, small_groups

QUICK = PermutationNull(39, early_stop=2)


def test_modes_find_planted_patterns_in_the_units_of_the_curves():
    rng, y, t = (
        np.random.default_rng(0),
        labels((1500, 1500)),
        np.arange(12) * np.pi / 6,
    )
    scores = rng.normal(size=(3000, 3)) * np.where(y[:, None], [3, 1, 1], [1, 2, 1])
    X = scores @ [np.sin(t), np.cos(t), np.cos(2 * t)] + rng.normal(0, 0.05, (3000, 12))
    test = L2Norm(QUICK).fit(100 * X, y)
    found = modes(test, 1, 0, random_state=0)
    assert_allclose(found.sd_ratios, [3, 0.5], 0.07)
    pooled = 100 * np.array([5**0.5 * np.sin(t), 2.5**0.5 * np.cos(t)])
    assert_allclose(np.abs(found.patterns), np.abs(pooled), atol=15)
    swapped = modes(test, 0, 1, random_state=0)
    assert_allclose(swapped.patterns, found.patterns[::-1])
    assert_allclose(swapped.sd_ratios, 1 / found.sd_ratios[::-1])


@pytest.mark.parametrize("trials", [1, 4])
def test_the_ratio_of_modes_is_about_one_if_nothing_differs(trials):
    rng, subjects, ratios = np.random.default_rng(0), np.arange(60).repeat(trials), []
    for _ in range(40):
        X = rng.normal(size=(60, 20))[subjects] + rng.normal(
            0, 0.2, (len(subjects), 20)
        )
        test = L2Norm(QUICK).fit(X, subjects % 2, subjects)
        ratios.append(modes(test, 1, 0, random_state=rng).sd_ratios)
    assert_allclose(np.median(ratios, axis=0), 1, atol=0.15)


def test_modes_of_real_growth_and_their_picture():
    ages, heights, children = load_growth(return_fdata=False)
    X = np.diff(heights) / np.diff(ages)
    test = SizeShape(grid=ages[1:]).fit(X, children["sex"])
    display = ModesDisplay.from_estimator(test, "male", "female", random_state=0)
    found = display.result
    assert found.sd_ratios[0] > 1.5 > 0.67 > found.sd_ratios[1]
    assert_allclose(display.lines_[1, 2].get_ydata(), found.mean - found.patterns[1])
    assert "SD of male over that of female" in repr(found)


@small_groups
def test_modes_fill_only_their_own_groups_gaps_and_refuse_tiny_groups(curves):
    X, y = curves[0].copy(), curves[1]
    X[0, 0] = np.nan
    test = L2Norm(nan_policy="omit").fit(X, y)
    assert modes(test, 1, 2).filled == 0
    assert modes(test, 0, 1).filled == pytest.approx(1 / (21 * 8))
    with pytest.raises(ValueError, match="three or more subjects"):
        modes(L2Norm().fit(X[9:], y[9:]), 0, 1)


@small_groups
def test_modes_of_few_subjects_warn(curves):
    X, y = curves
    test = L2Norm(QUICK).fit(X[5:], y[5:])
    with pytest.warns(ErrorRateWarning, match="only 6 curves, so the modes are"):
        modes(test, 0, 1)


def test_without_a_grid_a_place_is_a_columns_name():
    X, y = np.random.default_rng(0).normal(size=(200, 3)), labels((100, 100))
    X[y == 1, 2] *= 4
    test = L2Norm(QUICK).fit(pd.DataFrame(X, columns=["hip", "knee", "toe"]), y)
    assert "largest at column 'toe'" in repr(modes(test, 1, 0, random_state=0))
