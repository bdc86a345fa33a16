"""Displays in scikit-learn's style. They need the ``plot`` extra, and never call show.

Each is made by ``from_estimator(..., ax=None, **style)``. It keeps its data, ``ax_``,
``figure_`` and its artists, and ``plot(ax=None, **style)`` draws it again. Among the
style keywords, `xlabel` and `ylabel` name the axes.
"""

from ._covariance import CovarianceDisplay
from ._curves import CurvesDisplay
from ._effects import EffectsDisplay
from ._modes import ModesDisplay
from ._null import NullDistributionDisplay
from ._pairwise import PairwiseDisplay
from ._pointwise import PointwiseDisplay
from ._power import PowerCurveDisplay
from ._sd_ratio import SDRatioDisplay
from ._spread import SpreadDisplay

__all__ = [
    "CovarianceDisplay",
    "CurvesDisplay",
    "EffectsDisplay",
    "ModesDisplay",
    "NullDistributionDisplay",
    "PairwiseDisplay",
    "PointwiseDisplay",
    "PowerCurveDisplay",
    "SDRatioDisplay",
    "SpreadDisplay",
]
