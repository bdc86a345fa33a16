"""Where a keyword belongs that was given to a test, and is not the test's."""

from typing import Any

from .._input.rows import Data
from .._utils.checks import refusing

_OF_AUTO = "n_resamples", "n_jobs", "verbose"
_OF_RESAMPLING = "match_groups", "early_stop"
_OF_LARGE_SAMPLES = {"n_draws": "AsymptoticNull", "moments": "ChiSquareNull"}


def hint(test: Any, name: str) -> str | None:
    """Advice that works for any design of this test; None for any other keyword.

    The test may not have its parameters yet.
    """
    if name in Data._fields[2:]:
        return f"{name} goes with the data: fit(X, y, {name}=...)."
    own = type(test).__name__
    start = f"{name} is a parameter of the null, not of the test"
    null = getattr(test, "null", None)
    if hasattr(null, "get_params") and name in vars(null):
        return f"{start}: set_params(null__{name}=...)."

    always_permutes = test._null_for_any_design == "PermutationNull"
    more_replicates = f"{own}(AutoNull(n_resamples=...))"
    if name in _OF_AUTO:
        other = f", or set_params(null__{name}=...)" if null is None else ""
        return f"{start}: {own}(AutoNull({name}=...)){other}."
    if name == "n_permutations":
        other = (
            f" To permute in any design, use {own}(PermutationNull({name}=...)), or "
            f"set_params(null__{name}=...)."
        )
        return f"{start}: {more_replicates} keeps the method.{other * always_permutes}"
    if name in _OF_RESAMPLING and not always_permutes:
        return f"{start}: {own}({test._null_for_any_design}({name}=...))."
    if name in (*_OF_RESAMPLING, "scheme"):
        limit = "" if always_permutes else " A term or a trend has no such choice."
        return (
            f"{start}: {own}(PermutationNull({name}=...)), or "
            f"set_params(null__{name}=...). Either makes it a permutation test.{limit}"
        )
    if name not in _OF_LARGE_SAMPLES:
        return None
    owner = _OF_LARGE_SAMPLES[name]
    if owner in test._other_nulls:
        return f"{start}: {own}({owner}({name}=...))."
    return (
        f"{name} is a parameter of {owner}, not of the test. For {own}, set the number "
        f"of replicates with {more_replicates}."
    )


hinting_misplaced = refusing(hint)
