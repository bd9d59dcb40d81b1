"""Models with chance in them. Only `simulate` is loaded here, as deterministic runs pass by."""

from isocline.stochastic.simulation import simulate

__all__ = ["simulate"]
