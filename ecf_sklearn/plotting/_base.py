"""What the displays share: figures, colours, and text that stays text."""

import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from inspect import signature
from typing import Any, Self

import numpy as np

from .._input.labels import Combination
from .._results.notes import cause_of
from .._utils.extras import import_extra
from ._footnotes import add_footnotes

# Okabe and Ito's palette for colour-blind readers, without its pale yellow, and then
# five darker colours.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"),
    *("#882255", "#999933", "#332288", "#8C8C8C", "#7A4A12"),
)
_DASHES = ("-", "--", ":", "-.")
AS_TYPED = {"parse_math": False, "usetex": False}
_LEGEND_LINES = 26  # in one column
_LINES_INSIDE = 8  # beyond which a legend would cover too much
_OUTSIDE = "outside"
_BESIDE = 1.05, 0, 0.05, 1  # a colour bar's left, bottom, width and height, in maps


class Display(ABC):
    """A picture that holds its data."""

    _legend: bool | str = True  # where it goes, if there is to be one

    def plot(self, ax: Any = None, **style: Any) -> Self:
        """Draw the picture, and set `ax_`, `figure_` and the artists.

        Parameters
        ----------
        ax : matplotlib Axes, or an array of them for several panels, default=None
            Where to draw. None makes a new figure.
        **style
            `xlabel` and `ylabel` name the axes.

            `title` replaces the title, and ``""`` leaves it out. For several panels,
            give one for each; a single one goes above the figure.

            `legend` is False to leave out the legend or the colour bar, or a place:
            ``"outside"``, or one of matplotlib's such as ``"upper left"``. By default
            it is outside in a new figure, and inside axes of your own.

            `cautions` is False to leave out the fit's cautions. By default they stand
            once below the figure, however many panels have them.

            Any others are keywords for the main artists, as in `from_estimator`.

        Returns
        -------
        self
        """
        self.ax_ = self._new_axes() if ax is None else ax
        self.figure_ = np.ravel(self.ax_)[0].figure
        title = style.pop("title", None)
        shows_cautions = style.pop("cautions", True)
        self._legend = style.pop("legend", True)
        if self._legend is True and ax is None:
            self._legend = _OUTSIDE
        names = {
            axis: style.pop(f"{axis[0]}label", None) for axis in ("xaxis", "yaxis")
        }
        self._draw(self.ax_, style)
        for which, name in names.items():
            axes = [getattr(each, which) for each in np.ravel(self.ax_)]
            labelled = [axis for axis in axes if axis.get_label_text()] or axes
            for axis in labelled if name is not None else ():
                axis.set_label_text(name, **AS_TYPED)
        if title is not None:
            self._set_title(title)
        adjustment, cautions = self._notes()
        notes = [adjustment] if adjustment else []
        if shows_cautions:
            notes += [f"Caution: {cause_of(each)}." for each in cautions]
        add_footnotes(self.figure_.get_figure(root=True), notes)
        return self

    def _set_title(self, title: str | Sequence[str]) -> None:
        axes = np.ravel(self.ax_)
        if isinstance(title, str) and title and len(axes) > 1:
            self.figure_.suptitle(title, **AS_TYPED)
            return
        titles = [title] * len(axes) if isinstance(title, str) else list(title)
        if len(titles) != len(axes):
            raise ValueError(
                f"title has {len(titles)} entries for {len(axes)} panel(s). Give one "
                "for each, or a single string."
            )
        for ax, text in zip(axes, titles, strict=True):
            ax.set_title(text, size="medium", **AS_TYPED)

    def _add_legend(
        self, ax: Any, handles: list[Any], labels: Iterable[Any], **inside: Any
    ) -> Any:
        """A legend with its labels as typed, or None if none is wanted.

        The keywords place it if it goes `inside` the axes, and the user named no place.
        """
        if not self._legend:
            return None
        texts = [wrapped(label, 26) for label in labels]
        lines = sum(text.count("\n") + 1 for text in texts)
        place = self._legend
        if not isinstance(place, str):
            place = "best" if lines <= _LINES_INSIDE else _OUTSIDE
        look: dict[str, Any] = {"loc": place, "fontsize": "small", "edgecolor": "none"}
        self._is_inside = place != _OUTSIDE
        if not self._is_inside:
            look = {
                "loc": "upper left",
                "bbox_to_anchor": (1.01, 1),
                "borderaxespad": 0,
                "frameon": False,
                "fontsize": None if lines <= 12 else "x-small",
            }
        blanks = ["-"] * len(handles)  # a leading _ could hide an entry
        look["ncols"] = math.ceil(lines / _LEGEND_LINES)
        box = ax.legend(
            handles, blanks, **look | (inside if self._legend is True else {})
        )
        for artist, text in zip(box.get_texts(), texts, strict=True):
            artist.set(text=text, **AS_TYPED)
        return box

    def _add_colorbar(self, image: Any, axes: Any, label: str) -> Any:
        """A colour bar beside some maps, or None if none is wanted."""
        if not self._legend:
            return None
        axes = list(np.ravel(axes))
        is_one_row = len({round(ax.get_position(True).y0, 6) for ax in axes}) == 1
        if (
            self.figure_.get_figure(root=True).get_layout_engine() is None
            or not is_one_row
        ):
            return self.figure_.colorbar(
                image, ax=axes if axes[1:] else axes[0], label=label
            )
        # A layout would put it beside the room that a square map has, and not the map.
        beside = axes[-1].inset_axes(_BESIDE)
        return self.figure_.colorbar(image, cax=beside, label=label)

    def _notes(self) -> tuple[str, Sequence[str]]:
        """Any note on covariates, and the cautions."""
        return "", ()

    def _new_axes(self) -> Any:
        return subplots(figsize=(7.2, 4.2))

    @abstractmethod
    def _draw(self, ax: Any, style: dict[str, Any]) -> None: ...


