"""What stands on a figure beside the data: cautions, legends and shaded ranges."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

from ecf_sklearn import L2Norm, inspection, plotting

from ..helpers import labels, small_groups

Y = labels((60, 60))
X = np.random.default_rng(0).normal(size=(120, 10))
X[60:, 2:5] *= 5
X[:60, 8] *= 5


@small_groups
@pytest.mark.parametrize("layout", ["constrained", "tight", None])
def test_a_caution_stands_once_below_all_panels(layout):
    test = L2Norm().fit(X[:65], Y[:65])
    figure, axes = plt.subplots(1, 2, layout=layout)
    plotting.SpreadDisplay.from_estimator(test, ax=axes[0])
    plotting.CurvesDisplay.from_estimator(test, ax=axes[1])
    (note,) = figure.texts
    assert note.get_text().count("Caution: Group 1 has only 5 curves") == 1
    figure.draw_without_rendering()
    box = note.get_window_extent()
    assert box.y1 < min(ax.xaxis.get_tightbbox().y0 for ax in axes)
    assert box.x1 < figure.bbox.x1


@small_groups
def test_cautions_can_be_left_out_and_the_note_on_covariates_stays():
    age = np.cos(np.arange(65))
    test = L2Norm().fit(X[:65], Y[:65], covariates=age)
    for display in (
        plotting.SpreadDisplay.from_estimator(test, cautions=False),
        plotting.ModesDisplay.from_estimator(test, 1, 0, cautions=False),
        plotting.SDRatioDisplay.from_estimator(
            test, 1, 0, n_resamples=19, cautions=False
        ),
    ):
        (note,) = display.figure_.texts
        assert note.get_text() == "mean and spread are at the average of covariate"


def test_the_ratios_legend_leaves_the_band_free_and_its_ranges_are_shaded():
    test = L2Norm(grid=range(10)).fit(X, Y)
    ratio = inspection.sd_ratio(test, 1, 0, random_state=0)
    _, ax = plt.subplots(figsize=(4.5, 3), layout="constrained")
    display = plotting.SDRatioDisplay(ratio).plot(ax)
    display.figure_.draw_without_rendering()
    top_of_the_band = ax.transData.transform((0, ratio.high.max()))[1]
    assert display.legend_.get_window_extent().y0 > top_of_the_band
    spans = [(each.get_x(), each.get_width()) for each in display.intervals_]
    assert spans == [(1.5, 3), (7.5, 1)]
