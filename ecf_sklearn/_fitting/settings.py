"""A test's parameters, checked."""

from collections.abc import Iterator, Sequence
from typing import Any

from .._input.rows import Data
from .._nulls.base import Null
from .._nulls.default import DefaultNull
from .._terms import Kind
from .._utils.checks import check_option, check_real, check_seed
from .._utils.warnings import Notice, caution

_SHARED = ("null", "grid", "alpha", "random_state", "variation", "nan_policy")
_WITHOUT = {
    "subjects": "takes the curves as independent",
    "covariates": "adjusts for nothing",
}


class Settings:
    """All that the tools may know of a test that is yet to be run, after `steps`."""

    def __init__(self, test: Any, steps: Sequence[Any] = ()) -> None:
        self.null = null = DefaultNull() if test.null is None else test.null
        if isinstance(null, Null):
            null._check_params()
        elif not isinstance(null, DefaultNull):  # which `pairwise_tests` may have set
            raise TypeError(
                "null must be None or an instance such as PermutationNull(999), "
                f"BootstrapNull(), ChiSquareNull() or AsymptoticNull(); got {null!r}."
            )
        check_real("alpha", test.alpha, 0, 1)
        check_seed(test.random_state)
        check_option("variation", test.variation, ("total", "within"))
        self.test, self.steps, self.alpha = test, steps, test.alpha
        self.grid, self.variation = test.grid, test.variation
        self.kind: Kind | None = test._kind
        self.nan_policy = getattr(test, "nan_policy", "raise")
        if self.kind:  # a user's own test may have other values, and heed them itself
            check_option("nan_policy", self.nan_policy, ("raise", "omit"))
        seed = getattr(null, "random_state", None)
        self.seed = test.random_state if seed is None else seed

        params = test.get_params(deep=False)  # of which these shape the statistic:
        self.own = {name: each for name, each in params.items() if name not in _SHARED}
        # A parameter whose default stands on the class is named only if it differs.
        listed = ", ".join(
            f"{name}={value!r}"
            for name, value in (self.own | {"variation": self.variation}).items()
            if repr(value) != repr(getattr(type(test), name, ...))
        )
        self.title = type(test).__name__ + (f"({listed})" if listed else "")

    def forgotten(self, data: Data | None, remedy: str = "") -> Iterator[Notice]:
        """What the test was fitted with, and a tool that runs it again has not got."""
        if not (fitted := getattr(self.test, "_result", None)):
            return
        for name, effect in _WITHOUT.items():
            if (
                getattr(fitted.sample, name) is not None
                and getattr(data, name, None) is None
            ):
                yield caution(
                    f"forgotten {name}",
                    f"The test was fitted with {name}, but this call has none and "
                    f"{effect}. {remedy or f'Pass {name} here too.'}",
                )
