"""Type aliases used across the package."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])
Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None
