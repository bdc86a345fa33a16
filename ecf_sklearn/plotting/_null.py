"""The null distribution."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.stats import chi2

from .._pipelines import final_test, result_of
from .._utils.typing import Array
from ._base import AS_TYPED, COLOURS, Display, ink, matplotlib


@dataclass(eq=False, repr=False)
class NullDistributionDisplay(Display):
    """The null distribution, with the observed and critical values.

    Parameters
    ----------
    density : ndarray of shape (n_bins,)
        The null density in each bin.
    edges : ndarray of shape (n_bins + 1,)
        The bins' borders.
    statistic, critical_value, pvalue : float
        The test's results.
    name : str
        The test's name.

    Attributes
    ----------
    stairs_ : StepPatch
        The density.
    observed_line_, critical_line_ : Line2D
        The latter is None if the test can never reject.
    ax_, figure_, legend_
        The Axes, the Figure and the Legend.

    Examples
    --------
    >>> from ecf_sklearn import L2Norm, datasets, plotting
    >>> test = L2Norm().fit(*datasets.make_curves(random_state=0))
    >>> display = plotting.NullDistributionDisplay.from_estimator(test)
    """

    density: Array
    edges: Array
    statistic: float
    critical_value: float
    pvalue: float
    name: str

    @classmethod
    def from_estimator(cls, test: Any, *, ax: Any = None, **style: Any) -> Self:
        """Draw a fitted test's null distribution.

        Parameters
        ----------
        test : fitted test, or Pipeline ending in one
            Replicates are drawn as a histogram, and a chi-square as its density.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.
        **style
            Keywords for ``stairs``, such as `color`.

        Returns
        -------
        NullDistributionDisplay
        """
        procedure = result_of(test).procedure
        title = " > ".join([*procedure.steps, procedure.title])
        test = final_test(test)
        if test.null_distribution_ is None:
            law = chi2(test.chi2_df_, scale=test.chi2_scale_)
            edges = np.linspace(law.ppf(1e-4), law.isf(1e-4), 600)
            density = np.diff(law.cdf(edges)) / np.diff(edges)
        else:
            values = test.null_distribution_
            margin = 1e-6 * (np.abs(values).max() or 1)  # all may be tied
            span = values.min() - margin, values.max() + margin
            density, edges = np.histogram(values, 40, span, density=True)
        results = test.statistic_, test.critical_value_, test.pvalue_
        return cls(density, edges, *results, title).plot(ax, **style)

    def _draw(self, ax: Any, style: dict[str, Any]) -> None:
        style = matplotlib("cbook").normalize_kwargs(style, matplotlib("patches").Patch)
        colour = {} if "facecolor" in style else {"color": COLOURS[5]}
        self.stairs_ = ax.stairs(
            self.density, self.edges, **{"fill": True} | colour | style
        )
        entries = {"null distribution": self.stairs_}
        self.critical_line_ = None
        if np.isfinite(self.critical_value):
            self.critical_line_ = ax.axvline(
                self.critical_value, color=ink(0.7), ls="--"
            )
            entries["critical value"] = self.critical_line_
        self.observed_line_ = ax.axvline(self.statistic, color=COLOURS[1], lw=2)
        entries[f"observed, p = {self.pvalue:.3g}"] = self.observed_line_
        ax.set_xlabel(f"{self.name} statistic", **AS_TYPED)
        ax.set_ylabel("density")
        self.legend_ = self._add_legend(ax, list(entries.values()), entries)
