"""Kernels that watch many runs as they go: stretching, extent, returns and crossings.

They keep a few numbers for each run and no trajectory, so memory does not grow with the steps.
"""

from isocline.engine.survey.runs import Runs
from isocline.engine.survey.surveyor import Rule, Surveyor, surveyor

__all__ = ["Rule", "Runs", "Surveyor", "surveyor"]
