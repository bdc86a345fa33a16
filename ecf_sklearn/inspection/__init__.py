"""After the p-value: which group varies more, by how much, and where."""

from ._regions import regions
from ._sd_ratio import SDRatio, sd_ratio

__all__ = ["SDRatio", "regions", "sd_ratio"]
