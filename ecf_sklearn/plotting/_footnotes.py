"""The notes below a figure, each given once however many panels have it."""

import textwrap
from collections.abc import Sequence
from functools import partial
from typing import Any

from .._utils.extras import import_extra
from ._late import before_drawing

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
        before_drawing(figure, partial(_keep_room, figure, artist))
    before = _height(figure, artist)
    width = int(figure.get_figwidth() / (_CHARACTER * artist.get_size()))
    for note in notes:
        paragraph = textwrap.fill(note, max(width, 20))
        if paragraph not in artist.get_text():
            artist.set_text(f"{artist.get_text()}\n{paragraph}".lstrip())
    _make_room(figure, _height(figure, artist) - before)


def _height(figure: Any, artist: Any) -> float:
    """That of the notes, as a share of the figure's."""
    n_lines = len(artist.get_text().splitlines())
    inches = n_lines * _LINE * artist.get_size() + 2 * _MARGIN * bool(n_lines)
    return float(min(inches / figure.get_figheight(), _MOST_HEIGHT))


def _make_room(figure: Any, height: float) -> None:
    """Raise the bottom of the panels by a share of the figure's height."""
    engine = figure.get_layout_engine()
    layouts = import_extra("matplotlib.layout_engine", "plot")
    if isinstance(engine, layouts.ConstrainedLayoutEngine):
        left, bottom, width, total = engine.get()["rect"]
        engine.set(rect=(left, bottom + height, width, total - height))
    elif isinstance(engine, layouts.TightLayoutEngine):
        left, bottom, right, top = engine.get()["rect"]
        engine.set(rect=(left, bottom + height, right, top))
    elif engine is None or engine.adjust_compatible:
        figure.subplots_adjust(bottom=figure.subplotpars.bottom + height)


def _keep_room(figure: Any, artist: Any) -> None:
    """Raise the panels again, if a later `tight_layout` moved them over the notes."""
    engine = figure.get_layout_engine()
    layouts = import_extra("matplotlib.layout_engine", "plot")
    if not artist.get_text():
        return
    if not isinstance(engine, layouts.PlaceHolderLayoutEngine | None):
        return
    boxes = [ax.get_tightbbox() for ax in figure.axes if ax.get_visible()]
    lowest = min((box.y0 for box in boxes), default=figure.bbox.y1)
    overlap = (artist.get_window_extent().y1 - lowest) / figure.bbox.height
    bottom = figure.subplotpars.bottom + overlap + _MARGIN / figure.get_figheight()
    can_move = engine is None or engine.adjust_compatible
    if overlap > 0 and bottom < figure.subplotpars.top and can_move:
        figure.subplots_adjust(bottom=bottom)
