"""A main effect, an interaction or a trend in a model, with Type II sums of squares.

The design matrix has a row for each group, or with continuous columns or covariates one
for each curve. The factors' codes follow those rows. A term spans what it does in R,
except that a number which is only adjusted for enters as levels, or as a spline.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from .._input.factors import Factor
from .._input.formula import parse_model, parse_term, quoted
from .._utils.checks import MAX_COVARIATE_BYTES
from .._utils.linalg import basis
from .._utils.text import joined, joined_up_to
from .._utils.typing import Array

Members = tuple[int, ...]  # a term's factors, by their indices
_CALL = re.compile(r"(C|factor|log)\(\w+\)")  # which a term has as a model does


@dataclass(frozen=True, eq=False)
class Term:
    """A term, given every other term of the model that does not contain it."""

    factors: tuple[Factor, ...]  # all those of the design
    members: Members
    trend: bool  # whether those of its own that have scores enter linearly
    model: tuple[Members, ...] | None = None  # None for the full factorial
    covariates: Array | None = None  # further columns of the model
    # By the index of a continuous factor, the columns of its main effect at each level.
    splines: dict[int, Array] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """As in "group:task"."""
        return ":".join(self.factors[i].name for i in self.members)

    def is_linear(self, index: int) -> bool:
        """Tell whether this factor enters the model linearly.

        One that forms cells does so only in this term, and as categories in the others.
        """
        factor = self.factors[index]
        is_own_trend = self.trend and index in self.members
        return factor.is_continuous or (is_own_trend and factor.scores is not None)

    @property
    def has_slope(self) -> bool:
        """Whether any factor enters the term linearly."""
        return any(map(self.is_linear, self.members))

    @property
    def n_rows(self) -> int:
        """Those of the design matrix."""
        return len(self.factors[0].codes)

    @property
    def is_of_the_groups(self) -> bool:
        """Whether it is any difference between the cells."""
        return len(self.factors) == 1 and not self.has_slope

    @cached_property
    def others(self) -> list[Members]:
        """The terms that it is adjusted for. Each also spans those that it covers."""
        if self.model is not None:
            return [each for each in self.model if not set(self.members) <= set(each)]
        # A term that does not contain this one lacks at least one of its factors.
        everything = set(range(len(self.factors)))
        return [tuple(everything - {dropped}) for dropped in self.members]

    @cached_property
    def reduced(self) -> Array:
        """An orthonormal basis of the model without the term, of shape (n_rows, p)."""
        blocks = [
            self._block(each, self._continuous(each)) for each in [(), *self.others]
        ]
        for index, spline in self.splines.items():
            if self._covers((index,), lines={index}):
                blocks.append(spline[self.factors[index].codes])
        if self.covariates is not None:
            blocks.append(self.covariates)
        return basis(np.hstack(blocks))

    @cached_property
    def own_columns(self) -> Array:
        """The term's, with some of the terms that it contains."""
        return self._block(self.members, list(filter(self.is_linear, self.members)))

    def products(self) -> Array:
        """The columns of all the model's interactions with a continuous factor."""
        terms = self.model or [tuple(range(len(self.factors)))]
        blocks = [
            self._block(each, lines, with_margins=True)
            for each in terms
            if len(each) > 1 and (lines := self._continuous(each))
        ]
        return np.hstack([np.empty((self.n_rows, 0)), *blocks])

    def adjusted_levels(self) -> Iterator[Array]:
        """Each row's level in each of the `others`, as far as that is categorical."""
        for each in [(), *self.others]:
            yield self.levels_code([i for i in each if i not in self._continuous(each)])

    def _continuous(self, indices: Sequence[int]) -> list[int]:
        return [index for index in indices if self.factors[index].is_continuous]

    def _covers(self, indices: Sequence[int], lines: set[int]) -> bool:
        """Tell whether the other terms span this one, in which these are linear."""
        if self.model is None:
            return not set(self.members) <= set(indices)
        return not indices or any(
            set(indices) <= set(each) and set(self._continuous(each)) <= lines
            for each in self.others
        )

    def has_margins(self, indices: Sequence[int], linear: Sequence[int]) -> bool:
        """Tell whether the model has a term without any of its lines too.

        If so, it does not matter where the 0 of those lines is.
        """
        if self.model is None:
            return True
        for count in range(len(linear)):
            for kept in map(set, combinations(linear, count)):
                margin = [i for i in indices if i in kept or i not in linear]
                if not self._covers(margin, kept):
                    return False
        return True

    @cached_property
    def columns(self) -> Array:
        """An orthonormal basis of what those add to `reduced`: (n_rows, df)."""
        own = self.own_columns
        return basis(own - self.reduced @ (self.reduced.T @ own))

    @property
    def df(self) -> int:
        """Its degrees of freedom."""
        return int(self.columns.shape[1])

    def levels_code(self, indices: Sequence[int]) -> Array:
        """For each row, the number of its combination of these factors' levels."""
        codes = np.zeros(self.n_rows, dtype=int)
        for index in indices:
            factor = self.factors[index]
            joint = codes * len(factor.levels) + factor.codes
            codes = np.unique(joint, return_inverse=True)[1]
        return codes

    def scaled(self, index: int, from_zero: bool = False) -> Array:
        """A factor's score in each row over their range, from the least or from 0."""
        factor = self.factors[index]
        assert factor.scores is not None
        scores = factor.scores / 2  # so that none overflows
        origin = 0 if from_zero else scores.min()
        return ((scores - origin) / (np.ptp(scores) or 1))[factor.codes]

    def _block(
        self, indices: Sequence[int], linear: Sequence[int], with_margins: bool = False
    ) -> Array:
        """An indicator of each combination of levels, times the lines' product."""
        codes = self.levels_code([i for i in indices if i not in linear])
        width = (int(codes.max()) + 1) * 2 ** len(linear)
        most = min(self.n_rows, MAX_COVARIATE_BYTES // (8 * self.n_rows))
        if width > most and self._continuous(linear):
            raise _too_large(self, width)
        columns = (codes[:, None] == np.arange(codes.max() + 1)).astype(float)
        with_margins = with_margins or self.has_margins(indices, linear)
        for index in linear:
            line = self.scaled(index, from_zero=not with_margins)[:, None]
            product = columns * line / (np.abs(line).max() or 1)
            columns = np.hstack([columns, product]) if with_margins else product
        return columns


def terms_of(
    factors: tuple[Factor, ...], model: str | None
) -> tuple[Members, ...] | None:
    """Those of a model's text; None for the full factorial."""
    if model is None:
        return None
    return parse_model(model, [factor.name for factor in factors])


def all_members(n_factors: int) -> list[Members]:
    """The main effects, and then the interactions of two, three and more factors."""
    sizes = range(1, n_factors + 1)
    return [each for size in sizes for each in combinations(range(n_factors), size)]


def find_term(
    factors: tuple[Factor, ...],
    name: str | None,
    trend: bool,
    model: str | None = None,
) -> Term:
    """The term that the parameters of `Levene` ask for."""
    terms = terms_of(factors, model)
    members = (
        _only_term(factors, terms)
        if name is None
        else parse_term(name, [factor.name for factor in factors])
    )
    term = Term(factors, members, trend, model=terms)
    if terms is not None and tuple(sorted(members)) not in terms:
        raise ValueError(
            f"term={name!r} is not in model={model!r}, whose terms are "
            f"{_listed(factors, terms)}. Test one of those, or add it to the model."
        )
    is_regression = terms is not None or any(each.is_continuous for each in factors)
    could_trend = range(len(factors)) if is_regression else members
    if trend and all(factors[i].scale == "nominal" for i in could_trend):
        raise without_order(joined(repr(factors[i].name) for i in could_trend))
    return term


def term_text(factors: tuple[Factor, ...], members: Members) -> str:
    """As `Levene` takes it."""
    names = (factors[i].name for i in members)
    return ":".join(name if _CALL.fullmatch(name) else quoted(name) for name in names)


def _listed(factors: tuple[Factor, ...], terms: Sequence[Members]) -> str:
    return joined_up_to([repr(term_text(factors, each)) for each in terms])


def _only_term(factors: tuple[Factor, ...], terms: Sequence[Members] | None) -> Members:
    if terms is not None and len(terms) > 1:
        raise ValueError(
            f"The model has several terms, {_listed(factors, terms)}. Name one as "
            "term, or test them all with factorial_tests."
        )
    if terms is None and len(factors) > 1:
        raise ValueError(
            "trend=True needs a term, since y has several factors: "
            f"{[factor.name for factor in factors]}. Name the one with the trend, or "
            "test all terms with factorial_tests."
        )
    return terms[0] if terms else (0,)


def without_order(names: str) -> ValueError:
    """The error for a trend in factors that have no order."""
    return ValueError(
        f"trend=True needs a numeric or an ordered factor, but there is none in {names}"
        ". Give its levels as numbers, or an order with pandas.Categorical(values, "
        "categories=[...], ordered=True) or polars.Enum. Or leave trend at False, to "
        "test for any difference between the levels."
    )


def _main_effects(term: Term) -> str:
    text = " + ".join(quoted(factor.name) for factor in term.factors)
    return f"model={text!r}"


def _too_large(term: Term, width: int) -> ValueError:
    return ValueError(
        f"The model for the term {term.name!r} would have {width:,} columns or more, "
        f"for {term.n_rows:,} curves. Choose fewer interactions, as with "
        f"{_main_effects(term)}."
    )


def untestable(term: Term) -> ValueError:
    """The error for a term without degrees of freedom."""
    factors = term.factors
    for index in term.members:
        factor = factors[index]
        if len(factor.levels) == 1:
            return ValueError(
                f"The term {term.name!r} cannot be tested, since {factor.name!r} has "
                f"only one level, {factor.levels[0]!r}. Drop that column from y."
            )
    main_effects = tuple((index,) for index in range(len(factors)))
    others = term.model or main_effects
    testable = [
        f"term={term_text(factors, each)!r}"
        for each in others
        if each != term.members and replace(term, members=each).df
    ]
    is_plain = term.model is None and term.covariates is None
    if is_plain and not any(factor.is_continuous for factor in factors):
        n_combinations = np.prod([float(len(factor.levels)) for factor in factors])
        cause = (
            f"empty cells confound it with the other terms: only {term.n_rows:,} of "
            f"the {n_combinations:,.0f} combinations of the factors have curves"
        )
        remedies = ["Levene() compares the combinations that occur."]
    else:
        cause = "in this design the other terms or the covariates determine it"
        remedies = []

    if len(term.members) == 1 and replace(term, model=main_effects).df:
        remedies.append(f"It can be tested with {_main_effects(term)}.")
    elif nested := _nested_in(term):
        outer = quoted(term.name)
        remedies.append(
            f"Since {nested!r} is nested in it, write "
            f"'{outer} + {outer}:{quoted(nested)}' in the model."
        )
    elif not remedies:
        remedies.append("Leave one of them out of the model.")
    if testable:
        remedies.append(f"You can also test {joined(testable, 'or')}.")
    return ValueError(
        f"The term {term.name!r} cannot be tested, since {cause}. {' '.join(remedies)}"
    )


def _nested_in(term: Term) -> str | None:
    """The name of a factor that has more levels than a main effect, each within one."""
    own, *others = term.members
    for index, factor in enumerate(term.factors):
        is_finer = len(factor.levels) > len(term.factors[own].levels)
        n_pairs = term.levels_code([own, index]).max() + 1
        if (
            is_finer
            and n_pairs == len(factor.levels)
            and not (others or factor.is_continuous)
        ):
            return factor.name
    return None
