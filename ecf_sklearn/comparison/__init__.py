"""Which groups differ, and whether other settings agree."""

from ._compare import compare_tests
from ._factorial import factorial_tests
from ._pairwise import pairwise_tests

__all__ = ["compare_tests", "factorial_tests", "pairwise_tests"]
