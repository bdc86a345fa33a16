"""A `Result` as dicts of plain values, so that a pickle names no private class."""

import dataclasses
from typing import Any

from .._input.factors import Factor
from .._input.grid import Grid
from .._residuals.adjustment import Adjustment, CovariateColumns
from .._residuals.regressors import NO_REGRESSORS, Regressors
from .._results.distributions import Replicates, ScaledChiSquare, Studentising
from .._results.maps.base import MAPS, Fitted
from .._results.notes import cause_of
from .._results.procedure import Method, Procedure
from .._results.result import Result
from .._sample import Sample
from .._utils.warnings import Caution
from .earlier_rules import MeanOnlyAdjustment, ProcedureFromText, SampleCountingCurves

# The fields that a pickle holds. To rename one in the code, add it to `_RENAMED`.
_FIELDS = {
    Result: "observed statistic alpha version subsample_pvalues effect_size seed",
    Sample: (
        "standardised deviations sizes ranks rows varying classes means feature_names "
        "subjects present sparse shown variation set_aside given_groups filled_in "
        "as_given subject_labels"
    ),
    # These stand among the sample's fields.
    Adjustment: "covariates mean_adjusted at_average",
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
    "model": "terms",
}


def store(result: Result) -> dict[str, Any]:
    """The reverse of `open_result`."""
    stored = stored_fields(result, Result)
    stored["procedure"] = dataclasses.asdict(result.procedure)
    stored["sample"] = store_sample(result.sample)
    if result.as_measured is not None:
        stored["as_measured"] = store_sample(result.as_measured)
    distribution = result.distribution
    stored["distribution"] = stored_fields(distribution, type(distribution))
    if distribution.studentising is not None:
        stored["studentising"] = tuple(distribution.studentising)
    if (found := result.map) is not None:
        _, *own = dataclasses.fields(found)  # after `fitted`
        stored["map"] = (
            found.name,
            {each.name: getattr(found, each.name) for each in own},
        )
    stored["cautions"] = tuple(map(str, result.cautions))
    stored["causes"] = tuple(map(cause_of, result.cautions))
    return stored


def store_sample(sample: Sample) -> dict[str, Any]:
    """The reverse of `open_sample`."""
    stored = stored_fields(sample, Sample)
    stored["grid"] = stored_fields(sample.grid, Grid)
    stored["factors"] = tuple(map(tuple, sample.factors))
    if regressors := sample.regressors:
        continuous = regressors.continuous.items()
        stored["continuous"] = {at: tuple(each) for at, each in continuous}
        stored["mean_effects"] = regressors.mean_effects
        stored["is_curved"] = regressors.is_curved
        stored["lines"] = regressors.lines
    stored["old_gap_rule"] = isinstance(sample, SampleCountingCurves)
    if (adjustment := sample.covariates) is not None:
        stored |= stored_fields(adjustment, Adjustment)
        stored["terms"] = tuple(map(tuple, adjustment.terms))
        stored["adjusts_spread"] = not isinstance(adjustment, MeanOnlyAdjustment)
    return stored


def stored_fields(record: object, cls: type) -> dict[str, Any]:
    """Those of its `_FIELDS`, by their names in a pickle."""
    names = _FIELDS[cls].split()
    return {name: getattr(record, _RENAMED.get(name, name)) for name in names}


def _opened_fields(stored: dict[str, Any], cls: type) -> dict[str, Any]:
    """Any that is absent is to take its default."""
    names = [name for name in _FIELDS[cls].split() if name in stored]
    return {_RENAMED.get(name, name): stored[name] for name in names}


def open_result(stored: dict[str, Any]) -> Result:
    """From today's format."""
    law = Replicates if "values" in stored["distribution"] else ScaledChiSquare
    fields = dict(stored["distribution"])
    if "studentising" in stored:
        fields["studentising"] = Studentising(*stored["studentising"])
    tested = open_sample(stored["sample"])
    measured = open_sample(stored["as_measured"]) if "as_measured" in stored else None
    fitted = Fitted(
        tested=tested,
        measured=measured or tested,
        distribution=law(**fields),
        alpha=stored["alpha"],
    )
    name, own_fields = stored.get("map", (None, {}))
    own_fields = {_RENAMED.get(key, key): each for key, each in own_fields.items()}
    return Result(
        **_opened_fields(stored, Result),
        procedure=open_procedure(stored["procedure"]),
        sample=tested,
        as_measured=measured,
        distribution=fitted.distribution,
        map=None if name is None else MAPS[name](fitted, **own_fields),
        cautions=tuple(map(Caution.of, stored["cautions"], stored["causes"])),
    )


def open_procedure(stored: dict[str, Any]) -> Procedure:
    """The reverse of `dataclasses.asdict`."""
    stored = dict(stored)
    if "has_row_model" in stored:  # its name in format 7
        stored["has_regressors"] = stored.pop("has_row_model")
    cls = ProcedureFromText if "old_null" in stored else Procedure
    return dataclasses.replace(cls(**stored), method=Method(**stored["method"]))


def open_sample(stored: dict[str, Any]) -> Sample:
    """From today's format."""
    adjustment = None
    if stored.get("terms"):
        kind = Adjustment if stored["adjusts_spread"] else MeanOnlyAdjustment
        terms = tuple(CovariateColumns(*each) for each in stored["terms"])
        adjustment = kind(terms=terms, **_opened_fields(stored, Adjustment))
    regressors = NO_REGRESSORS
    if stored.get("mean_effects") is not None:
        columns = stored.get("continuous", {}).items()
        continuous = {at: Factor(*each) for at, each in columns}
        regressors = Regressors(
            continuous,
            stored["mean_effects"],
            stored.get("is_curved", True),
            stored.get("lines", ()),
        )
    cls = SampleCountingCurves if stored["old_gap_rule"] else Sample
    return cls(
        **_opened_fields(stored, Sample),
        grid=Grid(**stored["grid"]),
        factors=tuple(Factor(*each) for each in stored["factors"]),
        covariates=adjustment,
        regressors=regressors,
    )
