"""The groups' covariances."""

import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._pipelines import result_of
from .._results.covariances import correlations, covariances
from .._results.wording import with_variation
from .._utils.checks import check_surfaces_fit
from .._utils.typing import Array
from ._base import AS_TYPED, label_outer, matplotlib, panels, wrapped
from ._ruler import GridDisplay, Ruler

_TITLE = 22  # characters a line


@dataclass(eq=False, repr=False)
class CovarianceDisplay(GridDisplay):
    """Each group's covariance, above its difference from the pooled one.

    All groups share a colour scale in each of the two parts. It is logarithmic if a
    few points would otherwise leave the rest blank. Correlations stand above their
    difference from the groups' average correlation, so that no group's scale matters.
    More than six groups wrap into further rows.

    Parameters
    ----------
    grid : ndarray of shape (n_points,)
        The sampling points.
    labels : ndarray of shape (n_groups,)
        The groups.
    covariances : ndarray of shape (n_groups, n_points, n_points)
        Their covariances.
    pooled : ndarray of shape (n_points, n_points)
        The pooled covariance.
    correlation : bool, default=False
        Whether to draw correlations.
    correlations : ndarray of shape (n_groups, n_points, n_points), default=None
        Those to draw. None means the ones that the covariances imply, which with
        missing values are not those of the complete pairs.
    segments, zone, names : default=None
        Each point's segment, the time zone of dates, and names to show for the points.
    numbered, variation : bool and str, default=False and "total"
        Whether to show the columns' numbers in place of the grid; and the test's own.
    adjustment, cautions : str and tuple of str, default empty
        A note on covariates and the fit's cautions, shown below the picture.

    Attributes
    ----------
    ax_, meshes_ : ndarray of shape (2, n_groups)
        The Axes and their QuadMesh.
    colorbars_ : list of Colorbar
        One for each part.
    figure_ : matplotlib Figure
        The figure.

    Examples
    --------
    >>> from ecf_sklearn import L2Norm, datasets, plotting
    >>> test = L2Norm().fit(*datasets.make_curves(random_state=0))
    >>> plotting.CovarianceDisplay.from_estimator(test).ax_.shape
    (2, 3)
    """

    labels: Array
    covariances: Array
    pooled: Array
    correlation: bool = False
    correlations: Array | None = None

    @classmethod
    def from_estimator(
        cls, test: Any, *, correlation: bool = False, ax: Any = None, **style: Any
    ) -> Self:
        """Draw a fitted test's covariances.

        Parameters
        ----------
        test : fitted test, or Pipeline ending in one
            The source of the covariances.
        correlation : bool, default=False
            Whether to draw correlations, which shows more when a few points hold most
            of the variance. With missing values, they are those of the complete pairs.
        ax : array of matplotlib Axes of shape (2, n_groups), default=None
            Where to draw. None makes a new figure.
        **style
            Keywords for ``pcolormesh``, such as `cmap`.

        Returns
        -------
        CovarianceDisplay
        """
        sample = result_of(test).estimated
        order = sample.display_order
        check_surfaces_fit(len(sample.varying), len(order))
        groups = [sample.of_groups([index]) for index in order]
        own = np.concatenate([covariances(group) for group in groups])
        pooled = covariances(sample, pooled=True)[0]
        display = cls._drawn_for(result_of(test), sample.labels[order], own, pooled)
        display.correlation = correlation
        if correlation and sample.present is not None:
            display.correlations = np.concatenate(list(map(correlations, groups)))
        return display.plot(ax, **style)

    def _new_axes(self) -> Any:
        side = 2.6 if len(self.labels) <= 4 else 2.0
        title_lines = max(wrapped(label, _TITLE).count("\n") for label in self.labels)
        return panels(len(self.labels), (side, side + 0.16 * title_lines), blocks=2)

    def _draw(self, ax: Any, style: dict[str, Any]) -> None:
        if np.size(ax) != 2 * len(self.labels):
            raise ValueError(
                f"ax must hold two axes for each group: pass those of "
                f"plt.subplots(2, {len(self.labels)}), or None."
            )
        own = self.covariances
        parts = {"covariance": own, "covariance − pooled": own - self.pooled}
        if self.correlation:  # not less the pooled one, which the widest group rules
            own = _correlation(own) if self.correlations is None else self.correlations
            mean = np.ma.masked_invalid(own).mean(axis=0).filled(np.nan)
            parts = {"correlation": own, "correlation − average": own - mean}
        ruler = Ruler(self)
        self.colorbars_ = []
        self.meshes_ = np.empty((2, len(self.labels)), dtype=object)
        for axes, meshes, part in zip(
            np.reshape(ax, (2, -1)), self.meshes_, parts, strict=True
        ):
            look = {"cmap": "RdBu_r"} | style
            if not (self.correlation or style.keys() & {"norm", "vmin", "vmax"}):
                look["norm"] = _stretching(parts[part])
            look = _one_scale(parts[part], look)
            for i, (panel, values) in enumerate(zip(axes, parts[part], strict=True)):
                meshes[i] = ruler.draw_surface(panel, values, **look)
                panel.set_title(
                    wrapped(self.labels[i], _TITLE), size="medium", **AS_TYPED
                )
                panel.set_facecolor("0.8")  # for NaN, where white would mean 0
            label = with_variation(part, self.variation, "\n")
            if colorbar := self._add_colorbar(meshes[0], axes, label):
                self.colorbars_.append(colorbar)
        label_outer(ax)


def _stretching(values: Array) -> Any:
    """A norm that shows the small values, if a few large ones would blank them."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not sizes.size:
        return None
    usual = np.quantile(sizes, 0.75)
    if usual > sizes.max() / 10:
        return None
    # Just above a power of ten, or a tick would crowd the one at 0.
    linear = 1.001 * 10 ** np.floor(np.log10(max(usual, sizes.max() / 1e4)))
    return matplotlib("colors").SymLogNorm(linear)


def _one_scale(values: Array, style: dict[str, Any]) -> dict[str, Any]:
    """The style, with one norm that covers all the values and is even about 0."""
    style = dict(style)
    norm = matplotlib("cm").ScalarMappable(style.pop("norm", None)).norm
    if not norm.scaled():
        norm = copy.deepcopy(norm)  # the user's own serves both parts
        for end in style.keys() & {"vmin", "vmax"}:
            setattr(norm, end, style.pop(end))
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        ends = np.array([sizes.min(), sizes.max()] if sizes.size else [1.0])
        norm.autoscale_None(np.r_[-ends, ends])
    return style | {"norm": norm}


def _correlation(covariance: Array) -> Array:
    """NaN where there is no variance."""
    deviations = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    deviations = np.where(deviations > 0, deviations, np.nan)
    return covariance / deviations[..., None] / deviations[..., None, :]
