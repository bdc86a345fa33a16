"""The default null as an estimator, and the hints that lead to a null."""

import re

import numpy as np
import pytest
from sklearn.base import clone

import ecf_sklearn
from ecf_sklearn import (
    AsymptoticNull,
    AutoNull,
    BootstrapNull,
    ChiSquareNull,
    FPCAProjection,
    Levene,
    PermutationNull,
    QuasiFmax,
    compare_tests,
    factorial_tests,
    pairwise_tests,
)

from ..helpers import EVERY, assert_same, small_groups

SUBJECTS = np.arange(24).repeat(np.random.default_rng(0).integers(2, 9, 24))
TRIALS = np.random.default_rng(1).normal(size=(len(SUBJECTS), 5))
UNEQUAL = TRIALS, SUBJECTS % 2, SUBJECTS  # for which the default is the bootstrap
INDEPENDENT = TRIALS[:100, :3], np.arange(100) % 2


@pytest.mark.parametrize("data", [UNEQUAL, INDEPENDENT])
@pytest.mark.parametrize("test", [QuasiFmax(), Levene(), Levene(trend=True)])
def test_workers_and_progress_change_no_result(test, data):
    test = clone(test).set_params(random_state=0)
    expected = clone(test).fit(*data)
    for name, value in {"n_jobs": 2, "verbose": 0, "n_resamples": 999}.items():
        changed = clone(test).set_params(**{f"null__{name}": value})
        assert changed.null.get_params() == AutoNull(**{name: value}).get_params()
        assert_same(changed.fit(*data), expected)


def test_a_parameter_of_permutation_in_a_later_call_keeps_the_earlier_ones():
    test = QuasiFmax().set_params(null__n_jobs=2, null__n_resamples=99)
    auto = test.null
    assert type(test.set_params(**test.get_params()).null) is AutoNull
    test.set_params(null__scheme="residual")
    expected = PermutationNull(99, scheme="residual", n_jobs=2)
    assert test.null.get_params() == expected.get_params()
    assert auto.get_params() == AutoNull(99, n_jobs=2).get_params()


def test_a_list_of_all_parameters_asks_only_for_what_was_changed():
    listed = QuasiFmax().get_params()
    assert type(QuasiFmax().set_params(**listed | {"null__n_jobs": 2}).null) is AutoNull
    test = QuasiFmax().set_params(**listed | {"null": PermutationNull()})
    assert type(test.null) is PermutationNull


def test_the_tables_take_it_as_they_take_none():
    X, y = TRIALS[:110], np.arange(110) % 11  # 55 pairs need more replicates
    default, auto = (
        pairwise_tests(Levene(null), X, y, random_state=0)["pvalue"]
        for null in (None, AutoNull(n_jobs=2))
    )
    assert np.array_equal(default, auto)
    grid = {"null__n_resamples": [99, 199]}
    table = compare_tests(QuasiFmax(), *UNEQUAL[:2], subjects=SUBJECTS, param_grid=grid)
    assert "99 wild bootstrap resamples of subjects or 199 wild" in table.report()


def test_the_footnote_of_a_table_works_for_terms():
    X, y = INDEPENDENT
    alpha = Levene(BootstrapNull(), random_state=0).fit(X, y).pvalue_
    table = factorial_tests(Levene(alpha=alpha), X, y, random_state=0)
    null = eval(re.search(r"\w+Null\(\d+\)", repr(table))[0], vars(ecf_sklearn))
    assert "9,999 wild" in factorial_tests(Levene(null), X, y).report()


def test_bad_parameters_are_named():
    with pytest.raises(ValueError, match="n_resamples must be at least 1"):
        QuasiFmax(AutoNull(0)).fit(*INDEPENDENT)


VALUES = {
    "n_permutations": 39,
    "n_resamples": 39,
    "n_draws": 39,
    "moments": "gaussian",
    "n_jobs": 1,
    "verbose": 0,
    "early_stop": 2,
    "match_groups": False,
}


@small_groups
@pytest.mark.parametrize("name", VALUES)
@pytest.mark.parametrize(
    ("Test", "params"), [*((Test, {}) for Test in EVERY), (Levene, {"term": "group"})]
)
def test_each_call_in_the_hint_for_a_misplaced_parameter_runs(Test, params, name):
    with pytest.raises(TypeError) as caught:
        Test(**params, **{name: 1})
    with pytest.raises(ValueError, match=re.escape(str(caught.value))):
        Test(**params).set_params(**{name: 1})
    calls = re.findall(r"\w+\((?:\w+Null\()?\w+=\.\.\.\)+", str(caught.value))
    assert calls
    for call in calls:
        value = VALUES[re.search(r"(?:__|\()(\w+)=", call.replace("(null", ""))[1]]
        call = call.replace("...", repr(value))
        if call.startswith("set_params"):
            call = f"{Test.__name__}().{call}"
        test = eval(call, vars(ecf_sklearn)).set_params(**params)
        assert type(test) is Test
        if name in ("n_jobs", "verbose"):
            test.set_params(null__n_resamples=39)  # for speed
        assert 0 < test.fit(*INDEPENDENT).pvalue_ <= 1


def test_the_hint_of_set_params_keeps_a_null_that_was_given():
    with pytest.raises(ValueError, match=r"test: set_params\(null__n_jobs=...\).$"):
        QuasiFmax(BootstrapNull()).set_params(n_jobs=2)


@pytest.mark.parametrize("null", [ChiSquareNull("gaussian"), AsymptoticNull()])
def test_a_refused_null_names_only_those_that_would_run(null):
    with pytest.raises(ValueError, match="null=None") as of_a_term:
        Levene(null, term="group").fit(*INDEPENDENT)
    assert "PermutationNull" not in str(of_a_term.value)
    with pytest.raises(ValueError, match="null=None") as without_bootstrap:
        FPCAProjection(null).fit(*UNEQUAL)
    assert "BootstrapNull" not in str(without_bootstrap.value)
