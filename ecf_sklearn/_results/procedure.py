"""How a fit is carried out, as plain data. `wording.py` puts it into words."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Method:
    """How the p-value is found, as a null's parameters set it."""

    name: Literal["permutation", "bootstrap", "chi-square", "asymptotic"]
    count: int | None = None  # of the replicates or draws
    scheme: str | None = None  # of a permutation test
    moments: str | None = None  # of a large-sample approximation
