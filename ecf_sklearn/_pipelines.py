"""Reaching the test inside whatever the user passes: itself, or a pipeline."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sklearn
from sklearn.base import BaseEstimator, clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline, make_pipeline

from ._estimators.base import CovarianceTest
from ._fitting.settings import Settings
from ._fitting.steps import aliased, routed, step_as_code
from ._input.rows import Data
from ._results.result import Result


def final_test(estimator: object) -> CovarianceTest:
    """The test itself, or the one that ends a pipeline or is frozen."""
    if isinstance(estimator, FrozenEstimator):
        return final_test(estimator.estimator)
    if isinstance(estimator, Pipeline):
        return final_test(estimator[-1])
    if not isinstance(estimator, CovarianceTest):
        raise TypeError(
            "Expected a test such as QuasiGPF(), with its parentheses, or a Pipeline "
            f"that ends in one; got {estimator!r}."
        )
    return estimator


def result_of(estimator: BaseEstimator) -> Result:
    """What a fitted test found, and the steps that it cannot know of itself."""
    result = final_test(estimator)._fitted()
    is_frozen = isinstance(estimator, FrozenEstimator)
    steps = leading_steps(estimator.estimator if is_frozen else estimator)
    if not steps:
        return result
    procedure = replace(
        result.procedure,
        steps=tuple(map(step_as_code, steps)),
        n_points=len(result.sample.varying),
    )
    return replace(result, procedure=procedure)


def leading_steps(estimator: BaseEstimator) -> list[Any]:
    """The transformers before the test, also those of nested pipelines."""
    if not isinstance(estimator, Pipeline):
        return []
    *steps, last = (step for _, step in estimator.steps)
    active = [step for step in steps if step is not None and step != "passthrough"]
    return active + leading_steps(last)


def settings_for(estimator: BaseEstimator) -> Settings:
    """The checked parameters of a test, with the steps before it."""
    return Settings(final_test(estimator), leading_steps(estimator))


def for_some_rows(estimator: BaseEstimator, has_no_identifier: bool) -> Any:
    """A copy, to be fitted to a part of the rows. See `checked_matrix`."""
    part = clone(estimator)
    final_test(part)._is_a_part = has_no_identifier
    return part


def fit_params(estimator: BaseEstimator, data: Data) -> dict[str, Any]:
    """The keywords with which the estimator's `fit` passes the data on."""
    if not isinstance(estimator, Pipeline):
        return data.keywords
    if sklearn.get_config()["enable_metadata_routing"]:
        for_steps = routed(leading_steps(estimator), data)
        return aliased(final_test(estimator), data) | for_steps
    name, last = estimator.steps[-1]
    return {f"{name}__{key}": value for key, value in fit_params(last, data).items()}


def runnable(estimator: Any) -> Any:
    """Check a test or pipeline that a tool is to fit, and thaw a frozen test.

    The steps that were frozen with it stay so.
    """
    test = final_test(estimator)
    Settings(test)
    if isinstance(estimator, FrozenEstimator):
        steps = map(FrozenEstimator, leading_steps(estimator.estimator))
        is_bare = estimator.estimator is test
        return test if is_bare else make_pipeline(*steps, test)
    if isinstance(estimator, Pipeline):
        *steps_before, (name, last) = estimator.steps
        if (thawed := runnable(last)) is not last:
            return Pipeline([*steps_before, (name, thawed)])
    return estimator


def name_tests(tests: Any) -> dict[str, Any]:
    """Turn one test, a list or a dict into a dict by distinct name."""
    if isinstance(tests, Mapping):
        named = {name: runnable(test) for name, test in tests.items()}
    else:
        listed = list(tests) if isinstance(tests, list | tuple) else [tests]
        listed = [runnable(test) for test in listed]
        names = [default_name(test) for test in listed]
        totals = Counter(names)
        seen = Counter[str]()
        named = {}
        for name, test in zip(names, listed, strict=True):
            seen[name] += 1
            named[name if totals[name] == 1 else f"{name}-{seen[name]}"] = test
    if not named:
        raise ValueError("tests is empty. Pass at least one test, such as QuasiGPF().")
    return named


def default_name(estimator: BaseEstimator) -> str:
    """That of the test, after those of any steps."""
    steps = [*leading_steps(estimator), final_test(estimator)]
    return " > ".join(type(step).__name__ for step in steps)


def result_with_groups(estimator: BaseEstimator, tool: str) -> Result:
    """What a fitted test found, for a tool that compares two of its groups."""
    result = result_of(estimator)
    if names := result.procedure.continuous:
        raise ValueError(
            f"{tool} compares two groups, but this test has the continuous predictor "
            f"{names[0]!r}. inspection.effects gives its effect on the spread. "
            "To compare groups at equal values of it, fit Levene() to the "
            "groups alone, with that column as covariates."
        )
    return result
