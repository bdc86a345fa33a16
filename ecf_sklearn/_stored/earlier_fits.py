"""From a fitted test in format 1 to 6 to one in today's."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from .._pointwise_anova import Kind
from .._results.notes import cause_of
from . import fits
from .earlier_rules import procedure_of_format_6, procedure_of_text


def migrate(state: dict[str, Any], version: int, kind: Kind | None) -> None:
    """Change a test's attributes in place. `kind` is that of its class."""
    if "_distribution" in state:
        state["_result"] = _from_format_1(state, kind)
        state |= {"cautions_": [], "segments_": None}
    if "_result" not in state:
        return
    result = state["_result"] = dict(state["_result"])
    result.setdefault("causes", tuple(map(cause_of, result["cautions"])))
    for name in result.keys() & {"sample", "as_measured"}:
        result[name] = _sample(result[name], version, result["cautions"])
    if "procedure" in result:
        result["procedure"] = procedure_of_format_6(result["procedure"])
    else:
        _read_the_procedure(result)
    _add_the_map(result)


def _from_format_1(state: dict[str, Any], kind: Kind | None) -> dict[str, Any]:
    """Take the private attributes out of `state`, as the result of format 2."""
    statistic = state.pop("_statistic")
    grid = statistic.sample.grid
    given = not np.array_equal(grid.points, np.linspace(0, 1, len(grid.points)))
    sample = replace(statistic.sample, grid=replace(grid, given=given))
    distribution = state.pop("_distribution")
    fields = fits.stored_fields(distribution, type(distribution))
    return {
        "title": state.pop("_title"),
        "sample": fits.store_sample(sample),
        "kind": kind,
        "observed": statistic.observed,
        "statistic": state["statistic_"],
        "distribution": fields | {"description": distribution.description},
        "alpha": state.pop("_alpha"),
        "cautions": (),
        "version": "0.1.0",
    }


def _sample(
    stored: dict[str, Any], version: int, cautions: tuple[str, ...]
) -> dict[str, Any]:
    stored = {"factors": (), "old_gap_rule": version < 3} | stored
    if stored.get("adjusts_spread") is None:
        stored["adjusts_spread"] = version >= 4
    plain = fits.open_sample(stored | {"terms": ()})
    in_order = np.argsort(plain.ranks)  # the classes, as the rows have them

    lacks_estimates = stored.get("at_average") is None  # in format 3, and some of 5
    if stored.get("terms") and lacks_estimates:
        residuals = np.vstack([plain.residuals(index) for index in in_order])
        stored |= {"mean_adjusted": residuals, "at_average": residuals}
    # Up to format 3, only a caution tells of rows that were left out.
    has_all_rows = not any("row(s) of X" in text for text in cautions)
    if plain.given_groups is None and has_all_rows:
        stored["given_groups"] = in_order[plain.row_codes][np.argsort(plain.rows)]
    return stored


def _read_the_procedure(result: dict[str, Any]) -> None:
    """Up to format 5."""
    distribution = result["distribution"] = dict(result["distribution"])
    measured = result.get("as_measured", result["sample"])
    procedure = procedure_of_text(
        title=result.pop("title"),
        null=distribution.pop("description"),
        parts=distribution.get("parts"),
        adjusts_spread=measured["adjusts_spread"] or not measured.get("terms"),
    )
    samples = map(fits.open_sample, (measured, result["sample"]))
    result["procedure"] = asdict(procedure.on_curves(*samples))


def _add_the_map(result: dict[str, Any]) -> None:
    kind = result.pop("kind")
    if "along_curve" in result:
        fields = dict(result.pop("along_curve"))
        fields["pointwise"] = fields.pop("values")
        result["map"] = "spread", fields
    elif result["procedure"]["hypothesis"] == "correlation":
        result["map"] = "correlations", {}
    elif not result["distribution"].get("parts"):
        result["map"] = "covariances", {"kind": None if kind is None else tuple(kind)}
