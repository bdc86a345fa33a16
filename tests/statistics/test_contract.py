"""What `Statistic` promises to those who write their own, and ours keep."""

import numpy as np
import pytest

from ecf_sklearn import (
    CovarianceTest,
    PermutationNull,
    Sample,
    SizeShape,
    Statistic,
)
from ecf_sklearn.power import simulate_power

from ..helpers import each_test, labels

QUICK = PermutationNull(39, early_stop=2)


class Difference(Statistic):
    def replicates(self, orders, recenter):
        groups = self.sample.regroup(self.sample.weighted, orders, recenter)
        a, b = (v.swapaxes(1, 2) @ v for v in groups)
        return np.sum((a - b) ** 2, axis=(1, 2)) / np.sum((a + b) ** 2, axis=(1, 2))


def own_test(**declared):
    class Own(CovarianceTest):
        def make_statistic(self, sample):
            return type("Declared", (Difference,), declared)(sample)

    return Own(QUICK)


def close_pairs(rng):
    subjects = np.arange(24) % 12
    X = 3 * rng.normal(size=(12, 16))[subjects] + rng.normal(size=(24, 16))
    return X, labels((12, 12)), subjects


def test_a_statistic_that_declares_nothing_holds_its_level_on_pairs():
    tests = {"without": own_test(needs_crossed_factor=False), "with": own_test()}
    table = simulate_power(tests, close_pairs, n_runs=300, random_state=0)
    assert table["power"][0] > 0.1
    assert table["power"][1] < 0.07


@each_test
def test_a_replicate_depends_only_on_which_curves_are_together(Test, curves):
    X, y = curves[0][:30], labels((10, 10, 10))
    sample = Sample.from_data(X, y)
    statistic = Test().make_statistic(sample)
    rng = np.random.default_rng(0)
    groups = [rng.permutation(np.arange(30)[rows]) for rows in sample.groups]
    exchanged = np.hstack(groups[::-1])
    mixed = np.arange(30).reshape(3, 10).T.ravel()
    same, other = statistic.replicates(np.array([exchanged, mixed]), False)
    assert same == pytest.approx(statistic.observed, rel=1e-5)
    assert other != pytest.approx(statistic.observed, rel=1e-3)


def test_two_parts_give_the_value_that_a_fit_gives(curves):
    statistic = SizeShape().make_statistic(Sample.from_data(*curves))
    assert statistic.observed > 0
    assert statistic.observed == pytest.approx(
        SizeShape(random_state=0).fit(*curves).statistic_
    )
