"""The parts of the tests' docstrings that they all share."""

import inspect
from typing import TypeVar

Class = TypeVar("Class", bound=type)

_PARTS = {
    "null": """\
null : PermutationNull, ChiSquareNull or AsymptoticNull, default=None
    How the null distribution is found. None means ``PermutationNull()``.""",
    "parameters": """\
grid : array-like of shape (n_points,), default=None
    The increasing sampling points: numbers, numeric strings, dates or durations.
    A point weighs its spacing. None means evenly spaced on [0, 1], or the own grid
    of an ``FDataGrid``.
alpha : float, default=0.05
    The significance level.
random_state : int, RandomState or Generator, default=None
    Seeds a null that has no seed of its own.""",
    "attributes": """\
statistic_ : float
    The observed statistic.
pvalue_ : float
    Its p-value.
reject_ : bool
    Whether ``pvalue_ <= alpha``.
critical_value_ : float
    The value that the statistic must exceed to be rejected.
null_distribution_ : ndarray of shape (n_replicates,) or None
    The replicates or draws; None for a closed form.
chi2_scale_, chi2_df_ : float
    Only with `ChiSquareNull`: the null is ``chi2_scale_`` times a chi-square.
classes_ : ndarray of shape (n_groups,)
    The sorted group labels. Results by group follow this order.
group_sizes_ : ndarray of shape (n_groups,)
    The number of curves in each group.
grid_ : ndarray of shape (n_points,)
    The sampling points.
means_ : ndarray of shape (n_groups, n_points)
    The mean curves.
constant_points_ : ndarray of shape (n_points,)
    Mask of the columns that are constant within every group, and so add nothing.
n_features_in_ : int
    The number of points.
feature_names_in_ : ndarray of shape (n_points,)
    The column names of `X`, if all are strings.""",
}


def with_shared_docs(cls: Class) -> Class:
    """Fill the ``$name`` lines of a class's docstring."""
    doc = inspect.cleandoc(cls.__doc__ or "")
    for name, text in _PARTS.items():
        doc = doc.replace(f"${name}", text)
    cls.__doc__ = doc
    return cls
