"""Figures, drawn with Matplotlib from data that the floors below have worked out."""

from isocline.views.figures.export import FORMATS
from isocline.views.figures.plotting import Chart, chart, charts, plot

__all__ = ["FORMATS", "Chart", "chart", "charts", "plot"]
