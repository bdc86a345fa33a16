"""The frames of the printed and the HTML results."""

import textwrap
from abc import ABC, abstractmethod
from html import escape

WIDTH = 100
CELL = "text-align: left; padding: 0.2em 0.6em"  # outside a notebook, cells would touch


def folded(text: str, start: str = "") -> str:
    """Text in lines that fit a terminal, each as far in as the first."""
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent=start,
        subsequent_indent=" " * len(start),
        break_on_hyphens=False,
    )


def html_table(caption: str, rows: str) -> str:
    """Wrap finished rows in a table where a notebook takes no ``$`` for TeX."""
    return (
        '<table class="tex2jax_ignore mathjax_ignore">'
        '<caption style="caption-side: top; text-align: left">'
        f"{escape(caption)}</caption>{rows}</table>"
    )


class Sheet(ABC):
    """A result that shows as a heading above named lines, in text and in HTML."""

    @abstractmethod
    def _heading(self) -> str: ...

    @abstractmethod
    def _rows(self) -> list[tuple[str, str]]: ...

    def __repr__(self) -> str:
        rows = self._rows()
        width = max(len(name) for name, _ in rows)
        lines = [folded(text, f"  {name:<{width}}  ") for name, text in rows]
        return "\n".join([folded(self._heading()), *lines])

    def _repr_html_(self) -> str:
        left = f"{CELL}; vertical-align: top"
        rows = "".join(
            f'<tr><th style="{left}; white-space: nowrap">{name}</th>'
            f'<td style="{left}; max-width: 44em">{escape(text)}</td></tr>'
            for name, text in self._rows()
        )
        return html_table(self._heading(), rows)
