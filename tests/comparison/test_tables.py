"""What the tables of `pairwise_tests` and `compare_tests` say of themselves."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA
from sklearn.pipeline import Pipeline

from ecf_sklearn import (
    ChiSquareNull,
    ErrorRateWarning,
    L2Norm,
    OperatorDistance,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    SizeShape,
    compare_tests,
    pairwise_tests,
    plotting,
)

from ..helpers import labels


def noise(sizes, spreads=1):
    X = np.random.default_rng(0).normal(size=(sum(sizes), 5))
    return X * np.repeat(spreads * np.ones(len(sizes)), sizes)[:, None], labels(sizes)


def test_a_row_is_named_for_the_test_that_the_grid_put_there():
    pipeline = Pipeline([("pca", PCA(3)), ("test", QuasiFmax())])
    grid = {"test": [QuasiFmax(), SizeShape()]}
    table = compare_tests(pipeline, *noise((20, 20)), param_grid=grid)
    assert table["test"].tolist() == ["PCA > QuasiFmax", "PCA > SizeShape"]


def test_a_name_of_the_users_own_stays():
    pipeline = Pipeline([("test", QuasiFmax())])
    grid = {"test": [SizeShape()]}
    table = compare_tests({"QuasiFmax": pipeline}, *noise((20, 20)), param_grid=grid)
    assert table["test"].tolist() == ["QuasiFmax"]


def test_a_warning_names_its_rows_and_stays_with_the_table():
    tests = [OperatorDistance(), L2Norm(), OperatorDistance(metric="trace")]
    with pytest.warns(ErrorRateWarning) as caught:
        table = pickle.loads(pickle.dumps(compare_tests(tests, *noise((8, 20)))))
    (message,) = [str(each.message) for each in caught]
    assert message.startswith(
        "In rows 0 (OperatorDistance-1), 2 (OperatorDistance-2): "
    )
    assert table.cautions == table.to_frame().attrs["cautions"] == (message,)
    for text in repr(table), table._repr_html_(), table.report():
        assert "has only 8 curves" in " ".join(text.split())


def test_a_printed_table_marks_its_pvalues_and_keeps_the_columns():
    X, y = noise((60, 60, 60), [1, 1.2, 9])
    alpha = pairwise_tests(L2Norm(), X, y, random_state=0)["adjusted_pvalue"][0]
    table = pairwise_tests(L2Norm(alpha=alpha), X, y, random_state=0)
    _, head, near, clear, *_ = repr(table).splitlines()
    assert head.split()[-1] == "sd_ratio"
    assert f"{alpha:.4g} ?" in near
    assert "≤ 0.001  ≤ 0.003" in clear
    assert "least_p" not in table._repr_html_()
    assert table.to_frame()["least_p"].tolist()[1:] == [True, True]


def test_a_warning_names_its_pairs():
    X, y = noise((6, 20, 20))
    with pytest.warns(
        ErrorRateWarning, match=re.escape("pairs ('<a>', 'b'), ('<a>', '{c}')")
    ):
        table = pairwise_tests(L2Norm(), X, np.array(["<a>", "b", "{c}"])[y])
    assert "<a>" not in table._repr_html_()
    texts = plotting.PairwiseDisplay(table).plot().figure_.texts
    assert any("Caution: In pairs" in each.get_text() for each in texts)


def test_the_pairs_that_a_seed_decides_are_marked(shared):
    sounds = pd.read_csv(shared / "data" / "phoneme.csv")
    X, y = sounds.iloc[:, 1:], sounds["group"]
    tables = [pairwise_tests(QuasiFmax(), X, y, random_state=seed) for seed in (0, 2)]
    alpha = np.sort(tables[0]["adjusted_pvalue"])[-2]  # on the edge for one seed
    test = QuasiFmax(alpha=alpha)
    tables = [pairwise_tests(test, X, y, random_state=seed) for seed in (0, 2)]
    turned = tables[0]["reject"] != tables[1]["reject"]
    assert tables[0]["could_turn"].any()
    assert all(table["could_turn"][turned].all() for table in tables)
    assert not tables[0]["could_turn"].all()


@pytest.mark.parametrize("tool", [pairwise_tests, compare_tests])
def test_a_decision_at_the_edge_could_turn_until_there_are_more_replicates(tool):
    X, y = noise((60, 60), [1, 1.2])
    pvalue = QuasiGPF(PermutationNull(9999), random_state=0).fit(X, y).pvalue_
    marks = [
        tool(QuasiGPF(PermutationNull(count), alpha=1.1 * pvalue), X, y, random_state=0)
        for count in (99, 19_999)
    ]
    assert [table["could_turn"][0] for table in marks] == [True, False]
    assert "within the Monte Carlo error for" in marks[0].report()


def test_a_closed_form_cannot_turn():
    tests = [QuasiGPF(ChiSquareNull(), alpha=alpha) for alpha in (0.05, 0.5)]
    assert not compare_tests(tests, *noise((60, 60)))["could_turn"].any()


@pytest.mark.parametrize("test", [QuasiGPF(), SizeShape()])
def test_the_least_pvalues_are_marked_in_the_table_and_its_display(test):
    table = pairwise_tests(test, *noise((60, 60, 60), [1, 1, 9]), random_state=0)
    assert table["least_p"].tolist() == [False, True, True]
    assert "≤ This is the smallest" in repr(table)
    texts = [each.get_text() for each in plotting.PairwiseDisplay(table).plot().texts_]
    assert sum(text.startswith("≤") for text in texts) == 4


def test_a_report_names_the_method_and_the_rejected_pairs():
    table = pairwise_tests(QuasiGPF(), *noise((60, 60, 60), [1, 1, 9]), random_state=0)
    assert "at the 5% level, with Holm's correction" in table.report()
    assert "2 of 3 rejected: 0 against 2 (adjusted p ≤ 0.003)" in table.report()


@pytest.mark.parametrize("tool", [pairwise_tests, compare_tests])
def test_a_decision_could_turn_at_the_edge_that_holms_correction_moves(tool):
    X, y = noise((60, 60, 60), [1, 1, 1.25])
    counts = [999] if tool is pairwise_tests else [999, 199, 99]  # no shared draws

    def table_at(alpha):
        tests = [QuasiGPF(PermutationNull(count), alpha=alpha) for count in counts]
        return tool(tests if tests[1:] else tests[0], X, y, random_state=0)

    first = table_at(0.5)
    row = first["pvalue"].argmin()
    pvalue, adjusted = first["pvalue"][row], first["adjusted_pvalue"][row]
    assert 0.02 < pvalue < adjusted / 2
    assert table_at(adjusted)["could_turn"][row]
    assert not table_at(pvalue)["could_turn"][row]
