"""The cautions of a fit, as a text for a paper quotes them."""

from collections.abc import Sequence

from .._utils.warnings import Caution
from .old_text import first_sentence


def with_cautions(text: str, cautions: Sequence[str]) -> str:
    """A text for a paper, followed by each caution's cause without its remedy."""
    causes = "; ".join(map(cause_of, cautions))
    return f"{text} Caution: {causes}.".lstrip() if cautions else text


def cause_of(caution: str) -> str:
    """The part before the remedy."""
    return caution.cause if isinstance(caution, Caution) else first_sentence(caution)
