"""pairwise_tests and compare_tests."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from ecf_sklearn import (
    ChiSquareNull,
    ECFWarning,
    L2Norm,
    OperatorDistance,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    TmaxSup,
    compare_tests,
    pairwise_tests,
)
from ecf_sklearn._statistics import pointwise
from ecf_sklearn._sweep.program import Program
from ecf_sklearn.comparison._multiplicity import CORRECTIONS, holm

from ..helpers import EVERY, FOUR, each_test, labels, small_groups


@pytest.mark.parametrize(
    ("correction", "expected"),
    [
        ("holm", [0.09, 0.04, 0.09, 0.5]),
        ("bonferroni", [0.16, 0.04, 0.12, 1]),
        ("benjamini-hochberg", [0.16 / 3, 0.04, 0.16 / 3, 0.5]),
        (None, [0.04, 0.01, 0.03, 0.5]),
    ],
)
def test_corrections(correction, expected):
    assert_allclose(
        CORRECTIONS[correction](np.array([0.04, 0.01, 0.03, 0.5])), expected
    )


@each_test
def test_a_pair_is_the_test_on_that_pair(Test, curves):
    X, y = curves[0], np.array(["c", "a", "b"])[curves[1]]
    test = Test(PermutationNull(99), alpha=0.5, random_state=0)
    table = pairwise_tests(test, X, y)
    pairs = list(zip(table["group_1"], table["group_2"], strict=True))
    assert pairs == [("a", "b"), ("a", "c"), ("b", "c")]
    fits = [clone(test).fit(X[np.isin(y, pair)], y[np.isin(y, pair)]) for pair in pairs]
    assert_allclose(table["statistic"], [fit.statistic_ for fit in fits])
    assert_array_equal(
        table["adjusted_pvalue"], holm(np.array([f.pvalue_ for f in fits]))
    )
    assert_array_equal(table["reject"], table["adjusted_pvalue"] <= 0.5)
    assert not hasattr(test, "pvalue_")


@pytest.mark.parametrize("pairs", [[(0, 5)], [(0, 0)], (0, 1), [(0, 1), (1, 0)], []])
def test_bad_pairs(pairs, curves):
    with pytest.raises(ValueError, match="pairs"):
        pairwise_tests(QuasiGPF(), *curves, pairs=pairs)


def test_min_p_is_westfall_and_youngs(curves):
    tests = [Test(PermutationNull(99), random_state=0) for Test in EVERY]
    table = compare_tests(tests, *curves)
    fits = [test.fit(*curves) for test in tests]
    assert table["pvalue"].tolist() == [fit.pvalue_ for fit in fits]
    assert_allclose(table["statistic"], [fit.statistic_ for fit in fits])
    values = np.array([[fit.statistic_, *fit.null_distribution_] for fit in fits])
    p = (values[:, None, :] >= values[:, :, None]).mean(axis=2)
    order, running = np.argsort(p[:, 0], kind="stable"), 0
    for step, row in enumerate(order):
        running = max(running, np.mean(p[order[step:]].min(axis=0) <= p[row, 0]))
        assert table["adjusted_pvalue"][row] == pytest.approx(running)
    assert set(table["correction"]) == {"westfall-young"}


@small_groups
@pytest.mark.parametrize("rows", [35, 8], ids=["random", "enumerated"])
@pytest.mark.usefixtures("plain_resampling")
def test_copies_cost_nothing_even_through_pipelines(rows, curves):
    X, y = curves[0][:rows], labels((rows // 2, rows - rows // 2))
    tests = [QuasiGPF(random_state=seed) for seed in range(3)]
    tests += [make_pipeline(StandardScaler(), QuasiGPF())]
    # Repeating a column changes the order of the sample's rows, but not a maximum.
    repeat = FunctionTransformer(lambda X: X[:, [*range(8), *[0] * 20]])
    for copies in (tests, [QuasiFmax(), make_pipeline(repeat, QuasiFmax())]):
        table = compare_tests(copies, X, y)
        assert_allclose(table["adjusted_pvalue"], table["pvalue"][0])


def test_four_statistics_share_one_pass(curves, monkeypatch):
    gathered, run = [], Program.__call__

    def counting(program, orders):
        gathered.append(len(orders))
        return run(program, orders)

    monkeypatch.setattr(Program, "__call__", counting)
    compare_tests([Test() for Test in FOUR], *curves)
    assert 999 <= sum(gathered) < 1010


@small_groups
@pytest.mark.parametrize(
    "null", [ChiSquareNull(), PermutationNull(499), PermutationNull(early_stop=5)]
)
def test_holm_otherwise(null, curves):
    table = compare_tests({"a": QuasiGPF(null), "b": TmaxSup()}, *curves)
    assert_array_equal(table["adjusted_pvalue"], holm(table["pvalue"]))
    assert set(table["correction"]) == {"holm"}
    assert "Holm" in repr(table)


@small_groups
def test_each_test_takes_the_parameters_it_has(curves):
    grid = {"metric": ["sqrt", "trace"], "null__scheme": ["recenter", "residual"]}
    grid["null"] = [PermutationNull()]
    table = compare_tests(
        [QuasiGPF(), OperatorDistance()], *curves, param_grid=grid, random_state=0
    )
    assert table["param_metric"].tolist() == [None, None, *["sqrt"] * 2, *["trace"] * 2]
    last = OperatorDistance(PermutationNull(scheme="residual"), metric="trace")
    assert table["pvalue"][-1] == last.set_params(random_state=0).fit(*curves).pvalue_
    assert (table["time"] > 0).all()
    with pytest.raises(ValueError, match=r"\['scheme'\], which no test has"):
        compare_tests(QuasiGPF(), *curves, param_grid={"scheme": ["residual"]})


def test_pairs_have_ratios_seeds_and_workers(curves):
    X, y = curves
    table = pairwise_tests(L2Norm(), X, y, pairs=[(0, 1), (2, 1)], random_state=3)
    spreads = np.sqrt([X[y == label].var(axis=0, ddof=1).sum() for label in range(3)])
    assert_allclose(table["sd_ratio"], spreads[[0, 2]] / spreads[1])
    expected = pairwise_tests(L2Norm(random_state=3), X, y)["pvalue"]
    for test in L2Norm(), L2Norm(PermutationNull(random_state=9)):
        table = pairwise_tests(test, X, y, random_state=3, n_jobs=2)
        assert_array_equal(table["pvalue"], expected)


def test_the_default_null_takes_enough_permutations_for_its_correction():
    y = labels((30,) * 12)
    X = np.random.default_rng(0).normal(size=(360, 3)) * np.where(y == 0, 9, 1)[:, None]
    table = pairwise_tests(L2Norm(), X, y, random_state=0)
    assert_array_equal(table["reject"], table["group_1"] == 0)
    assert table["pvalue"].min() == 1 / 3000
    # Where 999 could reject, a seed keeps its p-values.
    assert pairwise_tests(L2Norm(), X[:300], y[:300])["pvalue"].min() == 1 / 1000
    X[0, 0] = np.nan  # and so for the bootstrap
    strict = L2Norm(nan_policy="omit", alpha=0.0005, random_state=0)
    assert pairwise_tests(strict, X, y, pairs=[(0, 1)])["pvalue"] == 1 / 4000


def test_a_null_that_cannot_reject_is_warned_of_before_the_work(curves, monkeypatch):
    monkeypatch.delattr(PermutationNull, "_plan")  # any fit would now fail otherwise
    with pytest.raises(ECFWarning, match="adjusting for 3 tests"):
        pairwise_tests(QuasiGPF(PermutationNull(39)), *curves)


@pytest.mark.parametrize("key", ["random_state", "null__random_state"])
def test_a_grid_of_seeds(key, curves):
    with pytest.warns(ECFWarning, match="one seed serves all rows"):
        compare_tests(QuasiGPF(), *curves, param_grid={key: [1, 2]})
    pipeline = make_pipeline(PCA(3), QuasiGPF())  # a step's seed is its own
    compare_tests(pipeline, *curves, param_grid={"pca__random_state": [1, 2]})


def test_a_null_with_other_draws_is_not_taken_to_share_them(curves):
    class Renamed(PermutationNull):
        pass

    class Reseeded(PermutationNull):
        def _plan(self, statistics, seed, exact):
            return super()._plan(statistics, seed + 1, exact)

    for Null, correction in (Renamed, "westfall-young"), (Reseeded, "holm"):
        table = compare_tests([QuasiGPF(), QuasiGPF(Null())], *curves)
        assert table["correction"][0] == correction


def test_rows_that_share_a_pass_stop_as_they_would_alone():
    X, y = np.random.default_rng(0).normal(size=(80, 6)), labels((40, 40))
    X[y == 1, 0] *= 5
    X[:, 1:] *= 100  # which hides the difference from L2Norm
    null = PermutationNull(early_stop=5, random_state=0)
    alone = [Test(null).fit(X, y).pvalue_ for Test in (QuasiFmax, L2Norm)]
    assert alone[0] < 0.02 < 0.2 < alone[1]
    assert_array_equal(
        compare_tests([QuasiFmax(null), L2Norm(null)], X, y)["pvalue"], alone
    )


def test_a_row_is_rejected_by_its_adjusted_pvalue_and_its_own_alpha(curves):
    found = compare_tests([QuasiGPF(), TmaxSup()], *curves, random_state=0)
    between = (found["pvalue"] + found["adjusted_pvalue"]) / 2
    row = found["pvalue"].argmin()
    tests = [QuasiGPF(alpha=0.999), TmaxSup(alpha=0.999)]
    tests[row].set_params(alpha=between[row])
    table = compare_tests(tests, *curves, random_state=0)
    assert table["reject"].tolist() == [row != 0, row != 1]


def test_replicates_are_ranked_in_double_precision(monkeypatch):
    X, y = np.random.default_rng(0).normal(size=(80, 60)), labels((40, 40))
    monkeypatch.delattr(pointwise, "_screened")  # the way through float32
    compare_tests([QuasiGPF(), QuasiFmax()], X, y)
    with pytest.raises(NameError):
        QuasiGPF().fit(X, y)


def test_each_row_reads_gaps_by_its_own_policy(curves):
    X = np.where(np.eye(35, 8), np.nan, curves[0])
    with pytest.raises(ValueError, match="contains NaN"):
        compare_tests([L2Norm(nan_policy="omit"), L2Norm()], X, curves[1])


def test_pairs_of_an_fdatagrid(curves):
    from skfda import FDataGrid

    X, y = curves
    tables = (
        pairwise_tests(QuasiGPF(), a, y, random_state=0) for a in (X, FDataGrid(X))
    )
    assert_allclose(*(table["pvalue"] for table in tables))
