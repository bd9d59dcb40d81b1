"""Isocline: population dynamics from the equations alone.

>>> import isocline as ic
>>> model = ic.model("dN/dt = r*N*(1 - N/K); r = 0.6; K = 1000; N(0) = 200")
>>> run = ic.simulate(model, until=20)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from isocline.errors import (
    ComputationError,
    InputError,
    IsoclineError,
    LimitError,
    NotationError,
)

if TYPE_CHECKING:
    from isocline.modelling import Model as Model
    from isocline.modelling import load as model  # noqa: F401

__version__ = "0.1.0"

# Imported at first use, so that `import isocline` and `isocline --help` cost nothing.
_HOMES = {
    "Model": "modelling",
    "model": "modelling",
    "models": "results.catalogue",
    "simulate": "stochastic",
    "Ensemble": "stochastic.ensemble",
    "individuals": "stochastic.individuals",
    "Individuals": "stochastic.individuals",
    "Trajectory": "dynamics.trajectories",
    "equilibria": "dynamics.equilibria",
    "Equilibria": "dynamics.equilibria",
    "cycles": "dynamics.cycles",
    "Cycles": "dynamics.cycles",
    "sweep": "dynamics.sweeps",
    "Sweep": "dynamics.sweeps",
    "long_run": "dynamics.sweeps",
    "LongRun": "dynamics.sweeps",
    "basins": "dynamics.basins",
    "Basins": "dynamics.basins",
    "theory": "derivations",
    "Theory": "derivations",
    "check": "derivations",
    "Verdict": "derivations",
    "bifurcations": "continuation",
    "Bifurcations": "continuation",
    "fit": "fitting",
    "Fit": "fitting",
    "Fits": "fitting",
    "Ranking": "fitting",
    "convert": "exchange",
    "callables": "exchange",
    "plot": "views.figures",
    "analyze": "analysis",
    "Analysis": "analysis",
}

__all__ = ["ComputationError", "InputError", "IsoclineError", "LimitError", "NotationError"]
__all__ += _HOMES


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'isocline' has no attribute '{name}'")
    return getattr(import_module(f"isocline.{_HOMES[name]}"), "load" if name == "model" else name)


def __dir__() -> list[str]:
    return __all__
