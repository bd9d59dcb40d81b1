"""Full sets of equilibria at single values of the parameters: the diagram's seeds and its check."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isocline.continuation.arclength import Clock
from isocline.continuation.family import Family
from isocline.dynamics.equilibria import Equilibria, equilibria
from isocline.errors import IsoclineError

_SHARE_OF_TIME, _LONGEST = 0.15, 3.0


class Census(NamedTuple):
    values: dict[str, float]
    found: Equilibria
    states: np.ndarray
    """All states of each isolated equilibrium, one a row, the stable ones first."""
    points: np.ndarray
    """The same as points of the family."""


def census(family: Family, values: Sequence[float], clock: Clock) -> Census | None:
    """None where the model is not defined, or if there is no time."""
    named = dict(zip(family.parameters, map(float, values), strict=True))
    if clock.left <= 0:
        return None
    try:
        found = equilibria(
            family.model.set(named), budget=min(_SHARE_OF_TIME * clock.left, _LONGEST)
        )
    except IsoclineError:
        return None
    ordered = sorted(found.points, key=lambda point: point.stability != "stable")
    names = family.model.state_names
    states = np.array([[p.state[name] for name in names] for p in ordered]).reshape(-1, len(names))
    points = np.column_stack([states[:, family.kept], np.tile(values, (len(states), 1))])
    return Census(named, found, states, points)


def short(family: Family, axis: int, low: float, high: float, share: float) -> float:
    """A value at about this share of an interval, with few digits, which exact algebra prefers."""
    unit = family.units[family.n + axis]
    ends = np.arcsinh(np.array([low, high]) / unit)
    value = float(unit * np.sinh(ends[0] + share * (ends[1] - ends[0])))
    room = min(value - low, high - value)
    return round(value, 3 - int(np.floor(np.log10(room))))
