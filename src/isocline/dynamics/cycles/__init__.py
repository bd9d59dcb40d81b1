"""Periodic orbits of maps, limit cycles of flows, and families of closed orbits."""

from isocline.dynamics.cycles.cycle import Cycle
from isocline.dynamics.cycles.result import Cycles
from isocline.dynamics.cycles.search import cycles

__all__ = ["Cycle", "Cycles", "cycles"]