def footnote(adjustment: str, steps: str) -> str:
    """The notes on covariates and on a pipeline's steps, as one."""
    return ". ".join(filter(None, [adjustment, steps]))


def matplotlib(module: str) -> Any:
    """One of matplotlib's modules."""
    return import_extra(f"matplotlib.{module}", "plot")


def subplots(*shape: int, **options: Any) -> Any:
    """The axes of a new figure."""
    # The usual "constrained" layout lets the labels of square maps off the page.
    _, axes = matplotlib("pyplot").subplots(*shape, layout="compressed", **options)
    return axes


def panels(count: int, size: tuple[float, float], blocks: int = 1) -> Any:
    """Axes of shape (blocks, count), each block wrapped into rows of like length."""
    rows = math.ceil(count / (6 if blocks > 1 else 4))
    columns = math.ceil(count / rows)
    figsize = size[0] * columns + 1.2, size[1] * rows * blocks + 0.4
    axes = subplots(
        rows * blocks, columns, figsize=figsize, sharex=True, sharey=True, squeeze=False
    ).reshape(blocks, -1)
    axes[0, 0].figure.get_layout_engine().set(wspace=0.07)
    for unused in axes[:, count:].flat:
        unused.remove()
    return axes[:, :count]


def label_outer(axes: Any) -> None:
    """Label only the panels that have none to their left, or none below them.

    A panel with a vertical scale of its own keeps its numbers.
    """
    specs = {ax: ax.get_subplotspec() for ax in np.ravel(axes)}
    for ax, spec in specs.items() if all(specs.values()) else ():
        is_lowest = not any(
            other.colspan == spec.colspan and other.rowspan.start > spec.rowspan.start
            for other in specs.values()
        )
        is_first = spec.colspan.start == min(s.colspan.start for s in specs.values())
        is_alone = len(ax.get_shared_y_axes().get_siblings(ax)) == 1
        is_alone &= ax.get_box_aspect() is None  # as the maps' scales are all one
        ax.tick_params(
            which="both", labelbottom=is_lowest, labelleft=is_first or is_alone
        )
        for axis, kept in ((ax.xaxis, is_lowest), (ax.yaxis, is_first)):
            axis.offsetText.set_visible(kept or (is_alone and axis is ax.yaxis))
            axis.label.set_text(axis.label.get_text() if kept else "")


def ink(strength: float = 1.0) -> str:
    """A mix of the text's colour and the background's, which a dark style swaps."""
    settings = matplotlib("pyplot").rcParams
    colors = matplotlib("colors")
    text, paper = (
        np.array(colors.to_rgb(settings[k])) for k in ("text.color", "axes.facecolor")
    )
    paper = 1 - text if settings["axes.facecolor"] == "none" else paper
    return str(colors.to_hex(strength * text + (1 - strength) * paper))


def line_style(index: int, style: dict[str, Any], **defaults: Any) -> dict[str, Any]:
    """A colour, with dashes once the colours run out, under the user's own keywords."""
    turn, place = divmod(index, len(COLOURS))
    colour = ink() if COLOURS[place] == "#000000" else COLOURS[place]
    own = {"color": colour, "linestyle": _DASHES[turn % len(_DASHES)]}
    line = matplotlib("lines").Line2D
    return own | defaults | matplotlib("cbook").normalize_kwargs(style, line)


def take_style(options: dict[str, Any], function: Callable[..., Any]) -> dict[str, Any]:
    """Remove from `options` those that are not meant for the function."""
    # `groups` is no style either: the function says what to pass instead.
    known = {*signature(function).parameters, "groups"}
    return {name: options.pop(name) for name in options.keys() - known}


def wrapped(label: Any, width: int) -> str:
    """A label in at most three lines. If it is longer still, its middle goes."""
    text = str(label)[1:-1] if isinstance(label, Combination) else str(label)
    lines = textwrap.wrap(text, width) if len(text) > width else [text]
    if len(lines) > 3:
        lines[2:] = [f"…{text[1 - width :]}"]
    return "\n".join(lines)
