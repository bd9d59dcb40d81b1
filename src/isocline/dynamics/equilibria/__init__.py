"""Equilibria and their stability."""

from isocline.dynamics.equilibria.finding import equilibria
from isocline.dynamics.equilibria.records import (
    Continuum,
    Equilibrium,
    ErrorThreshold,
    Invader,
    Stretch,
)
from isocline.dynamics.equilibria.result import Equilibria

__all__ = [
    "Continuum",
    "Equilibria",
    "Equilibrium",
    "ErrorThreshold",
    "Invader",
    "Stretch",
    "equilibria",
]
