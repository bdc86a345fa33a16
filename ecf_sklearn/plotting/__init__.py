"""Displays in scikit-learn's style. They need the ``plot`` extra, and never call show.

Each is made by ``from_estimator(..., ax=None)``, and has ``ax_``, ``figure_`` and a
``plot(ax=None)`` that draws it again.
"""

from ._covariance import CovarianceDisplay
from ._curves import CurvesDisplay
from ._null import NullDistributionDisplay
from ._pairwise import PairwiseDisplay
from ._pointwise import PointwiseDisplay
from ._power import PowerCurveDisplay

__all__ = [
    "CovarianceDisplay",
    "CurvesDisplay",
    "NullDistributionDisplay",
    "PairwiseDisplay",
    "PointwiseDisplay",
    "PowerCurveDisplay",
]
