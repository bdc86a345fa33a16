"""The default null as an estimator, and the hints that lead to a null."""

import re

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, StratifiedKFold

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

SUBJECTS = np.arange(24).repeat([2, 8] * 12)
TRIALS = np.random.default_rng(1).normal(size=(len(SUBJECTS), 5))
UNEQUAL = TRIALS, SUBJECTS % 2, SUBJECTS  # for which the default is the bootstrap
INDEPENDENT = TRIALS[:100, :3], np.arange(100) % 2


@pytest.mark.parametrize("data", [UNEQUAL, INDEPENDENT])
@pytest.mark.parametrize("test", [QuasiFmax(), Levene(), Levene(trend=True)])
@pytest.mark.parametrize(
    "setting",
    [{"n_jobs": 2}, {"n_resamples": 999}, {"early_stop": None}, {"random_state": 0}],
)
def test_no_setting_changes_the_method(test, data, setting):
    test = clone(test).set_params(random_state=0)
    expected = clone(test).fit(*data)
    test.set_params(**{f"null__{name}": value for name, value in setting.items()})
    assert test.null.get_params() == AutoNull(**setting).get_params()
    assert_same(test.fit(*data), expected)
    assert type(test.null_) is type(expected.null_)


@pytest.mark.parametrize(
    ("data", "Null"), [(UNEQUAL, BootstrapNull), (INDEPENDENT, PermutationNull)]
)
def test_the_null_that_ran_has_the_settings_and_repeats_the_fit(data, Null):
    settings = {"early_stop": 5, "n_jobs": 2, "random_state": 3}
    test = QuasiFmax(AutoNull(199, **settings)).fit(*data)
    assert test.null_.get_params() == Null(199, **settings).get_params()
    named = QuasiFmax(test.null_).fit(*data)
    assert_same(named, test)
    assert "since" in repr(test.summary())
    assert "since" not in repr(named.summary())


def test_the_listed_parameters_are_those_of_the_null_that_was_given():
    listed = QuasiFmax(AutoNull(9999)).get_params()
    of_null = {k[6:]: v for k, v in listed.items() if k.startswith("null__")}
    assert of_null == AutoNull(9999).get_params()


@pytest.mark.parametrize("null", [None, AutoNull()])
@pytest.mark.parametrize("name", ["scheme", "n_permutations"])
def test_a_setting_of_one_method_names_the_null_to_pass(null, name):
    test = QuasiFmax(null)
    with pytest.raises(ValueError, match=rf"QuasiFmax\(PermutationNull\({name}="):
        test.set_params(**{f"null__{name}": 1})
    assert test.null is null


def test_a_grid_over_the_null_and_its_settings():
    nulls = [None, PermutationNull(39)]
    grid = {"null": nulls, "null__early_stop": [None, 5]}
    search = GridSearchCV(QuasiFmax(), grid, cv=StratifiedKFold(2), error_score="raise")
    assert len(search.fit(*INDEPENDENT).cv_results_["params"]) == 4
    assert nulls[1].early_stop is None

    grid = {"null": nulls, "null__scheme": ["recenter"], "null__n_resamples": [19, 39]}
    table = compare_tests(QuasiFmax(), *INDEPENDENT, param_grid=grid)
    assert table["param_null__scheme"].tolist().count("recenter") == 1
    assert len(table["pvalue"]) == 3
    with pytest.raises(ValueError, match="PermutationNull"):
        compare_tests(QuasiFmax(), *INDEPENDENT, param_grid={"null__scheme": ["a"]})


def test_one_lost_trial_is_permuted_without_a_warning():
    subjects = np.arange(60).repeat(7)[1:]
    X = np.random.default_rng(0).normal(size=(419, 5))
    test = QuasiFmax(AutoNull(39), random_state=0).fit(X, subjects < 11, subjects)
    assert isinstance(test.null_, PermutationNull)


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
    alpha = Levene(random_state=0).fit(X, y).pvalue_
    table = factorial_tests(Levene(alpha=alpha), X, y, random_state=0)
    null = eval(re.search(r"\w+Null\(\d+\)", repr(table))[0], vars(ecf_sklearn))
    assert "9,999 permutations" in factorial_tests(Levene(null), X, y).report()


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
        if params and "PermutationNull" in call:  # which a term refuses, and says why
            continue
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
