"""How a fitted test is pickled, and how earlier formats are opened.

Format 7 holds a test's parameters and fitted attributes, and its `Result` as dicts of
plain values, so it names no private class. Formats 6 to 2 lack some of their fields,
and up to 5 have text in place of a `Procedure`. Format 1, of
version 0.1.0, holds the live statistic and distribution, and names the private modules
of its day.
"""

import sys
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from ._input.factors import Factor
from ._input.grid import Grid
from ._residuals.adjustment import Adjustment, Term
from ._results.distributions import Distribution, Replicates, ScaledChiSquare
from ._results.levene import AlongCurve
from ._results.notes import cause_of
from ._results.old_text import read_procedure
from ._results.procedure import Procedure
from ._results.result import Result
from ._results.summary import Summary
from ._results.table import Table
from ._sample import Sample
from ._terms import Kind
from ._utils.warnings import Caution, ECFWarning

FORMAT = 7
# The fields that a pickle holds. To rename one in the code, add it to `_RENAMED`.
_FIELDS = {
    Result: (
        "sample kind observed statistic distribution alpha cautions version "
        "subsample_pvalues effect_size"
    ),
    Sample: (
        "standardised deviations sizes ranks rows varying grid classes means "
        "feature_names subjects present sparse shown variation set_aside old_gap_rule "
        "given_groups filled_in"
    ),
    # These stand among the sample's fields.
    Adjustment: "covariates terms mean_adjusted at_average adjusts_spread",
    Grid: "points weights span segments zone given",
    Replicates: (
        "values tolerance smallest_pvalue added complete parts joint robust_centring "
        "stopped_early"
    ),
    ScaledChiSquare: "scale df smallest_pvalue",
}
# From the name in a pickle to that in the code.
_RENAMED = {
    "sparse": "thin",
    "covariates": "columns",
    "filled_in": "imputed",
    "old_gap_rule": "old_missing_rule",
}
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
    return state | {"_result": _store_result(state["_result"]), "_format": FORMAT}


def from_stored(state: dict[str, Any], kind: Kind | None) -> dict[str, Any]:
    """A test's attributes, from a pickle of any released format."""
    state = dict(state)
    if (version := state.pop("_format", 1)) > FORMAT:
        raise ValueError(
            f"This test was stored in format {version}, by a later ecf-sklearn than "
            "this one. Upgrade to open it."
        )
    if "_result" in state:
        state["_result"] = _open_result(state["_result"], version)
    elif "_distribution" in state:
        state |= {"_result": _from_format_1(state, kind), "cautions_": []}
        state["segments_"] = None
    return state


def _store_result(result: Result) -> dict[str, Any]:
    stored = _stored_fields(result)
    stored["procedure"] = result.procedure.to_dict()
    stored["sample"] = _store_sample(result.sample)
    if result.as_measured is not None:
        stored["as_measured"] = _store_sample(result.as_measured)
    stored["distribution"] = _stored_fields(result.distribution)
    if result.along_curve is not None:
        stored["along_curve"] = result.along_curve._asdict()
    stored["kind"] = None if result.kind is None else tuple(result.kind)
    stored["cautions"] = tuple(map(str, result.cautions))
    stored["causes"] = tuple(map(cause_of, result.cautions))
    return stored


def _store_sample(sample: Sample) -> dict[str, Any]:
    stored = _stored_fields(sample)
    stored["grid"] = _stored_fields(sample.grid)
    stored["factors"] = tuple(map(tuple, sample.factors))
    if sample.covariates is not None:
        stored |= _stored_fields(sample.covariates)
        stored["terms"] = tuple(map(tuple, sample.covariates.terms))
    return stored


def _stored_fields(
    record: Result | Sample | Adjustment | Grid | Distribution,
) -> dict[str, Any]:
    names = _FIELDS[type(record)].split()
    return {name: getattr(record, _RENAMED.get(name, name)) for name in names}


def _open_result(stored: dict[str, Any], version: int) -> Result:
    """A field that an earlier format lacks takes its default."""
    law = Replicates if "values" in stored["distribution"] else ScaledChiSquare
    fields = dict(stored)
    fields["sample"] = _open_sample(stored["sample"], version)
    if "as_measured" in stored:
        fields["as_measured"] = _open_sample(stored["as_measured"], version)
    distribution = dict(stored["distribution"])
    if "procedure" in stored:
        fields["procedure"] = Procedure.from_dict(stored["procedure"])
    else:
        fields["procedure"] = _procedure_from_text(
            title=fields.pop("title"),
            null=distribution.pop("description"),
            parts=distribution.get("parts"),
            tested=fields["sample"],
            measured=fields.get("as_measured", fields["sample"]),
        )
    fields["distribution"] = law(**distribution)
    if "along_curve" in stored:
        fields["along_curve"] = AlongCurve(**stored["along_curve"])
    fields["kind"] = None if stored["kind"] is None else Kind(*stored["kind"])
    if causes := fields.pop("causes", None):
        fields["cautions"] = tuple(map(Caution.of, stored["cautions"], causes))
    return Result(**fields)


def _procedure_from_text(
    title: str,
    null: str,
    parts: dict[str, float] | None,
    tested: Sample,
    measured: Sample,
) -> Procedure:
    """For the formats up to 5. Their samples lack what the strata were made from."""
    read = read_procedure(title, null, parts)
    procedure = read.on_curves(measured, tested)
    return replace(procedure, units=read.units, n_strata=read.n_strata)


def _open_sample(stored: dict[str, Any], version: int) -> Sample:
    fields = {_RENAMED.get(name, name): value for name, value in stored.items()}
    fields["grid"] = Grid(**stored["grid"])
    fields["factors"] = tuple(Factor(*each) for each in stored.get("factors", ()))
    fields.pop("imbalance", None)  # of formats 4 and 5, for which `sd_ratio` now refits
    names = [_RENAMED.get(name, name) for name in _FIELDS[Adjustment].split()]
    adjustment = {name: fields.pop(name, None) for name in names}
    fields.setdefault("old_missing_rule", version < 3)
    sample = Sample(**fields)
    if not adjustment["terms"]:
        return sample

    adjustment["terms"] = tuple(Term(*each) for each in adjustment["terms"])
    if adjustment["adjusts_spread"] is None:
        adjustment["adjusts_spread"] = version >= 4
    if adjustment["at_average"] is None:  # in format 3, and in 5 for imputed curves
        residuals = np.vstack([sample.residuals(i) for i in np.argsort(sample.ranks)])
        adjustment |= {"mean_adjusted": residuals, "at_average": residuals}
    return replace(sample, covariates=Adjustment(**adjustment))


def _from_format_1(state: dict[str, Any], kind: Kind | None) -> Result:
    """Take the private attributes out of `state`."""
    statistic = state.pop("_statistic")
    grid = statistic.sample.grid
    given = not np.array_equal(grid.points, np.linspace(0, 1, len(grid.points)))
    sample = replace(statistic.sample, grid=replace(grid, given=given))
    distribution = state.pop("_distribution")
    return Result(
        procedure=_procedure_from_text(
            title=state.pop("_title"),
            null=distribution.description,
            parts=None,
            tested=sample,
            measured=sample,
        ),
        sample=sample,
        kind=kind,
        observed=statistic.observed,
        statistic=state["statistic_"],
        distribution=distribution,
        alpha=state.pop("_alpha"),
        cautions=(),
        version="0.1.0",
    )
