"""Real roots of systems of equations, with proofs."""

from isocline.dynamics.roots.root import Root
from isocline.dynamics.roots.search import Roots, find_roots
from isocline.dynamics.roots.sets import RootSet

__all__ = ["Root", "RootSet", "Roots", "find_roots"]
