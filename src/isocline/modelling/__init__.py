"""The Model, and what follows from its equations without running them."""

from isocline.modelling.loading import load
from isocline.modelling.model import Model
from isocline.modelling.reduction import Reduction, Total, reduce
from isocline.notation import Parameter, State

__all__ = ["Model", "Parameter", "Reduction", "State", "Total", "load", "reduce"]
