"""A main effect, an interaction or a trend in a factorial design, with Type II sums.

Everything here is about the k cells, which are the groups, in the order of their
labels.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._input.factors import Factor, find_factor
from .._utils.linalg import basis
from .._utils.text import joined
from .._utils.typing import Array


@dataclass(frozen=True, eq=False)
class FactorialTerm:
    """A term, given every other term that does not contain it."""

    factors: tuple[Factor, ...]  # all those of the design
    members: tuple[int, ...]  # the indices of the term's own
    trend: bool  # whether those that have scores enter linearly

    @property
    def name(self) -> str:
        """As in "group:task"."""
        return ":".join(self.factors[i].name for i in self.members)

    def is_linear(self, index: int) -> bool:
        """Tell whether this factor enters the term linearly."""
        has_scores = self.factors[index].scores is not None
        return self.trend and has_scores and index in self.members

    @property
    def has_slope(self) -> bool:
        """Whether any factor enters the term linearly."""
        return any(map(self.is_linear, self.members))

    @cached_property
    def reduced(self) -> Array:
        """An orthonormal basis of the model without the term, of shape (k, p).

        A term that does not contain this one lacks at least one of its factors. So
        those terms together span the combinations of all factors but one of these.
        """
        everything = range(len(self.factors))
        blocks = [
            self._indicators([i for i in everything if i != dropped])
            for dropped in self.members
        ]
        return basis(np.hstack(blocks))

    @cached_property
    def columns(self) -> Array:
        """An orthonormal basis of what the term adds to that, of shape (k, df)."""
        columns = self._indicators([i for i in self.members if not self.is_linear(i)])
        for index in filter(self.is_linear, self.members):
            factor = self.factors[index]
            assert factor.scores is not None
            scores = factor.scores - factor.scores.min()
            columns = columns * (scores / (scores.max() or 1))[factor.codes, None]
        return basis(columns - self.reduced @ (self.reduced.T @ columns))

    @property
    def df(self) -> int:
        """Its degrees of freedom."""
        return int(self.columns.shape[1])

    def levels_code(self, indices: list[int] | tuple[int, ...]) -> Array:
        """For each cell, the number of its combination of these factors' levels."""
        codes = np.zeros(len(self.factors[0].codes), dtype=int)
        for index in indices:
            factor = self.factors[index]
            joint = codes * len(factor.levels) + factor.codes
            codes = np.unique(joint, return_inverse=True)[1]
        return codes

    def _indicators(self, indices: list[int]) -> Array:
        """A column for each combination of these factors' levels that occurs."""
        codes = self.levels_code(indices)
        return (codes[:, None] == np.arange(codes.max() + 1)).astype(float)


def find_term(
    factors: tuple[Factor, ...], name: str | None, trend: bool
) -> FactorialTerm | None:
    """The term that the parameters of `Levene` ask for; None for all groups at once."""
    if name is None and not trend:
        return None
    names = [factor.name for factor in factors]
    if name is None and len(factors) > 1:
        raise ValueError(
            f"trend=True needs a term, since y has several factors: {names}. Name the "
            "one with the trend, or test all terms with factorial_tests."
        )
    if name is None or name in names:
        parts = [names[0] if name is None else name]
    else:
        parts = [part if part in names else part.strip() for part in name.split(":")]
    members = tuple(find_factor(factors, part, f"term={name!r}") for part in parts)
    if len(set(members)) < len(members):
        raise ValueError(f"term={name!r} names a factor twice. Name each one once.")

    term = FactorialTerm(factors, members, trend)
    if trend and all(factors[i].scale == "nominal" for i in members):
        raise without_order(repr(term.name))
    if not term.df:
        raise _untestable(term)
    return term


def without_order(names: str) -> ValueError:
    """The error for a trend in factors that have no order."""
    return ValueError(
        f"trend=True needs a numeric or an ordered factor, but there is none in {names}"
        ". Give its levels as numbers, or an order with pandas.Categorical(values, "
        "categories=[...], ordered=True) or polars.Enum. Or leave trend at False, to "
        "test for any difference between the levels."
    )


def _untestable(term: FactorialTerm) -> ValueError:
    for index in term.members:
        factor = term.factors[index]
        if len(factor.levels) == 1:
            return ValueError(
                f"The term {term.name!r} cannot be tested, since {factor.name!r} has "
                f"only one level, {factor.levels[0]!r}. Drop that column from y."
            )
    n_cells = len(term.factors[0].codes)
    n_combinations = np.prod([float(len(factor.levels)) for factor in term.factors])
    testable = [
        f"term={factor.name!r}"
        for index, factor in enumerate(term.factors)
        if FactorialTerm(term.factors, (index,), trend=False).df
    ]
    remedy = "Levene() compares the combinations that occur."
    if testable:
        remedy += f" You can also test {joined(testable, 'or')}."
    return ValueError(
        f"The term {term.name!r} cannot be tested, since empty cells confound it with "
        f"the other terms: only {n_cells:,} of the {n_combinations:,.0f} combinations "
        f"of the factors have curves. {remedy}"
    )
