"""How many starts can be afforded, and what becomes of them."""

from dataclasses import replace

import numpy as np

from isocline.dynamics.sweeps import Fates, fates
from isocline.expressions import postorder
from isocline.modelling import Model

PILOTS = 32
_WORK = 1.5e9
"""Operations of the rates to spend on a picture whose size was not given."""
_SAMPLES = 64
_MOST_CONFIRMATIONS = 4
_LEAKY = 0.02
_WANDERING = ("chaos", "quasiperiodic")


def follow(model: Model, starts: np.ndarray, patience: int = 1) -> Fates:
    """Runs that never repeat are followed a second time, and sampled.

    If some of them settle after all, the others may be in a long transient too, and go on again.
    """
    found = fates(model, starts=starts, patience=patience)
    wandering = np.flatnonzero(np.isin(found.regime, _WANDERING))
    samples = np.full((len(starts), _SAMPLES if len(wandering) else 0, starts.shape[1]), np.nan)
    found = replace(found, samples=samples)
    for _ in range(_MOST_CONFIRMATIONS):
        if not len(wandering):
            break
        again = fates(model, starts=found.state[:, wandering], patience=patience, samples=_SAMPLES)
        found.put(wandering, again)
        settled = ~np.isin(again.regime, (*_WANDERING, "undecided"))
        wandering = wandering[np.isin(again.regime, _WANDERING) & (settled.mean() > _LEAKY)]
    samples[:, :, wandering] = np.nan
    return found


def affordable(model: Model, pilots: Fates) -> int:
    """The number of starts like these that the default effort pays for."""
    operations = 10 + len(list(postorder(model.rates))) + 4 * len(model.states)
    steps = pilots.steps * np.where(np.isin(pilots.regime, _WANDERING), 2, 1)
    per_step = 12 if model.kind == "flow" else 1
    return int(_WORK / (operations * (per_step * steps.mean() + 3000)))
