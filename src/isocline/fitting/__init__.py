"""Fitting models to observations by maximum likelihood, and what the fits imply."""

from isocline.fitting.fitter import fit
from isocline.fitting.groups import Fits
from isocline.fitting.identification import Estimate
from isocline.fitting.ranking import Ranking
from isocline.fitting.result import Fit

__all__ = ["Estimate", "Fit", "Fits", "Ranking", "fit"]
