"""How a test meets scikit-learn's handling of parameters, pickles and displays."""

import copy
from typing import Any, Self

from sklearn.base import BaseEstimator

from .._input.rows import Data
from .._nulls.permutation import PermutationNull
from .._stored import from_stored, to_stored
from .._terms import Kind
from .._utils.checks import refusing

# For each parameter that is often given to a test, the null that has it.
_NULL_WITH = {
    "n_permutations": "PermutationNull",
    "scheme": "PermutationNull",
    "match_groups": "PermutationNull",
    "early_stop": "PermutationNull",
    "n_jobs": "PermutationNull",
    "verbose": "PermutationNull",
    "n_resamples": "BootstrapNull",
    "n_draws": "AsymptoticNull",
    "moments": "ChiSquareNull",
}
_DEFAULT_NULL = {f"null__{k}": v for k, v in PermutationNull().get_params().items()}
# The values and the multiply-adds that a display may spend on one attribute.
_SHOWN_VALUES = 2**20
_SHOWN_WORK = 2**27


def _hint(test: "Plumbing", name: str) -> str | None:
    """Where a keyword belongs that is not the test's; None if it is none of those."""
    if name in Data._fields[2:]:
        return f"{name} goes with the data: fit(X, y, {name}=...)."
    if name not in _NULL_WITH:
        return None
    null = _NULL_WITH[name]
    own = type(test).__name__
    if null == "PermutationNull":
        return (
            f"{name} is a parameter of the null, not of the test: "
            f"{own}({null}({name}=...)), or set_params(null__{name}=...)."
        )
    if null in test._other_nulls:
        return (
            f"{name} is a parameter of the null, not of the test: "
            f"{own}({null}({name}=...))."
        )
    return (
        f"{name} is a parameter of {null}, not of the test. For {own}, set the number "
        f"of replicates with {own}(PermutationNull(n_permutations=...))."
    )


hinting_misplaced = refusing(_hint)


class Plumbing(BaseEstimator):
    """An estimator with a `null` that may be None, and with costly properties."""

    null: Any
    # Whether this is one of the four pointwise tests, and which.
    _kind: Kind | None = None
    # The names of those that a hint may suggest beside `PermutationNull`.
    _other_nulls: tuple[str, ...] = ()

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Get parameters. Those like ``null__scheme`` are there if `null` is None."""
        params = super().get_params(deep)
        if deep and self.null is None:
            params |= _DEFAULT_NULL
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters. Those like ``null__scheme`` work when `null` is None too."""
        for name in params.keys() - self.get_params(False).keys():
            if hint := _hint(self, name):
                raise ValueError(hint)
        given = {"null__match_groups": True} | params  # which 0.3.0 did not list
        if given.items() >= (_DEFAULT_NULL | {"null": None}).items():
            # As `get_params` gave them, so the null is still to follow the design.
            params = {k: v for k, v in params.items() if k not in _DEFAULT_NULL}
        if any(name.startswith("null__") for name in params):
            null = params.get("null", self.null)
            # A copy, because one null may serve several tests.
            params["null"] = PermutationNull() if null is None else copy.copy(null)
        return super().set_params(**params)

    def __getstate__(self) -> dict[str, Any]:
        return to_stored(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(from_stored(state, self._kind))

    def __dir__(self) -> list[str]:
        # scikit-learn reads every attribute for dir() and for a notebook's display,
        # which must not set off any large work.
        sizes = getattr(self, "group_sizes_", [])
        plane = getattr(self, "n_features_in_", 0) ** 2
        if len(sizes) * plane <= _SHOWN_VALUES and sum(sizes) * plane <= _SHOWN_WORK:
            return super().__dir__()
        return [
            name
            for name in object.__dir__(self)
            if not isinstance(getattr(type(self), name, None), property)
        ]

    def _get_params_html(self, deep: bool = True, *args: Any, **kwargs: Any) -> Any:
        # scikit-learn marks every nested parameter as changed, and has no public way
        # to say otherwise. If it drops this hook, nothing calls the override.
        return super()._get_params_html(False, *args, **kwargs)
