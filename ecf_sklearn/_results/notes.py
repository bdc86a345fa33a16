"""What an estimate or a display must say of the fit that it comes from."""

from .result import Result


def adjustment(result: Result) -> str:
    """How its covariates were allowed for; nothing if it had none."""
    names = ", ".join(term.name for term in result.sample.terms)
    return f"only the mean is adjusted for {names}" if names else ""
