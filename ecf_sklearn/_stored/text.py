"""Facts that releases up to 0.5.0 stored only as text, read back for their pickles.

Nothing else in the library parses its own words.
"""

import ast
import re
from typing import Any

from .._design.design import Units
from .._results.procedure import Hypothesis, Method
from .earlier_rules import ProcedureFromText

_UNITS: dict[str, Units] = {
    "as far as their curves can move": "partly within subjects",
    "within subjects": "within subjects",
    "subjects": "subjects",
}
_HYPOTHESES: dict[tuple[str, ...], Hypothesis] = {
    ("size",): "size",
    ("shape",): "shape",
}


def read_procedure(
    title: str, null: str, parts: dict[str, float] | None, adjusts_spread: bool
) -> ProcedureFromText:
    """From a title, a null's description and any parts; without facts of the curves."""
    name, parameters = _read_title(title)
    df = re.search(r"with (\S+) df", null)
    return ProcedureFromText(
        test=name,
        title=title,
        parameters=parameters,
        hypothesis=_HYPOTHESES.get(tuple(parts or ()), "covariance"),
        method=_read_method(null),
        units=next((_UNITS[words] for words in _UNITS if words in null), "curves"),
        n_strata=_number("within {} strata", null) or 1,
        robust_centring="robust centring" in null or "groups matched" in null,
        n_assignments=_number("all {} assignments", null),
        stopped_after=_number("stopped after {}", null),
        df=float(df[1]) if df else None,
        old_null=null,
        adjusts_spread=adjusts_spread,
    )


def _read_title(title: str) -> tuple[str, dict[Any, Any]]:
    """A name and its parameters; the whole title if they are no plain values."""
    try:
        call = ast.parse(title, mode="eval").body
        keywords = getattr(call, "keywords", [])
        parameters = {each.arg: ast.literal_eval(each.value) for each in keywords}
    except (SyntaxError, ValueError):
        return title, {}
    return title.partition("(")[0], parameters


def _read_method(null: str) -> Method:
    count = _number("^(?:all )?{}", null)
    quoted = re.search(r"='([\w-]+)'", null)
    option = quoted[1] if quoted else None
    if "chi-square" in null:
        return Method("chi-square", moments=option)
    if "from the limit" in null:
        return Method("asymptotic", count=count, moments=option)
    if "bootstrap" in null:
        return Method("bootstrap", count=count)
    return Method("permutation", count=count, scheme=option)


def _number(pattern: str, text: str) -> int | None:
    """The whole number that stands for {} in the pattern, if the text has it."""
    found = re.search(pattern.format(r"(\d+(?:,\d{3})*)"), text)
    return int(found[1].replace(",", "")) if found else None
