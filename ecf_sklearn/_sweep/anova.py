"""From each group's sum of products to SSB and SSE.

SSB is a sum of squared contrasts of the S_i, and SSE = Q − Σ c_i S_i².

The steps work on a stack of planes, with a row for each quantity and a column for each
point. Its first k rows hold the S_i, the next k are spare, and then come any parts of
Q. The steps leave SSB and SSE in the rows `results`.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from .._utils.linalg import group_contrasts
from .._utils.typing import Array
from .steps import Step, combination_step


class ByContrasts:
    """Turn the S_i into k combinations whose squares give both SSB and Σ c_i S_i².

    That takes few passes, but k² operations a point. If `from_total`, the last S row
    holds Σ S_i instead.
    """

    results = slice(0, 2)

    def __init__(
        self, sizes: Array, n_fourths: int, dtype: DTypeLike, from_total: bool
    ) -> None:
        k = len(sizes)
        dof = sizes - 1.0
        self.n_planes = 2 * k + n_fourths
        # In terms of the covariances γ_i, Σ c_i S_i² = Σ (n_i − 2) γ_i². That is the
        # square of one weighted mean, and a rest that depends only on the contrasts.
        weights = sizes - 2.0
        contrasts = group_contrasts(sizes)
        mean = weights / np.sqrt(max(weights.sum(), 1))
        back = contrasts / dof  # from contrasts to covariances, up to a constant
        rest = back @ (np.diag(weights) - np.outer(mean, mean)) @ back.T
        shares, rotation = np.linalg.eigh(rest)
        combinations = np.vstack([rotation.T @ contrasts, mean]) / dof
        if from_total:
            combinations[:, :-1] -= combinations[:, -1:]
        self._combinations = combinations.astype(dtype)
        self._mix = np.zeros((2, k + n_fourths), dtype)
        self._mix[0, : k - 1] = 1
        self._mix[1] = np.r_[-shares, -1, np.ones(n_fourths)]

    def steps(self, planes: Array) -> Iterator[Step]:
        """Bind the steps to a stack of planes."""
        k = len(self._combinations)
        combined = planes[k : 2 * k]
        yield combination_step(self._combinations, planes[:k], combined)
        yield partial(np.square, combined, combined)
        yield combination_step(self._mix, planes[k:], planes[self.results])


class ByDeviations:
    """Square the S_i and their deviations from the pool: more passes, but no k²."""

    def __init__(self, sizes: Array, n_fourths: int, dtype: DTypeLike) -> None:
        k = len(sizes)
        dof = sizes - 1.0
        self.n_planes = 2 * k + n_fourths + 2
        self.results = slice(-2, None)
        self._shares = (dof / dof.sum()).astype(dtype)[:, None]
        self._mix = np.zeros((2, 2 * k + n_fourths), dtype)
        self._mix[0, k : 2 * k] = 1 / dof
        self._mix[1] = np.r_[-(sizes - 2) / dof**2, np.zeros(k), np.ones(n_fourths)]

    def steps(self, planes: Array) -> Iterator[Step]:
        """Bind the steps to a stack of planes."""
        k = len(self._shares)
        sums = planes[:k]
        gaps = planes[k : 2 * k]
        total = planes[-1:]
        yield combination_step(np.ones_like(self._shares.T), sums, total)
        yield partial(np.multiply, self._shares, total, gaps)
        yield partial(np.subtract, sums, gaps, gaps)
        yield partial(np.square, planes[: 2 * k], planes[: 2 * k])
        yield combination_step(self._mix, planes[:-2], planes[self.results])
