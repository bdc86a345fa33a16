"""A test's parameters, checked."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from .._input.formula import Regressing
from .._nulls.auto import AutoNull
from .._nulls.base import Null
from .._pointwise_anova import Kind
from .._results.maps.base import Fitted, StatisticMap
from .._results.procedure import Hypothesis, Procedure
from .._sample import Sample
from .._statistics.base import Statistic
from .._utils.checks import check_option, check_real, check_seed
from .._utils.typing import Seed
from .method import Choice
from .steps import step_as_code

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
    def _hypothesis(self) -> Hypothesis: ...

    @property
    def _kind(self) -> Kind | None: ...

    @property
    def _regressing(self) -> Regressing | None: ...

    def _n_parts(self) -> int: ...

    def _make_map(self, statistic: Any, fitted: Fitted) -> StatisticMap | None: ...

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
    statistic_class : type or None
        What `make_statistic` returns, unless a user wrote it.
    regressing : Regressing or None
        How it reads `y`, if it has a model of the spread.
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
        check_option("nan_policy", self.nan_policy, ("raise", "omit"))
        seed = getattr(self.null, "random_state", None)
        self.seed = test.random_state if seed is None else seed

        params = test.get_params(deep=False)
        self.own = {name: each for name, each in params.items() if name not in _SHARED}
        self.statistic_class = _statistic_class(test)
        self.regressing = test._regressing
        result = getattr(test, "_result", None)
        self.fitted: Sample | None = None if result is None else result.measured

    @property
    def smallest_pvalue(self) -> float:
        """The one that a huge difference usually gets, as known before a fit."""
        return self.null._smallest_pvalue() * self.n_parts

    @property
    def n_parts(self) -> int:
        """The number of parts whose smallest p-value the test takes."""
        return self.test._n_parts()

    def procedure(self, choice: Choice) -> Procedure:
        """The part that these settings decide, under the null that was chosen."""
        cls = type(self.test)
        # A parameter whose default stands on the class is named only if it differs.
        named = {
            name: value
            for name, value in (self.own | {"variation": self.variation}).items()
            if repr(value) != repr(getattr(cls, name, ...))
        }
        listed = ", ".join(f"{name}={value!r}" for name, value in named.items())
        return Procedure(
            test=cls.__name__,
            title=f"{cls.__name__}({listed})" if named else cls.__name__,
            parameters={name: _plain(value) for name, value in named.items()},
            hypothesis=self.test._hypothesis,
            method=choice.null._method,
            reason=choice.reason,
            steps=tuple(map(step_as_code, self.steps)),
        )


def _checked_null(null: object) -> Null | AutoNull:
    if null is None:
        return AutoNull()
    if not isinstance(null, Null | AutoNull):
        raise TypeError(
            "null must be None or an instance such as PermutationNull(999), "
            "AutoNull(999), BootstrapNull(), ChiSquareNull() or AsymptoticNull(); "
            f"got {null!r}."
        )
    null._check_params()
    return null


def _statistic_class(test: Any) -> type[Statistic] | None:
    """As declared beside the `make_statistic` that it runs, which may be overridden."""
    owner = next(each for each in type(test).__mro__ if "make_statistic" in vars(each))
    return test._statistic_class if "_statistic_class" in vars(owner) else None


def _plain(value: Any) -> Any:
    """A number or None as it is, and anything else as text, for any pickle to hold."""
    if isinstance(value, np.generic):
        value = value.item()
    return value if isinstance(value, int | float | None) else str(value)
