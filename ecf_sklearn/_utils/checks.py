"""Checks of parameters, and the stated limits."""

import math
from collections.abc import Callable, Collection
from functools import wraps
from numbers import Integral, Real
from typing import Any, cast

import numpy as np

from .typing import Array, Function

MAX_REPLICATES = 10**8
MAX_SURFACE_BYTES = 8 * 2**30
MAX_POINTS = 50_000_000
MAX_CURVE_BYTES = 2**40
MAX_GROUPS = 5000
MAX_PAIRS = 100_000
MAX_COVARIATE_COLUMNS = 2000
MAX_COVARIATE_BYTES = 2 * 2**30
MAX_SPARSE_BYTES = 2 * 2**30  # of a pivoted X, if little of it was measured


def check_count(name: str, value: Any, low: int = 1, high: int | None = None) -> None:
    """Require a whole number within bounds."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an int of at least {low}; got {value!r}.")
    if int(value) < low:
        raise ValueError(f"{name} must be at least {low}; got {value}.")
    if high is not None and int(value) > high:
        raise ValueError(f"{name}={value} is past the limit of {high:,}. Use fewer.")


def check_confidence(confidence: Any, n_resamples: Any, most: int) -> int:
    """Check both, and give the rank of the critical replicate, counting from 0."""
    check_real("confidence", confidence, 0.5, 1)
    least = math.ceil(round(1 / (1 - confidence), 9)) - 1
    check_count(f"At confidence={confidence}, n_resamples", n_resamples, least)
    check_count("n_resamples", n_resamples, high=most)
    return math.ceil(round(float(confidence * (n_resamples + 1)), 9)) - 1


def check_real(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf
) -> None:
    """Require a number strictly between the bounds."""
    message = f"{name} must be a number above {low} and below {high}; got {value!r}."
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(message)
    if not low < float(value) < high:
        raise ValueError(message)


def check_components(n_components: Any) -> int | float:
    """Return a number of components as an int, or a share of variance as a float."""
    if isinstance(n_components, Integral):
        check_count("n_components", n_components)
        return int(n_components)
    check_real("As a share of the variance, n_components", n_components, 0, 1)
    return float(n_components)


def check_option(name: str, value: Any, options: Collection[str | None]) -> None:
    """Require one of the options."""
    if not isinstance(value, str | None) or value not in options:
        choices = ", ".join(map(repr, options))
        raise ValueError(f"{name} must be one of {choices}; got {value!r}.")


def check_flag(name: str, value: Any) -> None:
    """Require True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {value!r}.")


def check_execution(n_jobs: Any, verbose: Any = 0) -> None:
    """Check the two parameters that say how a long job runs."""
    is_int = isinstance(n_jobs, Integral) and not isinstance(n_jobs, bool)
    if n_jobs is not None and (not is_int or n_jobs == 0):
        raise ValueError(
            f"n_jobs must be None or a nonzero int (-1 for all cores); got {n_jobs!r}."
        )
    if not isinstance(verbose, bool):
        check_count("verbose", verbose, low=0)


def check_group_sizes(group_sizes: Any) -> Array:
    """Return the sizes of two or more groups as an array."""
    if np.ndim(group_sizes) != 1 or len(group_sizes) < 2:
        raise ValueError(
            "group_sizes must list the sizes of at least two groups, such as "
            f"(20, 30); got {group_sizes!r}."
        )
    for size in group_sizes:
        check_count("Each of group_sizes", size, low=2)
    return np.array(group_sizes, dtype=np.int64)


def check_surfaces_fit(n_points: int, n_surfaces: int = 1) -> None:
    """Refuse J×J results past the limit, before they are allocated."""
    needed = 8 * int(n_surfaces) * int(n_points) ** 2
    if needed > MAX_SURFACE_BYTES:
        raise ValueError(
            f"This result holds {n_surfaces} × {n_points:,} × {n_points:,} values and "
            f"needs {needed / 2**30:,.1f} GiB of memory, past the limit of "
            f"{MAX_SURFACE_BYTES // 2**30} GiB. Use fewer points, such as "
            "np.asarray(X)[:, ::10]."
        )


def check_seed(random_state: Any) -> None:
    """Require one of the accepted kinds of `random_state`."""
    if isinstance(random_state, np.random.RandomState | np.random.Generator | None):
        return
    if not isinstance(random_state, Integral):
        raise TypeError(
            "random_state must be None, an int, a RandomState or a Generator; "
            f"got {random_state!r}."
        )
    check_count("random_state", random_state, low=0)


def draw_seed(random_state: Any) -> int:
    """Reduce a `random_state` to one int that workers can share."""
    check_seed(random_state)
    if isinstance(random_state, Integral):
        return int(random_state)
    source = np.random.default_rng() if random_state is None else random_state
    return int.from_bytes(source.bytes(16), "little")


def refusing(hint: Callable[[Any, str], str | None]) -> Callable[[Function], Function]:
    """Answer some keywords that a function lacks with a hint, keeping its signature.

    `hint` takes the function's first argument, such as ``self``, and a keyword.
    """

    def decorate(function: Function) -> Function:
        @wraps(function)
        def checked(*args: Any, **keywords: Any) -> Any:
            for name in keywords:
                if text := hint(args[0] if args else None, name):
                    raise TypeError(text)
            return function(*args, **keywords)

        return cast(Function, checked)

    return decorate


def _hint_for_groups(_: Any, name: str) -> str | None:
    if name != "groups":
        return None
    return (
        "The name here is subjects: subjects=... takes the subject IDs, and y holds "
        "the groups to compare."
    )


not_groups = refusing(_hint_for_groups)
