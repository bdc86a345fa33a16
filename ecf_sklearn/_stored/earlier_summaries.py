"""From the fields of a summary in format 1 to 6 to today's."""

from dataclasses import fields, replace
from typing import Any

from .._input.points import point_text
from .._results.maps.base import Findings, TermWords, resting_on
from .._results.maps.correlations import correlations_in_words
from .._results.maps.covariances import moments_in_words
from .._results.maps.pairs import NOT_SEARCHED, at, pair_findings
from .._results.maps.points import point_findings
from .._results.maps.spread import factors_in_words
from .._results.procedure import Procedure
from .._results.summary import Summary
from .._results.untested import Untested
from .earlier_fits import procedure_of_format_6
from .fits import open_procedure
from .text import read_procedure

# What a field that a format lacks stands for. Any other is None.
_ABSENT: dict[str, Any] = {
    "cautions": (),
    "version": "0.1.0",
    "could_reject": True,
    "_has_grid": True,
    "_single_value": "",
}
_UNUSABLE = {
    "_n_tied": "more than half of the values in some cell were equal",
    "_n_unranked": "some group is constant",
}


def migrate(stored: dict[str, Any]) -> dict[str, Any]:
    """Its figures stay as they are, and its text is made from them."""
    stored = _ABSENT | stored
    today = {each.name: stored.get(each.name) for each in fields(Summary)}
    procedure = _procedure(stored)
    is_of_levene = "term" in stored
    places = stored.get("_constant_places") or map(
        point_text, stored["constant_points"]
    )
    return today | {
        "_procedure": procedure,
        "_findings": _of_points(stored)
        if is_of_levene
        else _of_pairs(stored, procedure),
        "_untested": _untested(stored),
        "_constant_places": tuple(places),
    }


def _procedure(stored: dict[str, Any]) -> Procedure:
    if as_data := stored.get("_stored_procedure"):
        return open_procedure(procedure_of_format_6(as_data))
    read = read_procedure(
        title=stored["test"],
        null=stored["null"],
        parts=stored.get("parts"),
        adjusts_spread=stored.get("_spread_adjusted", False),
    )
    return replace(
        read,
        n_curves=sum(stored["groups"].values()),
        n_tested=sum((stored.get("tested") or stored["groups"]).values()),
        covariates=stored.get("covariates") or {},
        missing=stored.get("missing"),
        imputed=stored.get("filled"),
    )


def _of_pairs(stored: dict[str, Any], procedure: Procedure) -> Findings:
    if not stored["strongest_difference"]:
        return Findings(attributes={}) if stored.get("parts") else NOT_SEARCHED
    moments = stored.get("at_strongest")
    estimate = moments_in_words(moments, stored.get("_on_diagonal", False))
    if procedure.hypothesis == "correlation":
        estimate = correlations_in_words(moments)
    return pair_findings(
        {"channel_pairs": stored.get("channel_pairs")},
        place=stored.get("_place")
        or at(*map(point_text, stored["strongest_difference"])),
        estimate=resting_on(estimate, stored["_single_value"]),
        alpha=stored["alpha"],
    )


def _of_points(stored: dict[str, Any]) -> Findings:
    names = "term", "df", "factors", "effect", "ranges", "scores", "effect_unit"
    found = point_findings(
        {name: stored.get(name) for name in names},
        place=stored["_place"],
        estimate=resting_on(stored["_effect_in_words"], stored["_single_value"]),
        pvalues=stored["_range_pvalues"],
        finding="The spread differed" if stored["term"] is None else "It was found",
    )
    if stored["term"] is None:
        return found
    factors = factors_in_words(stored["factors"], scores=None)
    return found._replace(term=TermWords(stored["_term_in_words"], factors))


def _untested(stored: dict[str, Any]) -> Untested:
    for name, cause in _UNUSABLE.items():
        if count := stored.get(name):
            words = f"{count:,} point{'s' * (count > 1)} at which {cause}"
            return Untested(
                n_points=count + len(stored["constant_points"]), words=words
            )
    return Untested()
