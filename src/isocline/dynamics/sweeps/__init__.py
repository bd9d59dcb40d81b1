"""What a model does in the long run, across its parameters and its starting points."""

from isocline.dynamics.sweeps.listed import fates
from isocline.dynamics.sweeps.outcomes import Fates
from isocline.dynamics.sweeps.result import Sweep
from isocline.dynamics.sweeps.single import LongRun, long_run
from isocline.dynamics.sweeps.sweeping import sweep

__all__ = ["Fates", "LongRun", "Sweep", "fates", "long_run", "sweep"]
