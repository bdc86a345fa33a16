"""How a test meets scikit-learn's handling of parameters, pickles and displays."""

import copy
from typing import Any, Self

from sklearn.base import BaseEstimator

from .._nulls.auto import AutoNull
from .._nulls.permutation import PermutationNull
from .._pointwise_anova import Kind
from .._stored import open_test, store_test
from .hints import hint

# With the default null, `get_params` lists those of `AutoNull` and these. To set one of
# these is to ask for a permutation test.
_OF_AUTO = {f"null__{k}": v for k, v in AutoNull().get_params().items()}
_OF_PERMUTATION = {
    f"null__{name}": value
    for name, value in PermutationNull().get_params().items()
    if f"null__{name}" not in _OF_AUTO
}
# A call with all of these passes back what `get_params` gave. A saved list of
# parameters may lack the others.
_LISTED = {"null", *_OF_PERMUTATION} - {"null__match_groups"}
# The values and the multiply-adds that a display may spend on one attribute.
_SHOWN_VALUES = 2**20
_SHOWN_WORK = 2**27


class EstimatorWithNull(BaseEstimator):
    """An estimator with a `null` that may be None, and with costly properties."""

    null: Any
    # Whether this is one of the four pointwise tests, and which.
    _kind: Kind | None = None
    # The names of the nulls that a hint may suggest.
    _null_for_any_design = "PermutationNull"
    _other_nulls: tuple[str, ...] = ()

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Get parameters. Those like ``null__scheme`` are there by default too."""
        params = super().get_params(deep)
        if deep and isinstance(self.null, AutoNull | None):
            return _OF_AUTO | _OF_PERMUTATION | params
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters. Those like ``null__n_jobs`` work when `null` is None too.

        One that `AutoNull` has keeps the method. Any other, such as ``null__scheme``,
        gives the test a `PermutationNull`.
        """
        for name in params.keys() - self.get_params(False).keys():
            if text := hint(self, name):
                raise ValueError(text)
        null = params.get("null", self.null)
        if isinstance(null, AutoNull | None):
            params = _for_default_null(null, params)
        elif any(name.startswith("null__") for name in params):
            params["null"] = copy.copy(null)  # as one null may serve several tests
            if params.keys() >= _LISTED and "n_resamples" not in vars(null):
                params.pop("null__n_resamples", None)
        return super().set_params(**params)

    def __getstate__(self) -> dict[str, Any]:
        return store_test(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(open_test(state, self._kind))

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


def _for_default_null(null: AutoNull | None, params: dict[str, Any]) -> dict[str, Any]:
    """The parameters of a call, with the null that those like ``null__n_jobs`` need."""
    if params.keys() >= _LISTED:  # whose defaults then ask for nothing
        defaults = _OF_PERMUTATION | (_OF_AUTO if null is None else {})
        params = {
            name: value
            for name, value in params.items()
            if name not in defaults or repr(value) != repr(defaults[name])
        }
    if not any(name.startswith("null__") for name in params):
        return params
    auto = AutoNull() if null is None else copy.copy(null)
    if params.keys().isdisjoint(_OF_PERMUTATION):
        return params | {"null": auto}
    others = dict(params)
    auto.n_resamples = others.pop("null__n_resamples", auto.n_resamples)
    return others | {"null": auto._permutation()}
