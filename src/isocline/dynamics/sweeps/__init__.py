"""What a model does in the long run, across its parameters and its starting points."""

from isocline.dynamics.sweeps.listed import fates
from isocline.dynamics.sweeps.outcomes import Fates

__all__ = ["Fates", "fates"]
