"""From the fields of a summary in format 1 to 6 to today's. Its text stays as it is."""

from dataclasses import fields, replace
from typing import Any

from .._input.points import point_text
from .._results.maps.base import Findings, TermWords
from .._results.summary import Summary
from .._results.untested import Untested
from .earlier_rules import procedure_of_format_6, procedure_of_text
from .fits import open_procedure

# What a field that a format lacks stands for. Any other is None.
_ABSENT: dict[str, Any] = {
    "cautions": (),
    "version": "0.1.0",
    "could_reject": True,
    "_has_grid": True,
}
_OF_LEVENE = "term", "df", "factors", "effect", "ranges", "scores", "effect_unit"


def migrate(stored: dict[str, Any]) -> dict[str, Any]:
    """Every attribute keeps its value."""
    stored = _ABSENT | stored
    if as_data := stored.get("_stored_procedure"):
        procedure = open_procedure(procedure_of_format_6(as_data))
    else:
        procedure = replace(
            procedure_of_text(
                title=stored["test"],
                null=stored["null"],
                parts=stored.get("parts"),
                adjusts_spread=stored.get("_spread_adjusted", False),
            ),
            n_curves=sum(stored["groups"].values()),
            n_tested=sum((stored.get("tested") or stored["groups"]).values()),
            covariates=stored.get("covariates") or {},
            missing=stored.get("missing"),
            imputed=stored.get("filled"),
        )
    constant = map(point_text, stored["constant_points"])
    return {each.name: stored.get(each.name) for each in fields(Summary)} | {
        "_procedure": procedure,
        "_findings": _findings(stored),
        "_untested": _untested(stored),
        "_constant_places": tuple(stored.get("_constant_places") or constant),
    }


def _findings(stored: dict[str, Any]) -> Findings:
    """The stored words for the peak, or else its stored figures."""
    peak = ", ".join(map(point_text, stored["strongest_difference"] or ()))
    texts = {
        "Significant": ", ".join(stored.get("ranges") or ()),
        "Strongest evidence": stored.get("_place") or (peak and f"at ({peak})"),
        "Effect there": stored.get("_effect_in_words"),
        "Rests on": stored.get("_single_value"),
    }
    term = None
    if stored.get("term"):
        factors = (f"{name} (as {how})" for name, how in stored["factors"].items())
        term = TermWords(stored["_term_in_words"], ", ".join(factors))
    return Findings(
        attributes={name: stored.get(name) for name in _OF_LEVENE if "term" in stored},
        rows=tuple((name, text) for name, text in texts.items() if text),
        term=term,
    )


def _untested(stored: dict[str, Any]) -> Untested:
    count = stored.get("_n_tied") or stored.get("_n_unranked")
    if not count:
        return Untested()
    words = f"{count:,} point{'s' * (count > 1)} with too many equal values"
    return Untested(n_points=count + len(stored["constant_points"]), words=words)
