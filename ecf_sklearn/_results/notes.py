"""What an estimate, a table or a display must say of the fit that it comes from."""

import re
from collections.abc import Sequence

from .._sample import Sample

# A full stop inside quotes is part of a label.
_FIRST_SENTENCE = re.compile(r"((?:'[^']*'|.)*?)(?:\. |\.?$)", re.DOTALL)


def adjustment(sample: Sample) -> str:
    """How its covariates were allowed for; nothing if it had none."""
    names = ", ".join(term.name for term in sample.terms)
    if not names:
        return ""
    if sample.at_average is None:  # it was fitted by 0.3.0
        return f"only the mean is adjusted for {names}"
    return f"mean and spread are at the average of {names}"


def with_cautions(text: str, cautions: Sequence[str]) -> str:
    """A text for a paper, followed by each caution's cause without its remedy."""
    causes = [_FIRST_SENTENCE.findall(caution)[0] for caution in cautions]
    return f"{text} Caution: {'; '.join(causes)}.".lstrip() if causes else text
