"""Which rows may change places, and which points count."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ecf_sklearn import L2Norm, PermutationNull, QuasiGPF, Sample
from ecf_sklearn._design.design import Design

from ..helpers import labels, small_groups


@pytest.mark.parametrize(
    ("sizes", "subjects", "kind", "counts"),
    [
        ((4, 4), [0, 0, 1, 1, 2, 2, 3, 3], "nested", [2, 2]),
        ((3, 3), [0, 0, 1, 0, 0, 1], "crossed", [2, 2]),
        ((3, 3), [0, 0, 1, 0, 1, 1], "irregular", [2, 2]),  # unlike trials in the two
        ((2, 2), [0, 1, 1, 2], "irregular", [2, 2]),  # one subject on both sides
    ],
)
def test_kinds_of_design(sizes, subjects, kind, counts):
    design = Design(np.array(sizes), np.array(subjects))
    assert (design.arrangement, design.subject_counts.tolist()) == (kind, counts)


@small_groups
def test_five_pairs_are_enumerated_and_two_of_their_groupings_tie():
    X = np.random.default_rng(0).normal(size=(10, 3)) * np.repeat([1, 99], 5)[:, None]
    null = PermutationNull(32, scheme="residual", early_stop=1)
    summary = L2Norm(null, alpha=0.1).fit(X, labels((5, 5)), [*range(5)] * 2).summary()
    assert summary.null == "all 32 assignments within subjects, scheme='residual'"
    assert (summary.pvalue, summary.is_smallest_pvalue) == (2 / 32, True)


def test_an_aligned_sample_keeps_each_group_its_own_curves():
    X, y = np.random.default_rng(0).normal(size=(24, 3)), labels((12, 12))
    first, second = (
        Sample.from_data(X * np.where(y == i, 3, 1)[:, None], y) for i in (0, 1)
    )
    assert first.ranks[0] != second.ranks[0]
    assert_allclose(second.aligned_with(first).residuals(0).std(0), X[:12].std(0))


@pytest.mark.filterwarnings("ignore::ecf_sklearn.ECFWarning")
@pytest.mark.parametrize(("left", "share"), [(3, 0), (2, 7 / 16)])
def test_a_point_needs_three_in_every_group(left, share):
    X = np.random.default_rng(0).normal(size=(24, 4))
    X[:, 0], X[left:12, 3] = 1, np.nan
    test = QuasiGPF(nan_policy="omit").fit(X, labels((12, 12)))
    assert test.summary().left_out == np.isnan(test.covariances_).mean() == share
