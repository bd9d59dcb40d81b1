"""Bifurcation diagrams that need no starting point and no tuning."""

from isocline.continuation.diagram import bifurcations
from isocline.continuation.records import Branch, Cascade, Point, Present, Region, Stretch, Tipping
from isocline.continuation.result import Bifurcations

__all__ = [
    "Bifurcations",
    "Branch",
    "Cascade",
    "Point",
    "Present",
    "Region",
    "Stretch",
    "Tipping",
    "bifurcations",
]
