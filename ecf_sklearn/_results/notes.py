"""What an estimate or a display must say of the fit that it comes from."""

from .result import Result


def adjustment(result: Result) -> str:
    """How its covariates were allowed for; nothing if it had none."""
    names = ", ".join(term.name for term in result.sample.terms)
    if not names:
        return ""
    if result.sample.at_average is None:  # it was fitted by 0.3.0
        return f"only the mean is adjusted for {names}"
    return f"mean and spread are at the average of {names}"
