"""Where the covariances differ: pointwise p-values, and the table of regions."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ecf_sklearn import AsymptoticNull, PermutationNull, QuasiFmax, QuasiGPF, TmaxSup
from ecf_sklearn.inspection import regions

from ..helpers import labels, small_groups


@small_groups
@pytest.mark.parametrize("Test", [QuasiFmax, TmaxSup])
@pytest.mark.parametrize(
    "null", [None, PermutationNull(early_stop=5), AsymptoticNull(999)]
)
def test_smallest_pointwise_pvalue_is_the_tests(Test, null, curves):
    test = Test(null, random_state=0).fit(*curves)
    assert test.pointwise_pvalues_.min() == test.pvalue_


def test_pointwise_pvalues_find_the_place(local_difference):
    test = QuasiFmax(random_state=0).fit(*local_difference)
    larger = test.null_distribution_ >= test.pointwise_statistic_[..., None]
    assert (test.pointwise_pvalues_ == (1 + larger.sum(axis=2)) / 1000).all()
    assert np.argwhere(test.pointwise_pvalues_ < 0.01).tolist() == [[3, 3]]
    assert (test.pointwise_pvalues_[0] == 1).all()


def two_differences():
    """Columns 1 and 2 move together in group 1, and column 6 is wide in group 0."""
    rng, y = np.random.default_rng(0), labels((400, 400))
    X = rng.normal(size=(800, 8))
    X[y == 1, 1:3] += 3 * rng.normal(size=(400, 1))
    X[y == 0, 6] *= 2
    return X, y


@pytest.mark.parametrize("step", [1, -1])
def test_regions(step):
    X, y = two_differences()
    grid = 10 * np.arange(8)[::step]
    test = QuasiFmax(grid=grid, alpha=0.002, random_state=0).fit(X[:, ::step], y)
    table = regions(test).to_frame()
    bounds = table[["s_start", "s_end", "t_start", "t_end"]].to_numpy().tolist()
    assert bounds == [[10, 20, 10, 20], [60] * 4]
    assert table[["highest", "lowest"]].to_numpy().tolist() == [[1, 0], [0, 1]]
    assert (
        tuple(table.loc[0, ["peak_s", "peak_t"]]) == test.summary().strongest_difference
    )
    assert table["pvalue"][0] == test.pvalue_


def test_no_region_crosses_a_border():
    grid = {"a": [0, 1], "b": range(6)}
    table = regions(
        QuasiFmax(grid=grid, alpha=0.002, random_state=0).fit(*two_differences())
    )
    found = zip(
        *(table[name] for name in ("s_segment", "s_end", "t_segment", "t_end")),
        strict=True,
    )
    assert set(found) == {
        ("a", 1, "a", 1),
        ("a", 1, "b", 0),
        ("b", 0, "b", 0),
        ("b", 4, "b", 4),
    }


def test_no_regions():
    X, y = two_differences()
    table = regions(
        TmaxSup(random_state=0).fit(np.vstack([X[:20], -X[:20]]), labels((20, 20)))
    )
    assert_array_equal([len(column) for column in table.values()], [0] * 16)
    assert "no point has" in table._repr_html_()
    with pytest.raises(TypeError, match="QuasiFmax, Levene or RankCorrelation"):
        regions(QuasiGPF().fit(X, y))


def test_points_that_touch_at_a_corner_are_one_region():
    X, y = np.random.default_rng(0).normal(size=(600, 5)), np.arange(600) % 2
    X[y == 1, 1:3] *= 3
    test = QuasiFmax(alpha=0.002, grid=range(5), random_state=0).fit(X, y)
    assert np.argwhere(test.pointwise_pvalues_ <= 0.002).tolist() == [[1, 1], [2, 2]]
    table = regions(test)
    assert (table["s_start"].tolist(), table["t_end"].tolist()) == ([1], [2])
