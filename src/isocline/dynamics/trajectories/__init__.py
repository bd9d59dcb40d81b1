"""Runs of a model through time."""

from isocline.dynamics.trajectories.simulation import simulate, time_span
from isocline.dynamics.trajectories.stops import Stop
from isocline.dynamics.trajectories.trajectory import Trajectory
from isocline.dynamics.trajectories.troughs import Trough

__all__ = ["Stop", "Trajectory", "Trough", "simulate", "time_span"]
