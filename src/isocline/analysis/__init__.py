"""Everything at once: the analyses that apply to a model, gathered into a report."""

from isocline.analysis.gathering import analyze
from isocline.analysis.result import Analysis

__all__ = ["Analysis", "analyze"]
