"""Power and sample size, from the limit theory or by simulation."""

from ._asymptotic import asymptotic_power
from ._sample_size import required_sample_size
from ._simulation import simulate_power

__all__ = ["asymptotic_power", "required_sample_size", "simulate_power"]
