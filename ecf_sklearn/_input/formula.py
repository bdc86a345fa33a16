"""The terms of a model such as ``"sex * age + site"``. The text is never evaluated.

As in R, ``:`` binds more tightly than ``*`` and ``/``, and those more than ``+``.
"""

import re
from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

from .factors import find_name

# A term is its variables, by number.
Terms = list[tuple[int, ...]]

_SIGNS = "+*/:()`~"
_QUOTED = r"`(?P<quoted>(?:\\.|[^`\\])*)`"
_FUNCTIONS = "C", "factor", "log"
_MAX_DEPTH = 20
_MAX_TERMS = 1023
_HOW = (
    "Join the columns of y with +, *, / or :, as in model='sex * age + site', with "
    "brackets if needed. Put a name that has such a sign between backticks."
)
_NEW_COLUMN = "Compute that as a column of y, and name the column."
# What to write in place of R's other forms, by a pattern that finds each.
_OTHER_FORMS = {
    r"\|": "For a random effect such as (1 | subject), pass subjects to fit.",
    r"\^": f"Write an interaction as a * b. For a power such as I(x^2): {_NEW_COLUMN}",
    r"^-?[01]$": "The model always has an intercept, so leave that out.",
    r"-": "List the terms to keep, in place of subtracting one.",
    r"^\.$": "List the columns, or leave model at None for all their interactions.",
    r"%in%": "Write b %in% a as a / b.",
}


class Regressing(NamedTuple):
    """The parameters of `Levene` that say how `y` is to be read."""

    trend: bool = False
    model: str | None = None
    term: str | None = None

    @property
    def has_terms(self) -> bool:
        """Whether something else is tested than that all groups are equal."""
        return self != Regressing()

    @property
    def may_be_continuous(self) -> bool:
        """Whether the rows of `y` need not repeat much."""
        return self.trend or self.model is not None


class Variable(NamedTuple):
    """A column of `y`, or a function of one."""

    column: str
    function: str = ""

    @property
    def name(self) -> str:
        """As in "log(dose)"."""
        return f"{self.function}({self.column})" if self.function else self.column


def variables_of(text: str, columns: Sequence[str]) -> list[Variable]:
    """Those that a model names, in the order of the columns."""
    found: dict[Variable, int] = {}

    def find(variable: Variable) -> int:
        find_name(columns, variable.column, "model")
        return found.setdefault(variable, len(found))

    _Parser("model", text, columns, find).whole()
    return sorted(found, key=lambda each: columns.index(each.column))


def parse_model(text: str, names: Sequence[str]) -> tuple[tuple[int, ...], ...]:
    """The main effects and then the interactions, of variables with these names."""
    terms = _Parser("model", text, names, _finder(names, "model")).whole()
    return tuple(tuple(sorted(term)) for term in sorted(terms, key=len))


def parse_term(text: str, names: Sequence[str]) -> tuple[int, ...]:
    """Its variables, in the order in which it has them."""
    if text in names:
        return (find_name(names, text, "term"),)
    term, *others = _Parser(
        "term", text, names, _finder(names, f"term={text!r}")
    ).whole()
    if others:
        raise ValueError(
            f"term={text!r} is several terms. Name one, as in 'a' or 'a:b', or test "
            "them all with factorial_tests."
        )
    return term


def _finder(names: Sequence[str], role: str) -> Callable[[Variable], int]:
    def find(variable: Variable) -> int:
        # A term may call C(site) by its column's name.
        bare = [Variable(variable.column, each).name for each in _FUNCTIONS]
        known = [name for name in bare if name in names and not variable.function]
        is_alias = variable.name not in names and len(known) == 1
        return find_name(names, known[0] if is_alias else variable.name, role)

    return find


def quoted(name: str) -> str:
    """A column's name as a model or a term must have it."""
    if name and name == name.strip() and not set(name) & set(_SIGNS):
        return name
    return "`" + name.replace("\\", "\\\\").replace("`", "\\`") + "`"


