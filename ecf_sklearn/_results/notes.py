"""What an estimate, a table or a display must say of the fit that it comes from."""

import re
from collections.abc import Sequence

from .._sample import Sample
from .._utils.warnings import Caution
from .wording import joined

# A full stop inside quotes or brackets is part of a label.
_FIRST_SENTENCE = re.compile(
    r"""((?:(?<!\w)'[^']*'|"[^"]*"|\([^()]*\)|.)*?)(?:\. |\.?$)""", re.DOTALL
)


def adjustment(sample: Sample) -> str:
    """How its covariates were allowed for; nothing if it had none."""
    if sample.covariates is None:
        return ""
    names = joined(term.name for term in sample.covariates.terms)
    if not sample.covariates.adjusts_spread:
        return f"only the mean is adjusted for {names}"
    return f"mean and spread are at the average of {names}"


def with_cautions(text: str, cautions: Sequence[str]) -> str:
    """A text for a paper, followed by each caution's cause without its remedy."""
    causes = "; ".join(map(cause_of, cautions))
    return f"{text} Caution: {causes}.".lstrip() if cautions else text


def cause_of(caution: str) -> str:
    """Of plain text, such as releases up to 0.4.0 stored, it is the first sentence."""
    if isinstance(caution, Caution):
        return caution.cause
    return _FIRST_SENTENCE.findall(caution)[0]
