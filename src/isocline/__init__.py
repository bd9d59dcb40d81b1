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
    from isocline.analysis import Analysis, analyze
    from isocline.continuation import Bifurcations, bifurcations
    from isocline.derivations import Theory, Verdict, check, theory
    from isocline.dynamics.basins import Basins, basins
    from isocline.dynamics.cycles import Cycles, cycles
    from isocline.dynamics.equilibria import Equilibria, equilibria
    from isocline.dynamics.sweeps import LongRun, Sweep, long_run, sweep
    from isocline.dynamics.trajectories import Trajectory
    from isocline.exchange import callables, convert
    from isocline.fitting import Fit, Fits, Ranking, fit
    from isocline.modelling import Model
    from isocline.modelling import load as model
    from isocline.results import Result
    from isocline.results.catalogue import models
    from isocline.stochastic import simulate
    from isocline.stochastic.ensemble import Ensemble
    from isocline.stochastic.individuals import Individuals, individuals
    from isocline.views.figures import plot

__version__ = "0.1.0"

# Imported at first use, so that `import isocline` and `isocline --help` cost nothing.
_HOMES = {
    "Model": "modelling",
    "Result": "results",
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

# Written out, because type checkers and editors read it without running it.
__all__ = [
    "Analysis",
    "Basins",
    "Bifurcations",
    "ComputationError",
    "Cycles",
    "Ensemble",
    "Equilibria",
    "Fit",
    "Fits",
    "Individuals",
    "InputError",
    "IsoclineError",
    "LimitError",
    "LongRun",
    "Model",
    "NotationError",
    "Ranking",
    "Result",
    "Sweep",
    "Theory",
    "Trajectory",
    "Verdict",
    "analyze",
    "basins",
    "bifurcations",
    "callables",
    "check",
    "convert",
    "cycles",
    "equilibria",
    "fit",
    "individuals",
    "long_run",
    "model",
    "models",
    "plot",
    "simulate",
    "sweep",
    "theory",
]


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'isocline' has no attribute '{name}'")
        home = import_module(f"isocline.{_HOMES[name]}")
        return getattr(home, "load" if name == "model" else name)
