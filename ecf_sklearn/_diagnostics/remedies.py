"""Advice that several warnings give."""

MORE_OVERLAP = (
    "Add curves where the groups overlap. If a covariate affects only the mean, "
    'follow the manual\'s recipe "A trend in the mean" in place of passing it.'
)
BY_LEVEL = (
    "To compare the groups only at similar values of the covariates, follow the "
    'manual\'s recipe "Level by level".'
)
