"""Where a keyword belongs that was given to a test, and is not the test's."""

from typing import Any

from .._input.rows import Data
from .._utils.checks import refusing

_OF_AUTO = "n_resamples", "early_stop", "n_jobs", "verbose"
# The null that has each of the other parameters.
_OWNERS = {
    "n_permutations": "PermutationNull",
    "scheme": "PermutationNull",
    "n_draws": "AsymptoticNull",
    "moments": "ChiSquareNull",
}


def hint(test: Any, name: str) -> str | None:
    """Advice that works for this test; None for any other keyword.

    The test may not have its parameters yet.
    """
    if name in Data._fields[2:]:
        return f"{name} goes with the data: fit(X, y, {name}=...)."
    start = f"{name} is a parameter of the null, not of the test"
    null = getattr(test, "null", None)
    if null is not None and hasattr(null, "get_params") and name in null.get_params():
        return f"{start}: set_params(null__{name}=...)."
    if name in _OF_AUTO:
        other = f", or set_params(null__{name}=...)" if null is None else ""
        return f"{start}: {type(test).__name__}(AutoNull({name}=...)){other}."
    return f"{start}. {_null_to_pass(test, name)}" if name in _OWNERS else None


def hint_for_default_null(test: Any, name: str) -> str | None:
    """The same for ``null__name``, on a test whose null is None or an `AutoNull`."""
    if name not in _OWNERS:
        return None
    return (
        f"null__{name} is no setting of the default null, which chooses the method "
        f"itself. {_null_to_pass(test, name)}"
    )


def _null_to_pass(test: Any, name: str) -> str:
    own = type(test).__name__
    owner = _OWNERS[name]
    count = f"For the number of replicates, use {own}(AutoNull(n_resamples=...))."
    if owner != "PermutationNull" and owner not in test._other_nulls:
        return f"It belongs to {owner}, which {own} does not take. {count}"
    advice = f"Pass the null that has it: {own}({owner}({name}=...))."
    return f"{count} Or p{advice[1:]}" if name == "n_permutations" else advice


hinting_misplaced = refusing(hint)
