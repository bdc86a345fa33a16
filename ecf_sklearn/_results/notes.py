"""The cautions of a fit, as a text for a paper quotes them."""

import re
from collections.abc import Sequence

from .._utils.warnings import Caution

# A full stop inside quotes or brackets is part of a label.
_FIRST_SENTENCE = re.compile(
    r"""((?:(?<!\w)'[^']*'|"[^"]*"|\([^()]*\)|.)*?)(?:\. |\.?$)""", re.DOTALL
)


def with_cautions(text: str, cautions: Sequence[str]) -> str:
    """A text for a paper, followed by each caution's cause without its remedy."""
    causes = "; ".join(map(cause_of, cautions))
    return f"{text} Caution: {causes}.".lstrip() if cautions else text


def cause_of(caution: str) -> str:
    """The part before the remedy. Of plain text, that is the first sentence."""
    if isinstance(caution, Caution):
        return caution.cause
    return _FIRST_SENTENCE.findall(caution)[0]
