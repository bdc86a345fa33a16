"""Tests of whether several groups of curves share one covariance function."""

from . import datasets, plotting, power
from ._estimators.base import CovarianceTest
from ._estimators.fpca_projection import FPCAProjection
from ._estimators.l2_norm import L2Norm
from ._estimators.operator_distance import OperatorDistance
from ._estimators.quasi_fmax import QuasiFmax
from ._estimators.quasi_gpf import QuasiGPF
from ._estimators.tmax_sup import TmaxSup
from ._nulls.asymptotic import AsymptoticNull
from ._nulls.chi_square import ChiSquareNull
from ._nulls.permutation import PermutationNull
from ._sample import Sample
from ._statistics.base import Statistic
from ._summary import Summary
from ._table import Table
from ._warnings import ECFWarning
from .comparison import compare_tests, pairwise_tests

__version__ = "0.1.0"

__all__ = [
    "AsymptoticNull",
    "ChiSquareNull",
    "CovarianceTest",
    "ECFWarning",
    "FPCAProjection",
    "L2Norm",
    "OperatorDistance",
    "PermutationNull",
    "QuasiFmax",
    "QuasiGPF",
    "Sample",
    "Statistic",
    "Summary",
    "Table",
    "TmaxSup",
    "compare_tests",
    "datasets",
    "pairwise_tests",
    "plotting",
    "power",
]
