"""Steps of a pipeline that see the labels which are then tested."""

from collections.abc import Iterable, Iterator, Mapping
from inspect import Parameter, signature
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import SelectorMixin
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils import get_tags

from .._utils.warnings import Notice, caution


def supervised_steps(steps: Iterable[Any]) -> Iterator[Notice]:
    """A caution for each, also inside others."""
    for step in steps:
        if isinstance(step, Pipeline | FeatureUnion | ColumnTransformer):
            yield from supervised_steps(_parts(step))
        elif _needs_labels(step):
            name = type(step).__name__
            yield caution(
                f"supervised {name}",
                cause=f"The step {name} is fitted to the group labels, which makes "
                "the groups look different and the p-value too small",
                remedy="Use steps that do not see y, or fit this one on other curves "
                "and wrap it in FrozenEstimator.",
            )


def _needs_labels(step: Any) -> bool:
    """By its tags, or by its parts: wrappers do not pass that tag on."""
    if isinstance(step, FrozenEstimator) or not isinstance(step, BaseEstimator):
        return False
    # A selector's tags allow for scores that ignore y.
    if isinstance(step, SelectorMixin) and callable(getattr(step, "score_func", None)):
        arguments = list(signature(step.score_func).parameters.values())
        return len(arguments) > 1 and arguments[1].default is Parameter.empty
    return any(map(_needs_labels, _parts(step))) or get_tags(step).target_tags.required


def _parts(step: Any) -> list[Any]:
    """The estimators to which it hands y. An imputer's, for one, never gets it."""
    if isinstance(step, Pipeline):
        return [each for _, each in step.steps]
    if isinstance(step, FeatureUnion):
        return [each for _, each in step.transformer_list]
    if isinstance(step, ColumnTransformer):
        return [*(each for _, each, _ in step.transformers), step.remainder]
    if not (isinstance(step, SelectorMixin) or hasattr(step, "cv")):  # a search
        return []
    grids = getattr(step, "param_grid", getattr(step, "param_distributions", []))
    grids = [grids] if isinstance(grids, Mapping) else grids
    lists = [
        each
        for grid in grids
        for each in grid.values()
        if isinstance(each, list | tuple)
    ]
    return [getattr(step, "estimator", None), *(one for each in lists for one in each)]
