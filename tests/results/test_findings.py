"""What a reader would take from a result must be what the data say."""

import re

import numpy as np
import pandas as pd
import pytest
from fdars.datasets import load_growth
from numpy.testing import assert_allclose

from ecf_sklearn import L2Norm, QuasiFmax, pairwise_tests, plotting
from ecf_sklearn.inspection import regions, sd_ratio

from ..helpers import fit, labels

y = labels((60, 60))
NOISE = np.random.default_rng(0).normal(size=(120, 6))


@pytest.fixture(scope="module")
def growth():
    ages, heights, children = load_growth(return_fdata=False)
    X, sex = np.diff(heights) / np.diff(ages), children["sex"].to_numpy()
    test = QuasiFmax(grid=(ages[1:] + ages[:-1]) / 2, random_state=0)
    return test.fit(X, sex), X, sex


def test_regions_give_each_groups_values_at_the_peak(growth):
    test, X, sex = growth
    for row in regions(test).to_frame().to_dict("records"):
        columns = np.searchsorted(test.grid_, [row["peak_s"], row["peak_t"]])
        for name in "female", "male":
            pair = X[sex == name][:, columns].T
            assert row[f"covariance_{name}"] == pytest.approx(np.cov(pair)[0, 1])
            assert row[f"correlation_{name}"] == pytest.approx(np.corrcoef(pair)[0, 1])


def test_a_strong_negative_covariance_between_two_channels():
    X = NOISE.copy()
    X[y == 1, 4] = -X[y == 1, 1]
    table = regions(fit(X, y, QuasiFmax, grid={"hip": range(3), "knee": range(3)}))
    first = {name: column[0] for name, column in table.items()}
    assert (first["highest"], first["strongest"]) == (0, 1)
    assert first["correlation_1"] == pytest.approx(-1)
    assert repr(table).splitlines()[2].startswith("hip with knee")


def test_a_report_gives_direction_size_and_place(growth):
    test, X, sex = growth
    text = test.summary().report()
    ratio = sd_ratio(test, "male", "female", random_state=0)
    assert f"male was {ratio.overall:.3g} times that in group female" in text
    pair = X[sex == "male"][:, np.searchsorted(test.grid_, [12.75, 14.75])].T
    assert "strongest at (s, t) = (12.75, 14.75), where the covariance" in text
    assert f"{np.cov(pair)[0, 1]:.3g} in group male (correlation -0.80)" in text
    assert f"there: {ratio.ratio.max():.3g} at 16.25, band" in ratio.report()


def test_a_few_missing_values_do_not_read_as_none():
    X = np.where(np.arange(720).reshape(120, 6) % 20 == 1, np.nan, NOISE)
    summary = L2Norm(nan_policy="omit").fit(X, y).summary()
    for text in repr(summary), summary.report():
        assert "(5% of all), and every pair of points (s, t) was still tested" in text


def test_an_interval_that_excludes_one_beside_a_test_that_does_not_reject():
    X = NOISE * (1 + 0.3 * y[:, None])
    for alpha, noted in (0.001, True), (0.9, False):
        test = QuasiFmax(alpha=alpha, random_state=0).fit(X, y)
        ratio = sd_ratio(test, 1, 0, random_state=0)
        assert ratio.overall_interval[0] > 1
        assert (
            ("Report both" in repr(ratio)) == ("not reject" in ratio.report()) == noted
        )


def test_no_groups_scale_changes_the_picture_of_correlations():
    pictures = [
        plotting.CovarianceDisplay.from_estimator(
            fit(NOISE * np.where(y, scale, 1)[:, None], y), correlation=True
        )
        for scale in (0.1, 10)
    ]
    for first, second in zip(*(each.meshes_.flat for each in pictures), strict=True):
        assert_allclose(first.get_array(), second.get_array(), atol=1e-12)


def test_a_few_wide_points_do_not_blank_the_covariances():
    X = NOISE.cumsum(axis=1).repeat(5, axis=1)
    for scale, is_linear in (1, True), (40, False):
        X[:, 0] *= scale
        mesh = plotting.CovarianceDisplay.from_estimator(fit(X, y)).meshes_[0, 0]
        assert np.median(abs(mesh.norm(mesh.get_array()).data - 0.5)) > 0.08
        assert (mesh.norm(mesh.norm.vmax / 2) == pytest.approx(0.75)) == is_linear


@pytest.mark.parametrize(
    ("Display", "more"),
    [
        (plotting.CurvesDisplay, ()),
        (plotting.SpreadDisplay, ()),
        (plotting.CovarianceDisplay, ()),
        (plotting.PointwiseDisplay, ()),
        (plotting.NullDistributionDisplay, ()),
        (plotting.SDRatioDisplay, (0, 1)),
        (plotting.ModesDisplay, (0, 1)),
        (plotting.PairwiseDisplay, (NOISE, y)),
    ],
)
def test_axes_can_be_named(Display, more):
    test = fit(pd.DataFrame(NOISE, columns=list("abcdef")), y)
    display = Display.from_estimator(test, *more, xlabel="$age", ylabel="cm $^$")
    display.figure_.draw_without_rendering()
    corner = np.atleast_2d(display.ax_)[-1, 0]
    assert (corner.get_xlabel(), corner.get_ylabel()) == ("$age", "cm $^$")


@pytest.mark.parametrize(
    "names", [["lean", "medium", "fat"], ["a long name " * 2, *"bc"]]
)
def test_the_labels_of_pairs_stay_on_the_page(names):
    X = NOISE * np.repeat([1, 3, 9], 40)[:, None]
    table = pairwise_tests(L2Norm(), X, np.repeat(names, 40), random_state=0)
    display = plotting.PairwiseDisplay(table).plot()
    display.figure_.draw_without_rendering()
    for label in *display.ax_.get_xticklabels(), *display.ax_.get_yticklabels():
        assert label.get_window_extent().min.min() >= 0


def test_within_needs_a_subject_with_two_curves_in_each_group():
    subjects = np.r_[np.arange(60) // 2, 100 + np.arange(60)]
    with pytest.raises(ValueError, match=re.escape("no subject in group 1 has two")):
        L2Norm(variation="within").fit(NOISE, y, subjects)
