"""Stable cycles that are born nowhere in the range, found by running the model."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from isocline import engine
from isocline.continuation.attractors import Attractors, Fate
from isocline.continuation.family import GENERIC, Family
from isocline.continuation.periodic import starts
from isocline.continuation.periodic.problem import Cycle
from isocline.continuation.periodic.survey import CycleSurvey
from isocline.continuation.records import Branch

_VALUES = 16
_LONGEST_MAP_PERIOD = 32
_LONGEST_RATIO = 3
"""To the shortest cycle of a flow. Longer ones are windows in chaos, of which there is no end."""
_MOST_SEEDS = 6


def seed_from_runs(survey: CycleSurvey, equilibria: Sequence[Branch]) -> None:
    family = survey.family
    if survey.deadline.passed:
        return
    attractors = Attractors(family, [*equilibria, *survey.branches()], survey.deadline)
    values = _values(family, attractors)
    ends = attractors.settle(values, _starts(family, values))
    fates = [end for end in ends if isinstance(end, Fate) and end.regime == "cycle"]
    longest = (
        _LONGEST_MAP_PERIOD
        if family.is_map
        else _LONGEST_RATIO * min((f.period for f in fates), default=0)
    )
    fates = [fate for fate in fates if fate.period <= longest]
    tries = 0
    for fate in sorted(fates, key=lambda fate: fate.period):  # A short one may give the others.
        if not survey.deadline.passed and tries < _MOST_SEEDS and not attractors.reached(fate):
            tries += 1
            cycle = _cycle(family, fate)
            if cycle and cycle.tests[0] < -cycle.noise[0]:
                survey.offer(cycle)
                attractors = Attractors(family, survey.branches(), survey.deadline)


def _values(family: Family, attractors: Attractors) -> np.ndarray:
    """Across the range, at the present value, and just past the last of each attractor."""
    ((name, (low, high)),) = family.ranges.items()
    values = list(family.spread(0, (np.arange(_VALUES) + GENERIC) / _VALUES))
    edges = sorted({low, high, *(x for a in attractors.all for x in a.values[[0, -1]])})
    for left, right in pairwise(edges):
        if right - left > 1e-3 * (high - low) and not attractors.at((left + right) / 2):
            values += [left + share * (right - left) for share in (0.002, 0.5, 0.998)]
    present = family.model.values.get(name, np.nan)
    return np.array([*values, *([present] * 3 if low < present < high else [])])


def _starts(family: Family, values: np.ndarray) -> np.ndarray:
    """For each value, the first of some random states that lies in the domain."""
    random, shape = np.random.default_rng(0), (family.n, len(values), 24)
    states = family.units[:-1, None, None] * np.exp(
        random.normal(0.3, 1, shape) - np.arange(24) / 8
    )
    sample = family.sample(
        np.concatenate([states, np.broadcast_to(values[:, None], (1, *shape[1:]))])
    )
    first = (sample.gaps > 0).all(axis=0).argmax(axis=1)
    return np.asarray(sample.states[:, np.arange(len(values)), first])


def _cycle(family: Family, fate: Fate) -> Cycle | None:
    equations = engine.Equations.of(family.model)
    values = {**family.model.values, family.parameters[0]: fate.value}
    if family.is_map:
        runs = engine.iterate(equations, fate.state, np.arange(fate.period), values)
        times = None
    else:
        times = np.linspace(0, fate.period, 2001)
        runs = engine.integrate(equations, fate.state, times, values)
    states = runs.values[:, 0].T
    return starts.from_orbit(family, fate.value, states, times) if runs.ok.all() else None
