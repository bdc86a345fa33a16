"""After the p-value: which group varies more, by how much, where, and how."""

from ._curve_spreads import curve_spreads
from ._modes import Modes, modes
from ._regions import regions
from ._sd_ratio import SDRatio, sd_ratio

__all__ = ["Modes", "SDRatio", "curve_spreads", "modes", "regions", "sd_ratio"]
