"""Advice that several warnings give."""

from .case import Case

MORE_OVERLAP = (
    "Add curves where the groups overlap. If a covariate affects only the mean, "
    'follow the manual\'s recipe "A trend in the mean" in place of passing it.'
)
OWN_EFFECTS = (
    "To take out each group's own effect, follow the manual's recipe \"Effects that "
    'differ between the groups". Just subtracting it makes the p-value far too small.'
)
BY_LEVEL = (
    "To compare the groups only at similar values of the covariates, follow the "
    'manual\'s recipe "Level by level".'
)


def bootstrap_or(case: Case, otherwise: str = "") -> str:
    """The advice to use the bootstrap, where one tests the same, and any other."""
    if case.result.procedure.hypothesis == "correlation":
        return otherwise
    advice = "Use BootstrapNull()."
    if not case.statistic.has_bootstrap:
        advice = "Use BootstrapNull(), with QuasiFmax or Levene."
    if otherwise:
        advice += f" Or {otherwise[0].lower()}{otherwise[1:]}"
    return advice
