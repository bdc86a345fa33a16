"""How fitted tests and summaries are pickled, and how earlier formats are opened.

`fits.py` and `summaries.py` write and read today's format, in which all is dicts of
plain values. `earlier_fits.py` and `earlier_summaries.py` bring any other to that form
as it is loaded, so no code outside this folder knows of it. Where an earlier result
needs its own rule to open whole, `earlier_rules.py` has a subclass with that rule.

| Format | Release | What sets it apart |
| --- | --- | --- |
| 8 | 0.8.0 | |
| 7 | 0.7.0 | Fewer fields, and other maps for `RankCorrelation` and `Levene`. |
| 6 | 0.6.0 | No map and no effect size. `Levene` had a summary of its own. |
| 5, 4 | 0.5.0, 0.4.0 | Text in place of a `Procedure`. |
| 3 | 0.3.0 | Covariates adjusted only the mean. |
| 2 | 0.2.0 | Another rule for missing values. |
| 1 | 0.1.0 | The live statistic and distribution, from modules that have moved. |
"""

from typing import Any

from .._pointwise_anova import Kind
from .._results.summary import Summary
from . import earlier_correlations as earlier_correlations  # which registers its map
from . import earlier_fits, earlier_summaries, fits, moved, summaries
from . import earlier_spreads as earlier_spreads  # and so does this

FORMAT = 8
_OLDEST_AS_IT_IS = 7  # which needs no migration

moved.register()


def store_test(state: dict[str, Any]) -> dict[str, Any]:
    """A test's attributes as they go into a pickle."""
    if "_result" not in state:
        return state
    return state | {"_result": fits.store(state["_result"]), "_format": FORMAT}


def open_test(state: dict[str, Any], kind: Kind | None) -> dict[str, Any]:
    """A test's attributes, from a pickle of any released format."""
    state = dict(state)
    version = _take_format(state, "test")
    if version < _OLDEST_AS_IT_IS:
        earlier_fits.migrate(state, version, kind)
    if "_result" in state:
        state["_result"] = fits.open_result(state["_result"])
    return state


def store_summary(summary: Summary) -> dict[str, Any]:
    """Its fields as they go into a pickle."""
    return summaries.store(summary) | {"_format": FORMAT}


def open_summary(state: dict[str, Any]) -> dict[str, Any]:
    """A summary's fields, from a pickle of any released format."""
    state = dict(state)
    if _take_format(state, "summary") < _OLDEST_AS_IT_IS:
        return earlier_summaries.migrate(state)
    return summaries.open_fields(state)


def _take_format(state: dict[str, Any], noun: str) -> int:
    version = int(state.pop("_format", 1))
    if version > FORMAT:
        raise ValueError(
            f"This {noun} was stored in format {version}, by a later ecf-sklearn than "
            "this one. Upgrade to open it."
        )
    return version
