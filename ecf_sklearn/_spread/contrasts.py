"""A term as named contrasts: R's treatment coding."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import null_space

from .._input.factors import Factor, find_factor, level_text
from .._input.labels import find_label
from .._utils.linalg import basis
from .._utils.text import joined
from .._utils.typing import Array
from .terms import Term
from .units import readable_unit

_MOST_CONTRASTS = 500
_DECIMALS = 9  # of a coefficient, so that rounding does not choose among equal ones
_SPANNED = 1e-8  # the length that is left of a column, over its own


class Difference(NamedTuple):
    """One factor's part in a contrast: two of its levels, or a step along it."""

    column: Array
    factor: Factor
    level: str  # for a slope, the step
    reference: str | None = None  # None for a slope
    codes: tuple[int, ...] = ()  # those of the level and of the reference


class Contrast(NamedTuple):
    """One coefficient of the model for the logarithm of the spread."""

    name: str
    column: Array  # (n_rows,)
    # What a coefficient above and below 0 says, as in "a varied more than b".
    if_above: str
    if_below: str
    noun: str  # to come before the name
    parts: Sequence[Difference]  # whose product it is
    within: str  # as in " in site a", if it is of one level of an outer factor


class Coding(NamedTuple):
    """The model with a term, as its contrasts and the rest."""

    contrasts: list[Contrast]
    rest: Array  # (n, p), which spans the constant

    @property
    def columns(self) -> Array:
        """Those of the contrasts, side by side."""
        return np.column_stack([each.column for each in self.contrasts])

    def coefficients(self, logs: Array) -> Array:
        """From fitted log spreads, of shape (n_rows, m), to (n_contrasts, m)."""
        rest = basis(self.rest)
        return np.linalg.pinv(self.columns - rest @ (rest.T @ self.columns)) @ logs

    def without(self, number: int) -> Array:
        """An orthonormal basis of all but one contrast."""
        others = np.delete(_on_a_scale_of_one(self.columns), number, axis=1)
        return basis(np.hstack([self.rest, others]))


class NoContrastError(ValueError):
    """A term that can be tested, but has no coefficient that could be named."""


def _on_a_scale_of_one(columns: Array) -> Array:
    return columns / np.abs(columns).max(axis=0)


def coding(term: Term, reference: Any) -> Coding:
    """Those of the term's contrasts that the design determines.

    As in R, a factor is compared with its reference if the model has the term without
    it. Otherwise the other factors are compared within each of its levels.
    """
    references = _references(term, reference)
    compared = [i for i in term.members if _is_line(term, i) or _has_margin(term, i)]
    if not compared:
        raise NoContrastError(
            f"The model has {term.name!r} without its main effects, so the term has no "
            "contrasts of its own. Write it with * in place of the colon."
        )
    lines_first = sorted(compared, key=lambda i: _is_line(term, i))[::-1]
    strata = [i for i in term.members if i not in compared]
    codes = term.levels_code(strata)

    contrasts = []
    for code, row in enumerate(np.unique(codes, return_index=True)[1]):
        rows = codes == code
        levels = [
            level_text(term.factors[i], term.factors[i].codes[row]) for i in strata
        ]
        parts = [_differences(term, i, rows, references.get(i)) for i in lines_first]
        for each in product(*parts):
            contrasts.append(_contrast(each, rows, joined(levels) if levels else ""))
            if len(contrasts) > _MOST_CONTRASTS:
                raise NoContrastError(
                    f"{term.name!r} has over {_MOST_CONTRASTS} contrasts. Fit the test "
                    "to the levels that you want to compare."
                )
    return _determined(term, [each for each in contrasts if each.column.any()])


def _determined(term: Term, contrasts: list[Contrast]) -> Coding:
    """Move those that empty cells or other terms confound to the rest."""
    rest = term.reduced
    kept = []
    if contrasts:
        columns = _on_a_scale_of_one(Coding(contrasts, rest).columns)
        triangle = np.linalg.qr(np.hstack([rest, columns]), mode="r")
        dependencies = null_space(triangle, _SPANNED)[rest.shape[1] :]
        is_confounded = np.linalg.norm(dependencies, axis=1) > np.sqrt(_SPANNED)
        kept = [contrasts[i] for i in np.flatnonzero(~is_confounded)]
        rest = np.hstack([rest, columns[:, is_confounded]])
    if not kept:
        raise NoContrastError(
            f"The design determines no contrast of {term.name!r} with its reference, "
            "which empty cells or the other terms confound. Name another as reference."
        )
    return Coding(kept, rest)


