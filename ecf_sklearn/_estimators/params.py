"""How a test meets scikit-learn's handling of parameters, pickles and displays."""

import copy
from typing import Any, Self

from sklearn.base import BaseEstimator

from .._nulls.auto import AutoNull
from .._pointwise_anova import Kind
from .._stored import open_test, store_test
from .hints import hint, hint_for_default_null

# The values and the multiply-adds that a display may spend on one attribute.
_SHOWN_VALUES = 2**20
_SHOWN_WORK = 2**27


class EstimatorWithNull(BaseEstimator):
    """An estimator with a `null` that may be None, and with costly properties."""

    null: Any
    # Whether this is one of the four pointwise tests, and which.
    _kind: Kind | None = None
    # The names of the nulls that a hint may suggest, beside `PermutationNull`.
    _other_nulls: tuple[str, ...] = ()

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Get parameters. Without a `null`, those of `AutoNull` are there too."""
        params = super().get_params(deep)
        if deep and self.null is None:
            of_auto = AutoNull().get_params().items()
            params |= {f"null__{name}": value for name, value in of_auto}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters. Without a `null`, ``null__n_jobs`` and the like still work.

        They are the settings of `AutoNull`, and none of them changes the method.
        """
        for name in params.keys() - self.get_params(False).keys():
            if text := hint(self, name):
                raise ValueError(text)
        of_null = [
            name.removeprefix("null__") for name in params if name.startswith("null__")
        ]
        if of_null:
            null = params.get("null", self.null)
            # A copy, as one null may serve several tests.
            params["null"] = AutoNull() if null is None else copy.copy(null)
        if isinstance(params.get("null"), AutoNull):
            for name in of_null:
                if text := hint_for_default_null(self, name):
                    raise ValueError(text)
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
