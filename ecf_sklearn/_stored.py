"""How a fitted test is pickled, and the one shim that opens earlier formats.

Format 3 holds a test's parameters and fitted attributes, and its `Result` as dicts of
plain values, so it names no private class. Format 2, of version 0.2.0, lacks some of
their fields. Format 1, of version 0.1.0, holds the live statistic and distribution, and
names the private modules of its day.
"""

import sys
from dataclasses import fields, replace
from types import ModuleType
from typing import Any

import numpy as np

from ._input.grid import Grid
from ._results.distributions import Replicates, ScaledChiSquare
from ._results.result import Result
from ._results.summary import Summary
from ._results.table import Table
from ._sample import Sample
from ._terms import Kind
from ._utils.warnings import ECFWarning

FORMAT = 3
# Modules that released pickles name, and that are gone. Add a row when one moves.
_MOVED = {
    "_nulls.distributions": (Replicates, ScaledChiSquare),
    "_statistics.reduction": (Kind,),
    "_summary": (Summary,),
    "_table": (Table,),
    "_warnings": (ECFWarning,),
}
for _name, _classes in _MOVED.items():
    _module = ModuleType(f"{__package__}.{_name}")
    vars(_module).update({each.__name__: each for each in _classes})
    sys.modules[_module.__name__] = _module


def to_stored(state: dict[str, Any]) -> dict[str, Any]:
    """A test's attributes as they go into a pickle."""
    if "_result" not in state:
        return state
    result = _plain(state["_result"])
    result["sample"] = _plain(result["sample"])
    result["sample"]["grid"] = _plain(result["sample"]["grid"])
    result["distribution"] = _plain(result["distribution"])
    result["kind"] = result["kind"] and tuple(result["kind"])
    return state | {"_result": result, "_format": FORMAT}


def from_stored(state: dict[str, Any], kind: Kind | None) -> dict[str, Any]:
    """A test's attributes, from a pickle of any released format."""
    state = dict(state)
    if (version := state.pop("_format", 1)) > FORMAT:
        raise ValueError(
            f"This test was stored in format {version}, by a later ecf-sklearn than "
            "this one. Upgrade to open it."
        )
    if "_result" in state:
        result = state["_result"]
        sample = {"old_gap_rule": version < 3} | result["sample"]
        state["_result"] = _revive(**result | {"sample": sample})
    elif "_distribution" in state:
        state |= {"_result": _from_format_1(state, kind), "cautions_": []}
        state["segments_"] = None
    return state


def _plain(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record)}


def _revive(
    sample: dict[str, Any], distribution: dict[str, Any], kind: Any, **rest: Any
) -> Result:
    law = Replicates if "values" in distribution else ScaledChiSquare
    sample = sample | {"grid": Grid(**sample["grid"])}
    return Result(
        sample=Sample(**sample),
        distribution=law(**distribution),
        kind=kind and Kind(*kind),
        **rest,
    )


def _from_format_1(state: dict[str, Any], kind: Kind | None) -> Result:
    """Take the private attributes out of `state`."""
    statistic = state.pop("_statistic")
    grid = statistic.sample.grid
    given = not np.array_equal(grid.points, np.linspace(0, 1, len(grid.points)))
    return Result(
        title=state.pop("_title"),
        sample=replace(statistic.sample, grid=replace(grid, given=given)),
        kind=kind,
        observed=statistic.observed,
        statistic=state["statistic_"],
        distribution=state.pop("_distribution"),
        alpha=state.pop("_alpha"),
        cautions=(),
        version="0.1.0",
    )
