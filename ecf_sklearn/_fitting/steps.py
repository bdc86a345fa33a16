"""The transformers before a test, fitted as `Pipeline.fit` would fit them."""

import copy
from collections.abc import Sequence
from typing import Any

import sklearn
from sklearn.base import BaseEstimator, clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from .._input.rows import Data
from .._utils.text import brief


def transformed(steps: Sequence[Any], data: Data) -> Data:
    """The data with the `X` that reaches the test."""
    if not steps:
        return data
    head = make_pipeline(*clone(steps, safe=False), "passthrough")
    X = copy.deepcopy(data.X)  # since a step may work in place
    return data._replace(X=head.fit_transform(X, data.y, **routed(steps, data)))


def step_as_code(step: Any) -> str:
    """Its class, with the parameters that are not at their defaults."""
    if isinstance(step, FrozenEstimator):
        return step_as_code(step.estimator)
    if isinstance(step, FunctionTransformer) and hasattr(step.func, "__name__"):
        return f"{step.func.__name__}({brief(step.kw_args or {})})"
    return brief(step) if isinstance(step, BaseEstimator) else type(step).__name__


def routed(steps: Sequence[Any], data: Data) -> dict[str, Any]:
    """What the steps have requested of the data, under its own name or an alias."""
    if not (
        steps and data.keywords and sklearn.get_config()["enable_metadata_routing"]
    ):
        return {}
    head = make_pipeline(*steps, "passthrough")
    offered = dict(data.keywords)
    for part in head.get_params().values():
        if isinstance(part, BaseEstimator):
            offered |= aliased(part, data)
    wanted = head.get_metadata_routing().consumes("fit", list(offered))
    return {name: offered[name] for name in wanted}


def aliased(estimator: Any, data: Data) -> dict[str, Any]:
    """The data's keywords, under any aliases that the estimator's `fit` has set."""
    request = getattr(estimator.get_metadata_routing(), "fit", None)  # not of a router
    aliases = {
        k: v for k, v in getattr(request, "requests", {}).items() if isinstance(v, str)
    }
    return {aliases.get(name, name): each for name, each in data.keywords.items()}
