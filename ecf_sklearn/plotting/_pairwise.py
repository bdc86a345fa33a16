"""Which groups differ."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._utils.typing import Array
from ..comparison import pairwise_tests
from ._base import (
    AS_TYPED,
    Display,
    matplotlib,
    subplots,
    take_style,
    wrapped,
)

_CELL = 0.65  # inches that a p-value needs


@dataclass(eq=False, repr=False)
class PairwiseDisplay(Display):
    """The matrix of adjusted p-values, with the rejected pairs dark and starred.

    A question mark shows a decision that more replicates could turn, and ≤ the least
    p-value within their reach.

    Parameters
    ----------
    table : Table
        A result of `pairwise_tests`.

    Attributes
    ----------
    image_, veil_ : AxesImage
        The p-values, and the pale cover of those that are not rejected.
    texts_ : list of Text
        The numbers in the cells.
    ax_, figure_, colorbar_
        The Axes, the Figure and the Colorbar, which is None if no pair is rejected.

    Examples
    --------
    >>> from ecf_sklearn import L2Norm, datasets, pairwise_tests, plotting
    >>> table = pairwise_tests(L2Norm(), *datasets.make_curves(random_state=0))
    >>> display = plotting.PairwiseDisplay(table).plot()
    """

    table: Mapping[str, Array]

    @classmethod
    def from_estimator(
        cls, test: Any, X: Any, y: Any, *, ax: Any = None, **options: Any
    ) -> Self:
        """Run `pairwise_tests` and draw the result.

        Parameters
        ----------
        test, X, y
            As in `pairwise_tests`.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.
        **options
            Keywords for `pairwise_tests`. Any others are for ``imshow``.

        Returns
        -------
        PairwiseDisplay
        """
        style = take_style(options, pairwise_tests)
        return cls(pairwise_tests(test, X, y, **options)).plot(ax, **style)

    def _notes(self) -> tuple[str, tuple[str, ...]]:
        return getattr(self.table, "_steps", ""), getattr(self.table, "cautions", ())

    def _labels(self) -> list[Any]:
        found = np.unique(
            np.concatenate([self.table["group_1"], self.table["group_2"]])
        )
        order = getattr(self.table, "group_order", ()) or list(found)
        return [label for label in order if label in set(found)]

    def _new_axes(self) -> Any:
        labels = self._labels()
        margin = 0.075 * min(max(len(str(label)) for label in labels), 24)
        side = np.clip(_CELL * len(labels), 3, 11) + margin
        return subplots(figsize=(side + 1.8, side + 0.7))

    def _draw(self, ax: Any, style: dict[str, Any]) -> None:
        labels = self._labels()
        colors = matplotlib("colors")
        first, second = (
            [labels.index(label) for label in self.table[name]]
            for name in ("group_1", "group_2")
        )
        pvalues, rejected = map(
            np.asarray, (self.table["adjusted_pvalue"], self.table["reject"])
        )
        matrix, veil = np.full((2, len(labels), len(labels)), np.nan)
        matrix[first, second] = matrix[second, first] = pvalues
        veil[first, second] = veil[second, first] = np.where(rejected, np.nan, 1)
        top = pvalues[rejected].max(initial=0.05)
        shades = colors.LinearSegmentedColormap.from_list(
            "rejected", ["#08224F", "#2B7BBA"]
        )
        scale = {"norm": colors.LogNorm(min(pvalues.min(), top / 10), top)}
        scale = {} if style.keys() & {"vmin", "vmax"} else scale
        self.image_ = ax.imshow(matrix, **{"cmap": shades} | scale | style)
        self.veil_ = ax.imshow(
            veil, cmap=colors.ListedColormap(["0.93"]), aspect=ax.get_aspect()
        )
        self.colorbar_ = None
        if rejected.any():
            label = "adjusted p-value of a rejected pair"
            self.colorbar_ = self._add_colorbar(self.image_, ax, label)
        if self.colorbar_ is not None:
            ticks = matplotlib("ticker").LogLocator(
                subs=(1, 2, 5) if top < 1e3 * pvalues.min() else (1,)
            )
            self.colorbar_.set_ticks(ticks)
            self.colorbar_.ax.yaxis.set_major_formatter("{x:g}")
            self.colorbar_.minorticks_off()
        for borders in (ax.hlines, ax.vlines):
            borders(
                np.arange(len(labels) - 1) + 0.5, -0.5, len(labels) - 0.5, color="w"
            )

        cell = min(ax.bbox.size) / self.figure_.dpi / len(labels)
        size = min(10 * cell / _CELL * 0.85, 10)
        self.texts_ = []
        unmarked = np.zeros(len(pvalues), dtype=bool)  # for a table without that column
        turning = np.asarray(self.table.get("could_turn", unmarked))
        least = np.asarray(self.table.get("least_p", unmarked))
        cells = zip(first, second, pvalues, rejected, turning, least, strict=True)
        for i, j, p, reject, could_turn, is_least in cells:
            text = f"{p:.2g}" if p >= 0.01 else f"{p:.1g}"
            text = ("≤" * int(is_least) + text) * int(size >= 5)
            text += "*" * int(reject) + "?" * int(could_turn)
            is_dark = np.mean(self.image_.to_rgba(p)[:3]) < 0.6
            look = {
                "color": ("w" if is_dark else "k") if reject else "0.4",
                "size": max(size, 5),
            }
            for place in ((i, j), (j, i)):
                self.texts_.append(
                    ax.text(*place, text, ha="center", va="center", **look)
                )
        # A narrow row has room for one line only.
        width = 24 if cell >= 0.4 else 1000
        names = [wrapped(label, width) for label in labels]
        look = {"size": min(max(size, 5) + 1, 10), **AS_TYPED}
        is_long = max(map(len, names)) * 0.09 > cell
        slant = {"rotation": 90, "ma": "right"} if is_long else {}
        ax.set_xticks(range(len(labels)), names, **slant, **look)
        ax.set_yticks(range(len(labels)), names, **look)
        title = "Adjusted p-values of pairs (* rejected)"
        title += "\n? within the Monte Carlo error" * int(turning.any())
        title += "\n≤ the smallest attainable p-value" * int(least.any())
        ax.set_title(title, size="medium")