def _is_line(term: Term, index: int) -> bool:
    """Two values read best as two levels."""
    has_more = len(term.factors[index].levels) > 2
    return term.is_linear(index) and (has_more or _is_from_zero(term))


def _is_from_zero(term: Term) -> bool:
    lines = list(filter(term.is_linear, term.members))
    return not term.has_margins(term.members, lines)


def _margin(term: Term, index: int) -> Array:
    """The columns of the term without one of its factors."""
    others = tuple(each for each in term.members if each != index)
    return replace(term, members=others).own_columns


def _has_margin(term: Term, index: int) -> bool:
    return _spans(term.reduced, _margin(term, index))


def _spans(axes: Array, columns: Array) -> bool:
    left = columns - axes @ (axes.T @ columns)
    return bool(np.linalg.norm(left) <= _SPANNED * np.linalg.norm(columns))


def _references(term: Term, reference: Any) -> dict[int, int]:
    """By a factor's index, the code of the level that the user chose."""
    if reference is None:
        return {}
    categorical = [i for i in term.members if not _is_line(term, i)]
    names = [term.factors[i].name for i in categorical]
    if not categorical:
        raise ValueError(
            f"{term.name!r} is a slope, which has no reference. Leave that at None."
        )
    if not isinstance(reference, Mapping):
        if len(names) > 1:
            example = {names[0]: term.factors[categorical[0]].levels[0]}
            raise ValueError(
                f"The term has the factors {names}, so give reference as a dict such "
                f"as {example}."
            )
        reference = {names[0]: reference}
    found = {}
    for name, label in reference.items():
        index = find_factor(term.factors, name, "reference")
        if index in categorical:  # so that one dict serves every term
            role = f"The reference of {name!r}"
            found[index] = find_label(term.factors[index].levels, label, role)
    return found


def _differences(
    term: Term, index: int, rows: Array, reference: int | None
) -> Iterator[Difference]:
    factor: Factor = term.factors[index]
    if _is_line(term, index):
        unit = readable_unit(factor)
        steps = term.scaled(index, _is_from_zero(term)) / unit.share
        yield Difference(column=steps, factor=factor, level=unit.name)
        return
    codes = np.unique(factor.codes[rows]).tolist()
    if reference is None or reference not in codes:
        reference = codes[0]
    for code in codes:
        if code != reference:
            yield Difference(
                column=1.0 * (factor.codes == code),
                factor=factor,
                codes=(code, reference),
                level=level_text(factor, code),
                reference=level_text(factor, reference),
            )


def _contrast(parts: Sequence[Difference], rows: Array, stratum: str) -> Contrast:
    """The product of one difference of each factor, of which any slopes come first."""
    first, *others = parts
    if first.reference is None:
        name = f"per {first.level} of {first.factor.name}"
        above, below = (
            f"the spread {v} with {first.factor.name}" for v in ("rose", "fell")
        )
    else:
        name = f"{first.level} / {first.reference}"
        above, below = (
            f"{first.level} varied {word} than {first.reference}"
            for word in ("more", "less")
        )
    noun = "the factor" if first.reference is None else "the ratio"
    for part in others:
        inner = f"{noun} {name}"
        if part.reference is None:
            name += f" and per {part.level} of {part.factor.name}"
            above, below = (
                f"{inner} {v} with {part.factor.name}" for v in ("rose", "fell")
            )
        else:
            name = f"({name}) in {part.level} over that in {part.reference}"
            above, below = (
                f"{inner} was {word} in {part.level} than in {part.reference}"
                for word in ("higher", "lower")
            )
    within = f" in {stratum}" if stratum else ""
    return Contrast(
        name=name + within,
        column=rows * np.prod([part.column for part in parts], axis=0),
        if_above=above + within,
        if_below=below + within,
        noun=noun,
        parts=parts,
        within=within,
    )


def largest_contrast(term: Term, logs: Array) -> tuple[Contrast, float]:
    """Between any levels, with its coefficient in the fitted `logs` of one point.

    The levels of the largest contrast become the references, until that finds no
    larger one. For one factor this is the highest level against the lowest.
    """
    references = None
    best = None
    while True:
        coded = coding(term, references)
        coefficients = coded.coefficients(logs)
        sizes = np.abs(coefficients).round(_DECIMALS)
        if best is not None and sizes.max() <= round(abs(best[1]), _DECIMALS):
            return best
        contrast = coded.contrasts[sizes.argmax()]
        best = contrast, float(coefficients[sizes.argmax()])
        parts = [part for part in contrast.parts if part.codes]
        references = {p.factor.name: p.factor.levels[p.codes[0]] for p in parts} or None
