"""The terms of a model such as ``"sex * age + site"``. The text is never evaluated.

As in R, ``:`` binds more tightly than ``*``, and that more tightly than ``+``.
"""

import re
from collections.abc import Callable
from itertools import product

# A term is the set of its columns, by number.
Terms = list[frozenset[int]]

_TOKEN = re.compile(
    r"\s*(?:`(?P<quoted>[^`]*)`|(?P<sign>[+*:()`])|(?P<name>[^+*:()`]+))"
)
_MAX_DEPTH = 20
_MAX_TERMS = 1023
_HOW = (
    "Join the columns of y with +, * or :, as in model='sex * age + site', with "
    "brackets if needed. Put a name that has such a sign between backticks."
)


def parse_model(text: str, find: Callable[[str], int]) -> tuple[tuple[int, ...], ...]:
    """The main effects and then the interactions. `find` numbers a column by name."""
    parser = _Parser(text, find)
    terms = parser.sum(depth=0)
    parser.expect(None)
    return tuple(tuple(sorted(term)) for term in sorted(terms, key=len))


def quoted(name: str) -> str:
    """A column's name as a model or a term must have it."""
    is_plain = re.fullmatch(r"[^+*:()`\s]([^+*:()`]*[^+*:()`\s])?", name)
    return name if is_plain else f"`{name}`"


class _Parser:
    """By recursive descent, with a method for each operator."""

    def __init__(self, text: str, find: Callable[[str], int]) -> None:
        self._text = text
        self._find = find
        self._tokens = list(_TOKEN.finditer(text.rstrip()))[::-1]

    def sum(self, depth: int) -> Terms:
        terms = self._crossing(depth)
        while self._take("+"):
            terms = self._distinct(terms + self._crossing(depth))
        return terms

    def _crossing(self, depth: int) -> Terms:
        terms = self._interaction(depth)
        while self._take("*"):
            others = self._interaction(depth)
            terms = self._distinct(terms + others + self._products(terms, others))
        return terms

    def _interaction(self, depth: int) -> Terms:
        terms = self._atom(depth)
        while self._take(":"):
            terms = self._products(terms, self._atom(depth))
        return terms

    def _atom(self, depth: int) -> Terms:
        if self._take("("):
            if depth == _MAX_DEPTH:
                raise self._error(f"has brackets nested over {_MAX_DEPTH} deep")
            terms = self.sum(depth + 1)
            self.expect(")")
            return terms
        if not self._tokens or self._tokens[-1]["sign"]:
            raise self._error(f"needs a column's name {self._place()}")
        token = self._tokens.pop()
        name = token["quoted"] if token["name"] is None else token["name"].strip()
        return [frozenset([self._find(name)])]

    def _take(self, sign: str) -> bool:
        is_next = bool(self._tokens) and self._tokens[-1]["sign"] == sign
        if is_next:
            self._tokens.pop()
        return is_next

    def expect(self, sign: str | None) -> None:
        """Take this sign, or with None require the end."""
        if self._tokens if sign is None else not self._take(sign):
            raise self._error(f"needs {sign or '+, * or :'} {self._place()}")

    def _products(self, left: Terms, right: Terms) -> Terms:
        return self._distinct([a | b for a, b in product(left, right)])

    def _distinct(self, terms: Terms) -> Terms:
        terms = list(dict.fromkeys(terms))
        if len(terms) > _MAX_TERMS:
            raise self._error(f"has over {_MAX_TERMS:,} terms")
        return terms

    def _place(self) -> str:
        return (
            f"before {self._tokens[-1][0].strip()!r}" if self._tokens else "at its end"
        )

    def _error(self, problem: str) -> ValueError:
        return ValueError(f"model={self._text[:200]!r} {problem}. {_HOW}")
