"""The rows of `compare_tests`: each test under each setting, and their names."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from sklearn.base import BaseEstimator, clone
from sklearn.model_selection import ParameterGrid

from .._pipelines import default_name
from .._results.html import WIDTH
from .._results.table import Table
from .._utils.text import brief

_MOST_ROWS = 10_000  # whose fits are all held in memory, for the adjustment
_LONGEST_CELL = 24  # characters
_STEP = " > "  # as `default_name` joins them


class Row(NamedTuple):
    """One test under one setting of the grid."""

    name: str
    given_name: str  # before the setting changed any step
    setting: dict[str, Any]
    estimator: BaseEstimator


def expand(
    named: dict[str, BaseEstimator], param_grid: Any, renames: bool
) -> list[Row]:
    """Each test under each setting that applies to it.

    If it `renames`, a name that lists a pipeline's steps follows those of the setting.
    """
    grid = ParameterGrid(param_grid or {})
    size = sum(math.prod(map(len, each.values())) for each in grid.param_grid)
    if size > _MOST_ROWS:
        raise ValueError(
            f"param_grid has {size:,} settings, past the limit of {_MOST_ROWS:,}. Each "
            "is a whole fit, and costs power in the adjustment. Try fewer values."
        )
    rows = []
    for name, estimator in named.items():
        seen = set()
        for setting in grid:
            configured = clone(estimator)
            applied = {}
            # Shallow names first: they decide which of the deeper ones exist.
            for key in sorted(setting, key=lambda key: key.count("__")):
                if key in configured.get_params():
                    configured.set_params(**{key: clone(setting[key], safe=False)})
                    applied[key] = setting[key]
            identity = frozenset((key, id(value)) for key, value in applied.items())
            if identity not in seen:
                seen.add(identity)
                own_name = name
                if renames:
                    own_name = name.replace(
                        default_name(estimator), default_name(configured)
                    )
                rows.append(Row(own_name, name, applied, configured))
    used = {key for row in rows for key in row.setting}
    if unused := {key for setting in grid for key in setting} - used:
        raise ValueError(
            f"param_grid has {sorted(unused)}, which no test has. Use names from "
            "get_params(), such as 'null__n_resamples', with the step's name first in "
            "a pipeline: 'quasigpf__null__n_resamples'. A parameter of one method, "
            "such as 'null__scheme', needs that null in the test or in the grid: "
            "'null': [PermutationNull()]."
        )
    return rows


class Names:
    """Short names for the rows: what varies among them, and what they all share."""

    def __init__(self, rows: Sequence[Row]) -> None:
        keys = sorted({key for row in rows for key in row.setting})
        ends = Counter(key.rpartition("__")[2] for key in keys)
        self._shared: list[str] = []
        self._hidden = ["correction", "time"]
        self._columns: dict[str, list[str]] = {}  # a header, and then the cells

        tests = [row.name for row in rows]
        if len({row.given_name.rpartition(_STEP)[0] for row in rows}) == 1:
            # A note has the steps.
            tests = [name.rpartition(_STEP)[2] for name in tests]
        self.tests = tests
        self._add("test", "test", tests, shared=tests[0])
        for key in keys:
            end = key.rpartition("__")[2]
            header = end if ends[end] == 1 else key
            cells = [
                brief(row.setting[key]) if key in row.setting else "" for row in rows
            ]
            self._add(f"param_{key}", header, cells, shared=_assigned(header, cells[0]))

    def _add(self, name: str, header: str, cells: list[str], shared: str) -> None:
        if len(set(cells)) == 1 and len(cells) > 1:
            self._hidden.append(name)
            self._shared.append(shared)
        else:
            self._columns[name] = [header, *cells]

    def in_words(self) -> list[str]:
        """Each row, for a report."""
        settings = [each for name, each in self._columns.items() if name != "test"]
        found = []
        for number, test in enumerate(self.tests, 1):
            given = [
                _assigned(each[0], each[number]) for each in settings if each[number]
            ]
            found.append(f"{test} with {', '.join(given)}" if given else test)
        return found

    def lay_out(self, table: Table) -> None:
        """Let the table print as one block, with what is constant in its heading."""
        table._is_numbered = True
        table._hidden = tuple(self._hidden)
        table._as_printed = {
            name: list(map(_shortened, cells)) for name, cells in self._columns.items()
        }
        if self._shared:
            table.caption = f"{', '.join(self._shared)}. {table.caption}"
        columns = zip(*table._cells(), strict=True)
        if sum(max(map(len, cells)) + 2 for cells in columns) - 2 > WIDTH:
            table._hidden += ("statistic",)


def _assigned(name: str, value: str) -> str:
    """A dict's keywords need no name before them."""
    return value if "=" in value.partition("(")[0] else f"{name}={value}"


def _shortened(text: str) -> str:
    """Without its middle, since settings often differ only at the end."""
    half = _LONGEST_CELL // 2
    return text if len(text) <= _LONGEST_CELL else f"{text[: half - 1]}…{text[-half:]}"
