"""Reaching the test inside whatever the user passes: itself, or a pipeline."""

from collections import Counter
from collections.abc import Iterator, Mapping
from inspect import Parameter, signature
from typing import Any

import sklearn
from sklearn.base import BaseEstimator
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import SelectorMixin
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, Pipeline, make_pipeline
from sklearn.utils import get_tags

from ._estimators.base import CovarianceTest
from ._fitting.settings import Settings
from ._input.rows import Data
from ._results.result import Result
from ._utils.warnings import announce, caution


def final_test(estimator: Any) -> CovarianceTest:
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


def result_of(estimator: Any) -> Result:
    """What a fitted test found."""
    return final_test(estimator)._fitted()


def leading_steps(estimator: Any) -> list[Any]:
    """The transformers before the test, also those of nested pipelines."""
    if not isinstance(estimator, Pipeline):
        return []
    *steps, last = (step for _, step in estimator.steps)
    active = [step for step in steps if step is not None and step != "passthrough"]
    return active + leading_steps(last)


def settings_for(estimator: Any) -> Settings:
    """The checked parameters of a test, with the steps before it."""
    return Settings(final_test(estimator), leading_steps(estimator))


def fit_params(estimator: Any, data: Data) -> dict[str, Any]:
    """The keywords with which the estimator's `fit` passes the data on to its test."""
    routing = sklearn.get_config()["enable_metadata_routing"]
    if routing or not isinstance(estimator, Pipeline):
        return data.keywords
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
        names = [_default_name(test) for test in listed]
        totals, seen, named = Counter(names), Counter[str](), {}
        for name, test in zip(names, listed, strict=True):
            seen[name] += 1
            named[name if totals[name] == 1 else f"{name}-{seen[name]}"] = test
    if not named:
        raise ValueError("tests is empty. Pass at least one test, such as QuasiGPF().")
    return named


def warn_of_supervised_steps(estimator: Any) -> None:
    """Warn of each step that is fitted to the labels that are then tested."""
    for step in _supervised(leading_steps(estimator)):
        name = type(step).__name__
        text = (
            f"The step {name} is fitted to the group labels, which makes the groups "
            "look different and the p-value too small. Use steps that do not see y, or "
            "fit this one on other curves and wrap it in FrozenEstimator."
        )
        announce(caution(f"supervised {name}", text))


def _supervised(steps: list[Any]) -> Iterator[Any]:
    for step in steps:
        if isinstance(step, Pipeline):
            yield from _supervised([each for _, each in step.steps])
        elif isinstance(step, FeatureUnion):
            yield from _supervised([each for _, each in step.transformer_list])
        elif isinstance(step, ColumnTransformer):
            parts = [each for _, each, _ in step.transformers]
            yield from _supervised([*parts, step.remainder])
        elif _needs_labels(step):
            yield step


def _needs_labels(step: Any) -> bool:
    if isinstance(step, FrozenEstimator) or not isinstance(step, BaseEstimator):
        return False
    if isinstance(step, SelectorMixin):  # whose tags allow for scores that ignore y
        if callable(score := getattr(step, "score_func", None)):
            arguments = list(signature(score).parameters.values())
            return len(arguments) > 1 and arguments[1].default is Parameter.empty
        if _needs_labels(getattr(step, "estimator", None)):
            return True
    return get_tags(step).target_tags.required


def _default_name(estimator: Any) -> str:
    steps = [*leading_steps(estimator), final_test(estimator)]
    return " > ".join(type(step).__name__ for step in steps)
