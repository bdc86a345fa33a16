"""After the p-value: which group varies more, by how much, where, and how."""

from ._curve_spreads import curve_spreads
from ._effects import Effects, effects
from ._leave_one_out import leave_one_out
from ._modes import Modes, modes
from ._regions import regions
from ._sd_ratio import SDRatio, sd_ratio

__all__ = [
    "Effects",
    "Modes",
    "SDRatio",
    "curve_spreads",
    "effects",
    "leave_one_out",
    "modes",
    "regions",
    "sd_ratio",
]
