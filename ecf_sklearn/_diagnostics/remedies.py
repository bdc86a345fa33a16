"""Advice that several warnings give. `benchmarks/remedies.py` measures what it does."""

USE_BOOTSTRAP = (
    "Use BootstrapNull(), with QuasiGPF, QuasiFmax, L2Norm, TmaxSup or Levene."
)
MORE_OVERLAP = (
    "Add curves where the groups overlap. If a covariate moves only the mean, follow "
    'the manual\'s recipe "A trend in the mean" in place of passing it.'
)
OWN_EFFECTS = (
    "To take out each group's own effect, follow the manual's recipe \"Effects that "
    'differ between the groups". Just subtracting it makes the p-value far too small.'
)
BY_LEVEL = (
    "To compare the groups only at like values of the covariates, follow the manual's "
    'recipe "Level by level".'
)
