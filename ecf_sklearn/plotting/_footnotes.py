"""The notes below a figure, each given once however many panels have it."""

import textwrap
from collections.abc import Sequence
from typing import Any

from .._utils.extras import import_extra

_ID = "ecf-sklearn footnotes"
_CHARACTER = 0.56 / 72  # inches of width for each point of the font's size
_LINE = 1.3 / 72  # inches of height for each point of the font's size
_MARGIN = 0.06  # inches
_MOST_HEIGHT = 0.5  # of the figure


def add_footnotes(figure: Any, notes: Sequence[str]) -> None:
    """Write those that the figure lacks at its foot, and make room for them."""
    if not notes:
        return
    artist = next((each for each in figure.texts if each.get_gid() == _ID), None)
    if artist is None:
        artist = figure.text(
            0.01,
            0,
            "",
            gid=_ID,
            va="bottom",
            size="small",
            parse_math=False,
            usetex=False,
        )
        artist.set_y(_MARGIN / figure.get_figheight())
    before = _height(figure, artist)
    width = int(figure.get_figwidth() / (_CHARACTER * artist.get_size()))
    for note in notes:
        paragraph = textwrap.fill(note, max(width, 20))
        if paragraph not in artist.get_text():
            artist.set_text(f"{artist.get_text()}\n{paragraph}".lstrip())
    height = _height(figure, artist)
    _make_room(figure, height - before, height)


def _height(figure: Any, artist: Any) -> float:
    """That of the notes, as a share of the figure's."""
    n_lines = len(artist.get_text().splitlines())
    inches = n_lines * _LINE * artist.get_size() + 2 * _MARGIN * bool(n_lines)
    return float(min(inches / figure.get_figheight(), _MOST_HEIGHT))


def _make_room(figure: Any, added: float, height: float) -> None:
    """Raise the panels, for notes of this share of its height, of which some is new."""
    engine = figure.get_layout_engine()
    if engine is None or engine.adjust_compatible:
        figure.subplots_adjust(bottom=figure.subplotpars.bottom + added)
    # An empty box below the lowest panel, for which any later layout keeps room.
    boxes = import_extra("matplotlib.offsetbox", "plot")
    panels = [ax for ax in figure.axes if ax.get_visible() and ax.axison]
    if not panels:
        return
    lowest = min(panels, key=lambda ax: ax.bbox.y0)
    spacer = boxes.AnnotationBbox(
        boxes.DrawingArea(1, 72 * height * figure.get_figheight()),
        xy=(0.5, 0),
        xycoords=("axes fraction", lowest.xaxis.label),
        box_alignment=(0.5, 1),
        frameon=False,
        pad=0,
        annotation_clip=False,
    )
    lowest.add_artist(spacer).set_clip_on(False)
