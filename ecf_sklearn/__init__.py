"""Tests for the equality of covariance functions (ECF) in groups of curves."""

from . import datasets, inspection, plotting, power
from ._estimators.base import CovarianceTest
from ._estimators.fpca_projection import FPCAProjection
from ._estimators.l2_norm import L2Norm
from ._estimators.levene import Levene
from ._estimators.norm_rank import NormRank
from ._estimators.operator_distance import OperatorDistance
from ._estimators.quasi_fmax import QuasiFmax
from ._estimators.quasi_gpf import QuasiGPF
from ._estimators.rank_correlation import RankCorrelation
from ._estimators.size_shape import SizeShape
from ._estimators.tmax_sup import TmaxSup
from ._estimators.transport_map import TransportMap
from ._nulls.asymptotic import AsymptoticNull
from ._nulls.auto import AutoNull
from ._nulls.bootstrap import BootstrapNull
from ._nulls.chi_square import ChiSquareNull
from ._nulls.permutation import PermutationNull
from ._pivot import pivot_curves
from ._results.summary import Summary
from ._results.table import Table
from ._sample import Sample
from ._statistics.base import Statistic
from ._utils.warnings import DataWarning, ECFWarning, ErrorRateWarning
from ._version import __version__ as __version__
from .comparison import compare_tests, factorial_tests, pairwise_tests

__all__ = [
    "AsymptoticNull",
    "AutoNull",
    "BootstrapNull",
    "ChiSquareNull",
    "CovarianceTest",
    "DataWarning",
    "ECFWarning",
    "ErrorRateWarning",
    "FPCAProjection",
    "L2Norm",
    "Levene",
    "NormRank",
    "OperatorDistance",
    "PermutationNull",
    "QuasiFmax",
    "QuasiGPF",
    "RankCorrelation",
    "Sample",
    "SizeShape",
    "Statistic",
    "Summary",
    "Table",
    "TmaxSup",
    "TransportMap",
    "compare_tests",
    "datasets",
    "factorial_tests",
    "inspection",
    "pairwise_tests",
    "pivot_curves",
    "plotting",
    "power",
]
