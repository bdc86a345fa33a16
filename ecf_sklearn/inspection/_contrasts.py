"""A term as named contrasts: R's treatment coding, with a column for each curve."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._design.terms import Term
from .._input.factors import Factor, find_factor, level_text
from .._input.labels import find_label
from .._results.maps.units import readable_unit
from .._utils.linalg import basis
from .._utils.text import joined
from .._utils.typing import Array

_MOST_STEPS = 10  # of a slope's unit, in the range of its column
_MOST_CONTRASTS = 500
_SPANNED = 1e-8  # the length that is left of a column, over its own


class Contrast(NamedTuple):
    """One coefficient of the model for the logarithm of the spread."""

    name: str
    column: Array  # (n,)
    # What a coefficient above and below 0 says, as in "a varied more than b".
    if_above: str
    if_below: str
    noun: str  # to come before the name


class _Difference(NamedTuple):
    """One factor's part in a contrast: two of its levels, or a step along it."""

    column: Array
    level: str  # for a slope, the step
    reference: str | None = None  # None for a slope
    factor: str = ""  # the name of a slope's


class Coding(NamedTuple):
    """The model with a term, as its contrasts and the rest."""

    contrasts: list[Contrast]
    rest: Array  # (n, p), which spans the constant

    def without(self, number: int) -> Array:
        """An orthonormal basis of all but one contrast."""
        others = [each.column for i, each in enumerate(self.contrasts) if i != number]
        others = [column / np.abs(column).max() for column in others]
        return basis(np.column_stack([self.rest, *others]))


def coding(term: Term, reference: Any) -> Coding:
    """Those of the term's contrasts that the design determines.

    As in R, a factor is compared with its reference if the model has the term without
    it. Otherwise the other factors are compared within each of its levels.
    """
    references = _references(term, reference)
    compared = [i for i in term.members if _is_line(term, i) or _has_margin(term, i)]
    if not compared:
        raise ValueError(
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
                raise ValueError(
                    f"{term.name!r} has over {_MOST_CONTRASTS} contrasts. Fit the test "
                    "to the levels that you want to compare."
                )
    margins = [_margin(term, index) for index in compared]
    return _determined(term, contrasts, np.hstack([term.reduced, *margins]))


def _determined(term: Term, contrasts: list[Contrast], rest: Array) -> Coding:
    """Move those that empty cells or other terms confound to the rest."""
    everything = Coding([each for each in contrasts if each.column.any()], rest)
    kept = []
    for number, each in enumerate(everything.contrasts):
        if _spans(everything.without(number), each.column):
            rest = np.column_stack([rest, each.column / np.abs(each.column).max()])
        else:
            kept.append(each)
    if not kept:
        raise ValueError(
            f"The design determines no contrast of {term.name!r} with its reference, "
            "which empty cells or the other terms confound. Name another as reference."
        )
    return Coding(kept, rest)


def _is_line(term: Term, index: int) -> bool:
    """Two values read best as two levels."""
    return term.is_linear(index) and len(term.factors[index].levels) > 2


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
) -> Iterator[_Difference]:
    factor: Factor = term.factors[index]
    if _is_line(term, index):
        unit = readable_unit(factor, _MOST_STEPS)
        steps = term.scaled(index) / unit.share
        yield _Difference(column=steps, level=unit.name, factor=factor.name)
        return
    codes = np.unique(factor.codes[rows]).tolist()
    if reference is None or reference not in codes:
        reference = codes[0]
    for code in codes:
        if code != reference:
            yield _Difference(
                column=1.0 * (factor.codes == code),
                level=level_text(factor, code),
                reference=level_text(factor, reference),
            )


def _contrast(parts: Sequence[_Difference], rows: Array, stratum: str) -> Contrast:
    """The product of one difference of each factor, of which any slopes come first."""
    first, *others = parts
    if first.reference is None:
        name = f"per {first.level} of {first.factor}"
        above, below = (f"the spread {v} with {first.factor}" for v in ("rose", "fell"))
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
            name += f" and per {part.level} of {part.factor}"
            above, below = (f"{inner} {v} with {part.factor}" for v in ("rose", "fell"))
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
    )
