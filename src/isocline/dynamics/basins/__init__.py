"""Attractors, and the starts that lead to each."""

from isocline.dynamics.basins.attractor import Attractor
from isocline.dynamics.basins.result import Basins
from isocline.dynamics.basins.survey import basins

__all__ = ["Attractor", "Basins", "basins"]
