"""Properties of arbitrary small inputs."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ecf_sklearn import (
    AsymptoticNull,
    ChiSquareNull,
    ECFWarning,
    OperatorDistance,
    PermutationNull,
    Sample,
)
from ecf_sklearn._statistics.distance import METRICS

from .. import literal
from ..helpers import EVERY, FOUR, groups_of, labels, odd_data, small_groups

pytestmark = [small_groups, odd_data]

NULLS = [
    PermutationNull(30),
    PermutationNull(30, scheme="residual", early_stop=3),
    *map(ChiSquareNull, ("empirical", "gaussian", "bias-reduced")),
    AsymptoticNull(30),
    AsymptoticNull(30, moments="gaussian"),
]
OUR_ERRORS = (
    "contains NaN|contains infinity|is constant|does not suit|negative variance"
    "|needs two points"
)
SMALL_INTEGERS = st.integers(-3, 3).map(float)


@st.composite
def samples(draw, elements):
    y = labels(draw(st.lists(st.integers(2, 6), min_size=2, max_size=4)))
    shape = len(y), draw(st.integers(1, 5))
    return draw(arrays(float, shape, elements=elements)), y


@settings(max_examples=600)
@given(
    st.one_of(
        samples(st.floats()),
        samples(st.floats(allow_nan=False, allow_infinity=False)),
        samples(SMALL_INTEGERS),
    ),
    st.sampled_from(EVERY),
    st.sampled_from(NULLS),
    st.sampled_from(sorted(METRICS)),
)
def test_any_input_gives_a_pvalue_or_one_of_our_errors(data, Test, null, metric):
    test = Test(null, random_state=0)
    if Test is OperatorDistance:
        test.set_params(metric=metric)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", ECFWarning)
        try:
            test.fit(*data)
        except ValueError:
            with pytest.raises(ValueError, match=OUR_ERRORS):
                test.fit(*data)
            return
        assert 0 < test.pvalue_ <= 1
        assert test.statistic_ >= 0
        assert test.critical_value_ >= 0
        assert 0 <= test.effect_size_ <= 1
        assert not re.search(r"\bnan\b", repr(test.summary()))


@settings(max_examples=200)
@given(samples(SMALL_INTEGERS), st.sampled_from(["recenter", "residual"]), st.data())
def test_fast_path_equals_the_literal_formulas(data, scheme, more):
    X, y = data
    assume(any(np.ptp(X[y == label], axis=0).any() for label in y))
    order = np.array(more.draw(st.permutations(range(len(y)))))
    sample, w = Sample.from_data(X, y), literal.weights(X.shape[1])
    # Times 60 ** 2, every mean and re-centred mean is whole, so zeros stay exact.
    groups = groups_of(sample, X * 3600, y)
    expected = literal.replicate(groups, order, w, scheme)
    for Test in FOUR:
        statistic = Test().make_statistic(Sample.from_data(X * 3600, y))
        value = statistic.replicates(order[None], scheme == "recenter")[0]
        slack = 1e-10 * statistic.in_data_units(statistic.typical)
        assert statistic.in_data_units(value) == pytest.approx(
            expected[Test.__name__], rel=1e-9, abs=slack
        )