def _tokens(text: str, names: Sequence[str]) -> list[re.Match[str]]:
    """A known name, such as "mg/kg", needs no backticks for a slash or a tilde."""
    signs = re.escape(_SIGNS)
    known = [name for name in names if re.fullmatch(r"[^+*:()`]*[/~][^+*:()`]*", name)]
    longest_first = sorted(map(re.escape, known), key=len, reverse=True)
    whole = [rf"{name}(?=\s*(?:[{signs}]|$))" for name in longest_first]
    name = "|".join([*whole, f"[^{signs}]+"])
    pattern = rf"\s*(?:{_QUOTED}|(?P<name>{name})|(?P<sign>[{signs}]))"
    return list(re.finditer(pattern, text.rstrip(), re.DOTALL))


class _Parser:
    """By recursive descent, with a method for each operator."""

    def __init__(
        self,
        role: str,
        text: str,
        names: Sequence[str],
        find: Callable[[Variable], int],
    ) -> None:
        self._given = f"{role}={text[:200]!r}"
        self._names = names
        self._find = find
        self._tokens = _tokens(text, names)[::-1]

    def whole(self) -> Terms:
        if any(token["sign"] == "~" for token in self._tokens[:-1]):
            raise self._error("has a left side", "The curves are X, so start at the ~.")
        self._take("~")
        terms = self._sum(depth=0)
        if self._tokens:
            raise self._error(f"needs +, *, / or : {self._place()}")
        return terms

    def _sum(self, depth: int) -> Terms:
        terms = self._crossing(depth)
        while self._take("+"):
            terms = self._distinct(terms + self._crossing(depth))
        return terms

    def _crossing(self, depth: int) -> Terms:
        terms = self._interaction(depth)
        while True:
            if self._take("*"):
                others = self._interaction(depth)
                added = others + self._products(terms, others)
            elif self._take("/"):  # the right side, within all that is on the left
                outer = tuple(index for term in terms for index in term)
                added = self._products([outer], self._interaction(depth))
            else:
                return terms
            terms = self._distinct(terms + added)

    def _interaction(self, depth: int) -> Terms:
        terms = self._atom(depth)
        while self._take(":"):
            terms = self._products(terms, self._atom(depth))
        return terms

    def _atom(self, depth: int) -> Terms:
        if self._take("("):
            if depth == _MAX_DEPTH:
                raise self._error(f"has brackets nested over {_MAX_DEPTH} deep")
            terms = self._sum(depth + 1)
            self._close()
            return terms
        name = self._name()
        if not self._take("("):
            return [(self._find(Variable(name)),)]
        if name not in _FUNCTIONS:
            raise self._error(
                f"calls {name}(), and only C, factor and log are known", _NEW_COLUMN
            )
        variable = Variable(self._name(), function=name)
        self._close(f"{name}() takes one column's name. {_NEW_COLUMN}")
        return [(self._find(variable),)]

    def _name(self) -> str:
        if not self._tokens or self._tokens[-1]["sign"]:
            raise self._error(f"needs a column's name {self._place()}")
        token = self._tokens.pop()
        if token["name"] is None:
            return re.sub(r"\\([`\\])", r"\1", token["quoted"])
        name = token["name"].strip()
        is_known = any(name == each or f"({name})" in each for each in self._names)
        for pattern, remedy in _OTHER_FORMS.items():
            if not is_known and re.search(pattern, name):
                raise self._error(f"has {name!r}, which is not a column of y", remedy)
        return name

    def _take(self, sign: str) -> bool:
        is_next = bool(self._tokens) and self._tokens[-1]["sign"] == sign
        if is_next:
            self._tokens.pop()
        return is_next

    def _close(self, remedy: str = _HOW) -> None:
        if not self._take(")"):
            raise self._error(f"needs ) {self._place()}", remedy)

    def _products(self, left: Terms, right: Terms) -> Terms:
        pairs = product(left, right)
        return self._distinct([tuple(dict.fromkeys(a + b)) for a, b in pairs])

    def _distinct(self, terms: Terms) -> Terms:
        terms = list({frozenset(term): term for term in terms}.values())
        if len(terms) > _MAX_TERMS:
            raise self._error(f"has over {_MAX_TERMS:,} terms")
        return terms

    def _place(self) -> str:
        if not self._tokens:
            return "at its end"
        return f"before {self._tokens[-1][0].strip()!r}"

    def _error(self, problem: str, remedy: str = _HOW) -> ValueError:
        return ValueError(f"{self._given} {problem}. {remedy}")
