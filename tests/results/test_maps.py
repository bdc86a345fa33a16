"""A new map needs no change to the summary, the regions, the picture or the pickle."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest

from ecf_sklearn import CovarianceTest, QuasiFmax, Statistic, inspection, plotting
from ecf_sklearn._results.maps import covariances
from ecf_sklearn._results.maps.base import Estimate
from ecf_sklearn._results.maps.points import PointMap

from ..helpers import labels


class LargestRangeRatio(Statistic):
    def by_point(self, orders):
        groups = self.sample.regroup(self.sample.standardised, orders, False)
        ranges = np.array([np.ptp(group, axis=1) for group in groups])
        return ranges.max(axis=0) / ranges.min(axis=0)

    def replicates(self, orders, recenter):
        return self.by_point(orders).max(axis=1)


@dataclass(frozen=True, eq=False)
class RangeMap(PointMap):
    ratios: np.ndarray

    name = "ranges"
    quantity = "ratio of ranges"
    has_pvalues = True

    def blocks(self):
        yield self.ratios, np.flatnonzero(self.fitted.tested.varying)

    def estimate(self, location):
        ratio = self.values()[location]
        return Estimate(f"one range was {ratio:.3g} times another", {"ratio": ratio})

    def groups_at(self, locations):
        return {"ratio": self.values()[locations[0]]}


class RangeTest(CovarianceTest):
    def make_statistic(self, sample):
        return LargestRangeRatio(sample)

    def _make_map(self, statistic, fitted):
        return RangeMap(fitted, statistic.by_point(statistic.sample.identity)[0])


def test_a_fourth_map_gets_regions_a_summary_and_a_picture():
    X = np.random.default_rng(0).uniform(size=(80, 6))
    X[:40, 2:4] *= [9, 20]
    fitted = RangeTest(grid=range(6), random_state=0).fit(X, labels((40, 40)))
    test = pickle.loads(pickle.dumps(fitted))
    ratio = np.ptp(X[:40, 3]) / np.ptp(X[40:, 3])

    table = inspection.regions(test)
    assert list(table) == ["start", "end", "peak", "pvalue", "ratio"]
    assert [each.item() for each in table.values()] == pytest.approx(
        [2, 3, 3, 0.001, ratio]
    )
    summary = pickle.loads(pickle.dumps(test.summary()))
    assert (summary.ranges, summary.ratio) == (("from 2 to 3",), pytest.approx(ratio))
    assert f"strongest at 3, where one range was {ratio:.3g} times" in summary.report()
    display = plotting.PointwiseDisplay.from_estimator(test)
    assert display.line_.get_ydata()[3] == pytest.approx(ratio)
    assert (display.ax_.get_ylabel(), len(display.intervals_)) == ("ratio of ranges", 1)


def test_a_summary_with_channels_sweeps_its_surface_once(local_difference, monkeypatch):
    test = QuasiFmax(grid=dict.fromkeys("ab", range(3))).fit(*local_difference)
    sweeps = []
    sweep = covariances.observed_planes
    monkeypatch.setattr(
        covariances, "observed_planes", lambda each: sweeps.append(each) or sweep(each)
    )
    summary = test.summary()
    assert len(summary.channel_pairs) == 3
    assert summary.strongest_difference == (0, 0)
    assert len(sweeps) == 1
