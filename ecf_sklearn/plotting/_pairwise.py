"""Which groups differ."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._extras import import_extra
from .._typing import Array
from ..comparison import pairwise_tests
from ._base import AS_TYPED, Display


@dataclass(eq=False, repr=False)
class PairwiseDisplay(Display):
    """The matrix of adjusted p-values, with a star on each rejected pair.

    Parameters
    ----------
    table : Table
        A result of `pairwise_tests`.

    Examples
    --------
    >>> from ecf_sklearn import L2Norm, datasets, pairwise_tests, plotting
    >>> table = pairwise_tests(L2Norm(), *datasets.make_curves())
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
        test, X, y, **options
            As in `pairwise_tests`.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        PairwiseDisplay
        """
        return cls(pairwise_tests(test, X, y, **options)).plot(ax)

    def _draw(self, ax: Any) -> None:
        both = np.concatenate([self.table["group_1"], self.table["group_2"]])
        labels, index = np.unique(both, return_inverse=True)
        first, second = index.reshape(2, -1)
        pvalues = np.asarray(self.table["adjusted_pvalue"])
        matrix = np.full((len(labels),) * 2, np.nan)
        matrix[first, second] = matrix[second, first] = pvalues
        colors = import_extra("matplotlib.colors", "plot")
        scale = colors.LogNorm(min(pvalues.min(), 0.01), 1)
        image = ax.imshow(matrix, cmap="cividis", norm=scale)
        self.figure_.colorbar(image, ax=ax, label="adjusted p-value")
        for i, j, p, reject in zip(
            first, second, pvalues, self.table["reject"], strict=True
        ):
            text, colour = (
                f"{p:.2g}{'*' * bool(reject)}",
                "w" if scale(p) < 0.5 else "k",
            )
            for place in ((i, j), (j, i)):
                ax.text(*place, text, color=colour, ha="center", va="center")
        ticks, names = range(len(labels)), list(map(str, labels))
        slant = {"rotation": 30, "ha": "right"} if len("".join(names)) > 30 else {}
        ax.set_xticks(ticks, names, **slant, **AS_TYPED)
        ax.set_yticks(ticks, names, **AS_TYPED)
        ax.set_title("Pairs of groups (* rejected)")
