"""Group labels: their forms, several factors, and the order in which they show."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from ecf_sklearn import ECFWarning, pairwise_tests, plotting

from ..helpers import assert_same, fit, labels

y = labels((60, 60))
X = np.random.default_rng(0).normal(size=(120, 4))


@pytest.mark.parametrize(
    ("form", "classes"),
    [
        (np.array(["男", "Жен"])[y].tolist(), ["Жен", "男"]),
        (y == 1, [False, True]),
        (0.25 + y / 2, [0.25, 0.75]),
        (y[:, None], [0, 1]),
        (pd.DataFrame({"dose": y}), [0, 1]),
        (pd.Series(y, dtype="Int64"), [0, 1]),
        (pd.Series(y == 1, dtype="boolean"), [False, True]),
        (pd.Categorical.from_codes(y, ["b", "a", "unused"]), ["a", "b"]),
        (pl.Series(np.array(["b", "a"])[y]).cast(pl.Categorical), ["a", "b"]),
        (pl.DataFrame({"dose": y}), [0, 1]),
    ],
)
def test_forms_of_y(form, classes):
    test = fit(X, form)
    assert_same(test, fit(X, y))
    assert test.classes_.tolist() == classes


@pytest.mark.parametrize(
    "pair", [("a", "A"), ("a", "a "), ("é", "e\u0301"), (0.3, 0.1 * 3)]
)
def test_look_alike_labels(pair):
    with pytest.warns(ECFWarning, match="differ only by"):
        assert_same(fit(X, [pair[label] for label in y]), fit(X, y))


FACTORS = pd.DataFrame({"sex": np.array(["f", "m"])[y], "dose": np.arange(120) % 2})


@pytest.mark.parametrize(
    "form",
    [
        FACTORS,
        pl.DataFrame(FACTORS.to_dict("list")),
        FACTORS.to_numpy(),
        pd.MultiIndex.from_frame(FACTORS),
        list(FACTORS.itertuples(index=False, name=None)),
    ],
    ids=lambda form: type(form).__name__,
)
def test_factors_count_as_their_combinations(form):
    test = fit(X, form)
    assert_same(test, fit(X, 2 * y + FACTORS["dose"]))
    assert test.classes_.tolist() == [("f", 0), ("f", 1), ("m", 0), ("m", 1)]
    table = pairwise_tests(test, X, form, pairs=[(("f", 0), ("m", 0))])
    assert table["pvalue"] == fit(X[::2], y[::2]).pvalue_
    assert " = 0) (n = 30)" in repr(test.summary())
    assert len(plotting.PairwiseDisplay(table).plot().texts_) == 2


LEVELS, DOSES = ["low", "mid", "high"], np.array(["high", "low", "mid"]).repeat(40)


@pytest.mark.parametrize(
    "form",
    [
        pd.Categorical(DOSES, LEVELS, ordered=True),
        pl.Series(DOSES).cast(pl.Enum(LEVELS)),
    ],
    ids=["pandas", "polars"],
)
def test_an_ordered_categorical_orders_only_what_is_shown(form):
    test = fit(X, form)
    table = pairwise_tests(test, X, form)
    assert test.classes_.tolist() == ["high", "low", "mid"]
    assert table["group_1"].tolist() == ["high", "high", "low"]
    assert list(test.summary().groups) == LEVELS
    assert list(plotting.CurvesDisplay.from_estimator(test).groups) == LEVELS
    display = plotting.CovarianceDisplay.from_estimator(test)
    assert display.labels.tolist() == LEVELS
    assert_allclose(display.covariances[0], np.cov(X[40:80].T))
    ticks = plotting.PairwiseDisplay(table).plot().ax_.get_yticklabels()
    assert [tick.get_text() for tick in ticks] == LEVELS


def test_a_lone_curve_with_a_look_alike_label_gets_whole_sentences():
    with pytest.raises(ValueError, match=r"of accents\. Clean y if they are one\.$"):
        fit(X[:9], [*"aaaabbbbA"])
