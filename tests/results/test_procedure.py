"""What a fit did, as its summary and its tables say it."""

import pickle

import numpy as np
import pytest

from ecf_sklearn import (
    BootstrapNull,
    CovarianceTest,
    L2Norm,
    PermutationNull,
    QuasiFmax,
    SizeShape,
    Statistic,
    compare_tests,
    pairwise_tests,
)

from ..helpers import assert_same, odd_data, small_groups

pytestmark = [odd_data, small_groups]


def walks(n):
    return np.random.default_rng(0).normal(size=(n, 10)).cumsum(axis=1)


def test_the_share_that_was_imputed_leaves_out_untested_columns():
    X = walks(40)
    X[2:, -2:] = X[5, 3] = np.nan
    summary = QuasiFmax(nan_policy="omit").fit(X, np.arange(40) // 20).summary()
    assert summary.filled == 1 / (40 * 8)
    assert "(0.312% of the tested values)" in summary.report()


@pytest.mark.parametrize("tool", [pairwise_tests, compare_tests])
def test_a_table_counts_the_curves_that_it_used_and_imputed_nothing(tool):
    X = walks(45)
    X[:5] = X[:, -1] = np.nan
    test = QuasiFmax(PermutationNull(), nan_policy="omit")
    report = tool(test, X, np.arange(45) // 15, subjects=np.arange(45) % 15).report()
    assert "the 40 curves coming from 15 subjects" in report
    assert "Missing values were omitted." in report


def test_listed_pairs_count_only_their_own_groups_and_name_their_hypothesis():
    subjects = np.arange(60) // 2
    test = SizeShape(part="size")
    table = pairwise_tests(
        test, walks(60), subjects // 10, subjects=subjects, pairs=[(0, 2)]
    )
    assert "for equal overall spread of the typical curves with" in table.report()
    assert "the 40 curves coming from 20 subjects" in table.report()


class Range(Statistic):
    def replicates(self, orders, recenter):
        groups = self.sample.regroup(self.sample.weighted, orders, recenter)
        return np.ptp([(v**2).mean(axis=(1, 2)) for v in groups], axis=0)


@pytest.mark.parametrize("null", [None, PermutationNull(99)])
@pytest.mark.parametrize("Base", [CovarianceTest, QuasiFmax])
def test_a_statistic_is_built_once_and_on_complete_curves(null, Base):
    seen = []

    class RangeTest(Base):
        _kind = None

        def make_statistic(self, sample):
            seen.append(sample.present)
            return Range(sample)

    X = walks(80)
    X[0, 3] = np.nan
    test = RangeTest(null, nan_policy="omit").fit(X, np.arange(80) // 40)
    assert seen == [None]
    assert isinstance(test.null_, PermutationNull)


def test_an_override_that_returns_our_statistic_keeps_its_null():
    class Checked(QuasiFmax):
        def make_statistic(self, sample):
            return super().make_statistic(sample)

    X = walks(80)
    X[::4, 3] = np.nan
    own, ours = (
        Test(nan_policy="omit", random_state=0).fit(X, np.arange(80) // 40)
        for Test in (Checked, QuasiFmax)
    )
    assert isinstance(own.null_, BootstrapNull)
    assert_same(own, ours)


def test_a_parameter_that_no_pickle_can_hold_stays_out_of_the_summary():
    class WithFunction(L2Norm):
        def __init__(self, null=None, *, weigh=None):
            super().__init__(null)
            self.weigh = weigh

    test = WithFunction(weigh=lambda t: t).fit(walks(40), np.arange(40) // 20)
    assert "with weigh <function" in pickle.loads(pickle.dumps(test.summary())).report()
