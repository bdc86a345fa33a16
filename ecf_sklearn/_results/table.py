"""A table of results that needs no pandas."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from html import escape
from typing import Any

import numpy as np

from .._input.points import point_text
from .._utils.extras import import_extra
from .._utils.typing import Array
from .html import CELL, WIDTH, folded, html_table
from .notes import with_cautions

_MARKS = "could_turn", "least_p"


class Table(dict[str, Array]):
    """A dict of equal-length columns that prints as text and shows as HTML.

    `to_frame` converts it, as does ``pandas.DataFrame(table)``. In print, a table of
    tests shows its column ``least_p`` as "≤" before a p-value, and ``could_turn`` as
    "?" after it.

    Parameters
    ----------
    columns : mapping of str to sequence
        The columns.
    caption : str, default=""
        A line shown above them.

    Attributes
    ----------
    cautions : tuple of str
        Those of the fits behind it. They are printed below the rows.

    Examples
    --------
    >>> from ecf_sklearn import Table
    >>> Table({"test": ["a", "b"], "pvalue": [0.5, 0.012345]}, "Two tests")
    Two tests
    test  pvalue
    a     0.5
    b     0.01235
    """

    # For a table of pairs: the labels, in the order in which to draw them.
    group_order: tuple[Any, ...] = ()

    digits = 4  # significant ones, in print
    leading: tuple[str, ...] = ()  # the columns to print first
    cautions: tuple[str, ...] = ()
    _notes: tuple[str, ...] = ()  # printed below the rows
    # The p-values that decide. If set, `could_turn` and `least_p` print as marks.
    _deciding = ""
    _width: float = math.inf  # of its lines; a table that was stored without keeps that
    # In print: whether the rows are numbered, the columns that are left out, and by the
    # name of some others their header and then their cells.
    _is_numbered = False
    _hidden: tuple[str, ...] = ()
    _as_printed: Mapping[str, Sequence[str]] = {}
    _steps = ""  # a sentence on those of a pipeline, which is printed after the notes
    _finding = ""  # what `report` says, if more than the caption

    def __init__(self, columns: Mapping[str, Any], caption: str = "") -> None:
        super().__init__({name: _as_column(each) for name, each in columns.items()})
        self.caption = caption
        self._width = WIDTH

    def to_frame(self) -> Any:
        """Give the table as a pandas data frame.

        Returns
        -------
        pandas.DataFrame
        """
        frame = import_extra("pandas", "pandas").DataFrame(dict(self))
        frame.attrs["cautions"] = self.cautions
        return frame

    def report(self) -> str:
        """Give the result of a table of tests as text for a paper.

        That is for `pairwise_tests`, `compare_tests` and `factorial_tests`. Any other
        table gives its caption. The cautions follow.

        Returns
        -------
        str
        """
        return with_cautions(self._finding or self.caption, self.cautions)

    def __repr__(self) -> str:
        columns = map(_padded, zip(*self._cells(), strict=True))
        first = next(columns, [""])
        # Columns that do not fit go below, after the first one again.
        blocks = [first]
        for column in columns:
            is_full = len(blocks[-1][0]) + 2 + len(column[0]) > self._width
            if is_full and blocks[-1] is not first:
                blocks.append(first)
            blocks[-1] = [f"{a}  {b}" for a, b in zip(blocks[-1], column, strict=True)]
        lines = [line.rstrip() for block in blocks for line in ["", *block]][1:]
        above = [self.caption] if self.caption else []
        above = list(map(folded, above)) if self._is_numbered else above
        return "\n".join([*above, *lines, *map(folded, self._footer())])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))  # IPython would print a dict's subclass as a dict

    def _repr_html_(self) -> str:
        def line(tag: str, cells: list[str]) -> str:
            parts = (f'<{tag} style="{CELL}">{escape(cell)}</{tag}>' for cell in cells)
            return f"<tr>{''.join(parts)}</tr>"

        head, *rows = self._cells()
        body = "".join(line("td", row) for row in rows)
        wide = f'colspan="{len(head)}" style="{CELL}; max-width: 44em"'
        foot = "".join(f"<tr><td {wide}>{escape(t)}</td></tr>" for t in self._footer())
        parts = f"<thead>{line('th', head)}</thead><tbody>{body}</tbody>"
        return html_table(self.caption, parts + (foot and f"<tfoot>{foot}</tfoot>"))

    def _footer(self) -> list[str]:
        steps = [self._steps] if self._steps else []
        return [*self._notes, *steps, *(f"Caution: {text}" for text in self.cautions)]

    def _cells(self) -> list[list[str]]:
        texts = {
            name: [_text(cell, self.digits) for cell in self[name]]
            for name in sorted(self, key=lambda name: name not in self.leading)
        }
        if {self._deciding, "pvalue", *_MARKS} <= texts.keys():  # none was deleted
            for row in np.flatnonzero(self["least_p"]):
                for name in {"pvalue", self._deciding}:
                    texts[name][row] = f"≤ {texts[name][row]}"
            for row in np.flatnonzero(self["could_turn"]):
                texts[self._deciding][row] += " ?"
            texts = {name: each for name, each in texts.items() if name not in _MARKS}
        columns = [
            self._as_printed.get(name, [name, *cells])
            for name, cells in texts.items()
            if name not in self._hidden
        ]
        if self._is_numbered and columns:
            columns.insert(0, ["row", *map(str, range(len(columns[0]) - 1))])
        return list(map(list, zip(*columns, strict=True))) or [[]]


def _padded(cells: Sequence[str]) -> list[str]:
    width = max(map(len, cells))
    return [cell.ljust(width) for cell in cells]


def _as_column(values: Any) -> Array:
    if isinstance(values, np.ndarray):
        return values
    if len(set(map(type, values))) == 1 and np.isscalar(values[0]):
        return np.array(values)
    return np.fromiter(values, dtype=object, count=len(values))


def _text(cell: Any, digits: int) -> str:
    if isinstance(cell, float):
        return f"{cell:.{digits}g}"
    if isinstance(cell, np.datetime64 | np.timedelta64 | datetime):
        return point_text(cell)
    return cell if isinstance(cell, str) else " ".join(str(cell).split())
