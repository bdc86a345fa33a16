"""The parts of the tests' docstrings that they all share."""

import inspect
import re
from typing import TypeVar

Class = TypeVar("Class", bound=type)

_NAME = re.compile(r"\$(\w+)")
_BY_DESIGN = """
    How the p-value is found. None means ``AutoNull()``, which permutes where the design
    suits that, and otherwise takes the bootstrap."""
_PARTS = {
    "null": """\
null : AutoNull or PermutationNull, default=None
    How the p-value is found. None means ``AutoNull()``, which permutes here.""",
    "integral_null": "null : AutoNull, PermutationNull, BootstrapNull, ChiSquareNull "
    f"or AsymptoticNull, default=None{_BY_DESIGN}",
    "maximum_null": "null : AutoNull, PermutationNull, BootstrapNull or "
    f"AsymptoticNull, default=None{_BY_DESIGN}",
    "parameters": """\
grid : array-like of shape (n_points,) or dict of them, default=None
    The sampling points, rising or falling: numbers, dates, durations, or text such as
    ``"850 nm"``, ``"X850"``, ``"850,5"`` or ``"8:15"`` (hours and minutes). A point
    weighs its spacing, with times in days. A dict names segments, such as channels,
    that lie end to end in `X`; if it holds the names of `X`'s columns, they are matched
    by name. None means evenly spaced on [0, 1], or the own grid of an ``FDataGrid``.
alpha : float, default=0.05
    The significance level.
random_state : int, RandomState or Generator, default=None
    Seeds the resampling, unless `null` has a seed of its own.
variation : {"total", "within"}, default="total"
    ``"within"`` compares trial-to-trial variation: that of each curve around the
    mean of its subject in its group. It needs `subjects` in `fit`.
nan_policy : {"raise", "omit"}, default="raise"
    With ``"omit"``, NaN marks a missing value. `PermutationNull` imputes it from the
    nearest curve, for the test alone. `BootstrapNull` and all estimates use the
    observed values. Values must be missing completely at random.""",
    "equal_covariances": """\
The null hypothesis is that all groups have the same covariance function. Their mean
curves may differ.""",
    "ssb": """\
SSB(s, t) is the weighted sum of squares between the groups' covariances at the points s
and t.""",
    "quasi_f": """\
At each pair of points s and t, take the product v(s) v(t) of each curve's residuals.
F(s, t) is their mean square between the groups, divided by that within the groups.""",
    "assumptions": """\
Subjects must be independent, and the curves need not be Gaussian.

Read more in the :doc:`user guide </docs/choosing>`.""",
    "chi_square": """\
chi2_scale_, chi2_df_ : float
    Only with `ChiSquareNull`: the null is ``chi2_scale_`` times a chi-square, and
    `null_distribution_` is None.""",
    "attributes": """\
statistic_ : float
    The observed statistic.
pvalue_ : float
    Its p-value.
reject_ : bool
    Whether ``pvalue_ <= alpha``.
critical_value_ : float
    The value that the statistic must exceed to be rejected.
null_ : null
    The null that ran, such as ``PermutationNull()``: the one that was passed, or the
    one that `AutoNull` chose.
null_distribution_ : ndarray of shape (n_replicates,)
    The replicates or draws.
cautions_ : list of str
    The text of each `DataWarning` and `ErrorRateWarning` that the fit gave.
classes_ : ndarray of shape (n_groups,)
    The sorted group labels. Results by group follow this order. Continuous columns of
    `y` form no groups, so if there are no others, the one label is ``"all"``.
group_sizes_ : ndarray of shape (n_groups,)
    The number of curves in each group.
grid_ : ndarray of shape (n_points,)
    The sampling points; dates with a time zone are in UTC.
segments_ : ndarray of shape (n_points,) or None
    The segment of each point, if there are segments.
means_ : ndarray of shape (n_groups, n_points)
    The mean curves, at the average of any covariates.
constant_points_ : ndarray of shape (n_points,)
    Mask of the columns that are constant within every group, and so add nothing.
n_features_in_ : int
    The number of points.
feature_names_in_ : ndarray of shape (n_points,)
    The column names of `X`, if all are strings.
covariances_ : ndarray of shape (n_groups, n_points, n_points)
    $covariances_
pooled_covariance_ : ndarray of shape (n_points, n_points)
    $pooled_covariance_
effect_size_ : float
    $effect_size_""",
    "see_also": """\
See Also
--------
pairwise_tests : Which groups differ.
compare_tests : Several tests or settings, adjusted for trying them all.
inspection.sd_ratio : How much more one group varies.
inspection.modes : In which mode of variation it does.""",
    "paper": """\
References
----------
Guo, J., Zhou, B. and Zhang, J.-T. (2019). New tests for equality of several
covariance functions for functional data. Journal of the American Statistical
Association, 1251–1263. https://doi.org/10.1080/01621459.2018.1483827""",
    "pointwise_statistic": """\
pointwise_statistic_ : ndarray of shape (n_points, n_points)
    $pointwise_statistic_""",
    "pointwise_pvalues": """\
pointwise_pvalues_ : ndarray of shape (n_points, n_points)
    $pointwise_pvalues_""",
}


def with_shared_docs(cls: Class) -> Class:
    """Fill each ``$name`` in a class's docstring: with a part, or from a property."""

    def fill(match: re.Match[str]) -> str:
        if match[1] in _PARTS:
            return _NAME.sub(fill, _PARTS[match[1]])
        return (getattr(cls, match[1]).__doc__ or "").partition("\n")[0]

    cls.__doc__ = _NAME.sub(fill, inspect.cleandoc(cls.__doc__ or ""))
    return cls
