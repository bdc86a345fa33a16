"""A test's parameters, checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._nulls.base import Null
from .._nulls.default import DefaultNull
from .._terms import Kind
from .._utils.checks import check_option, check_real, check_seed
from .._utils.typing import Seed

_SHARED = ("null", "grid", "alpha", "random_state", "variation", "nan_policy")


@dataclass(frozen=True, eq=False)
class Settings:
    """All that the tools may know of a test that is yet to be run."""

    test: Any
    steps: Sequence[Any]  # the transformers before it
    title: str
    kind: Kind | None  # None unless the test is one of the four pointwise ones
    null: Null | DefaultNull
    grid: Any
    alpha: float
    seed: Seed
    variation: str
    nan_policy: str
    own: dict[str, Any]  # the parameters that shape the statistic, beyond the sample


def settings_of(test: Any, steps: Sequence[Any] = ()) -> Settings:
    """Check the parameters that all tests have."""
    null = test.null
    if null is None:
        null = DefaultNull()
    elif isinstance(null, Null):
        null._check_params()
    elif not isinstance(null, DefaultNull):  # which `pairwise_tests` may have set
        raise TypeError(
            "null must be None or an instance such as PermutationNull(999), "
            f"BootstrapNull(), ChiSquareNull() or AsymptoticNull(); got {null!r}."
        )
    check_real("alpha", test.alpha, 0, 1)
    check_seed(test.random_state)
    check_option("variation", test.variation, ("total", "within"))
    nan_policy = getattr(test, "nan_policy", "raise")
    if test._kind:  # a user's own test may have other values, and handle them itself
        check_option("nan_policy", nan_policy, ("raise", "omit"))

    params = test.get_params(deep=False)
    own = {name: value for name, value in params.items() if name not in _SHARED}
    shown = own | ({} if test.variation == "total" else {"variation": test.variation})
    listed = ", ".join(f"{name}={value!r}" for name, value in shown.items())
    seed = getattr(null, "random_state", None)
    return Settings(
        test=test,
        steps=steps,
        title=type(test).__name__ + (f"({listed})" if listed else ""),
        kind=test._kind,
        null=null,
        grid=test.grid,
        alpha=test.alpha,
        seed=test.random_state if seed is None else seed,
        variation=test.variation,
        nan_policy=nan_policy,
        own=own,
    )
