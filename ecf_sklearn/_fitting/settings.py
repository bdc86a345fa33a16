"""A test's parameters, checked."""

from collections.abc import Sequence
from typing import Any, Protocol

from .._nulls.base import Null
from .._nulls.default import DefaultNull
from .._sample import Sample
from .._statistics.base import Statistic
from .._terms import Kind
from .._utils.checks import check_option, check_real, check_seed
from .._utils.typing import Seed

_SHARED = ("null", "grid", "alpha", "random_state", "variation", "nan_policy")


class Test(Protocol):
    """What a fit needs of a `CovarianceTest`, which is built on this folder."""

    null: Any  # as the user gave it, as is the grid
    grid: Any
    alpha: float
    random_state: Seed
    variation: str
    nan_policy: str
    _is_a_part: bool

    @property
    def _kind(self) -> Kind | None: ...

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """As in scikit-learn."""

    def make_statistic(self, sample: Sample) -> Statistic:
        """Bind the test's statistic to a sample."""


class Settings:
    """All that the tools may know of a test that is yet to be run, after `steps`.

    Attributes
    ----------
    own : dict
        The parameters that shape the statistic.
    fitted : Sample or None
        The curves of the test's last fit.
    """

    def __init__(self, test: Test, steps: Sequence[Any] = ()) -> None:
        self.null = _checked_null(test.null)
        check_real("alpha", test.alpha, 0, 1)
        check_seed(test.random_state)
        check_option("variation", test.variation, ("total", "within"))
        self.test = test
        self.steps = steps
        self.alpha = test.alpha
        self.grid = test.grid
        self.variation = test.variation
        self.kind = test._kind
        self.is_a_part = test._is_a_part
        self.nan_policy = test.nan_policy
        # A user's own test may have other values, and heed them itself.
        if self.kind or type(test).__module__.startswith("ecf_sklearn."):
            check_option("nan_policy", self.nan_policy, ("raise", "omit"))
        seed = getattr(self.null, "random_state", None)
        self.seed = test.random_state if seed is None else seed

        params = test.get_params(deep=False)
        self.own = {name: each for name, each in params.items() if name not in _SHARED}
        self.title = _title(type(test), self.own | {"variation": self.variation})
        result = getattr(test, "_result", None)
        self.fitted: Sample | None = None if result is None else result.measured


def _checked_null(null: object) -> Null | DefaultNull:
    if null is None:
        return DefaultNull()
    if isinstance(null, DefaultNull):  # which `pairwise_tests` may have set
        return null
    if not isinstance(null, Null):
        raise TypeError(
            "null must be None or an instance such as PermutationNull(999), "
            f"BootstrapNull(), ChiSquareNull() or AsymptoticNull(); got {null!r}."
        )
    null._check_params()
    return null


def _title(cls: type, params: dict[str, Any]) -> str:
    """A parameter whose default stands on the class is named only if it differs."""
    listed = [
        f"{name}={value!r}"
        for name, value in params.items()
        if repr(value) != repr(getattr(cls, name, ...))
    ]
    return cls.__name__ + (f"({', '.join(listed)})" if listed else "")
