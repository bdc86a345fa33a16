"""The frame of the HTML results."""

from html import escape


def html_table(caption: str, rows: str) -> str:
    """Wrap finished rows in a table where a notebook takes no ``$`` for TeX."""
    return (
        '<table class="tex2jax_ignore mathjax_ignore">'
        '<caption style="caption-side: top; text-align: left">'
        f"{escape(caption)}</caption>{rows}</table>"
    )
