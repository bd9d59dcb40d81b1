"""The stable stretches of a diagram, and which of them a run settles on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from isocline.continuation.family import Family
from isocline.continuation.records import Branch, Point, Stretch
from isocline.dynamics.sweeps import fates


class Fate(NamedTuple):
    """Where one run ended up."""

    value: float
    regime: str
    period: float
    state: np.ndarray
    low: np.ndarray
    high: np.ndarray
    reason: str


@dataclass(frozen=True, eq=False)
class Attractor:
    """A stable stretch. It holds no fold, so it is a function of the parameter."""

    stretch: Stretch

    @property
    def branch(self) -> Branch:
        return self.stretch.branch

    @cached_property
    def rows(self) -> np.ndarray:
        """Its samples, by rising parameter."""
        rows = np.arange(self.stretch.first, self.stretch.last + 1)
        (values,) = self.branch.parameters.values()
        return np.asarray(rows if values[rows[0]] <= values[rows[-1]] else rows[::-1])

    @cached_property
    def values(self) -> np.ndarray:
        (values,) = self.branch.parameters.values()
        return np.asarray(values[self.rows])

    def extent(self, value: float) -> np.ndarray:
        """The least and the greatest value of each state, as two rows."""
        branch = self.branch
        sides = (branch.min or branch.states, branch.max or branch.states)
        return np.array(
            [[np.interp(value, self.values, x[self.rows]) for x in side.values()] for side in sides]
        )

    def period(self, value: float) -> float:
        periods = self.branch.period
        return (
            math.nan
            if periods is None
            else float(np.interp(value, self.values, periods[self.rows]))
        )

    def edge(self, direction: int) -> tuple[float, Point | None, str]:
        """Its last value going one way, the bifurcation there, and why the branch ends if it does."""
        row = int(self.rows[-(direction > 0)])
        ends = {0: self.branch.ends[0], len(self.branch) - 1: self.branch.ends[1]}
        point = self.branch.marks.get(row)
        (value,) = point.parameters.values() if point else [self.values[-(direction > 0)]]
        return float(value), point, ends.get(row, "")


class Attractors:
    def __init__(self, family: Family, branches: Sequence[Branch]) -> None:
        self.family = family
        stretches = (stretch for branch in branches for stretch in branch.stretches())
        self.all = [Attractor(stretch) for stretch in stretches if stretch.stability == "stable"]

    def at(self, value: float) -> list[Attractor]:
        return [a for a in self.all if a.values[0] <= value <= a.values[-1]]

    def distance(self, first: np.ndarray, second: np.ndarray) -> float:
        """Between two extents."""
        return float(
            (np.abs(first - second) / (self.family.sizes + np.abs(first).max(axis=0))).max()
        )

    def reached(self, fate: Fate) -> Attractor | None:
        if fate.regime not in ("extinct", "equilibrium", "cycle"):
            return None

        def miss(attractor: Attractor) -> float:
            if (attractor.branch.kind == "cycle") != (fate.regime == "cycle"):
                return math.inf
            if abs(attractor.period(fate.value) / fate.period - 1) > 0.15:
                return math.inf
            return self.distance(attractor.extent(fate.value), np.array([fate.low, fate.high]))

        nearest = min(self.at(fate.value), key=miss, default=None)
        return nearest if nearest and miss(nearest) < 0.05 else None

    def heir(self, attractor: Attractor, direction: int) -> Attractor | None:
        """The attractor that takes over at its edge with no jump."""
        value = attractor.edge(direction)[0]
        slack = 1e-7 * math.hypot(value, self.family.units[-1])
        for other in self.all:
            goes_on = direction * (other.edge(direction)[0] - value) > 0
            if goes_on and abs(other.edge(-direction)[0] - value) < slack:
                if self.distance(attractor.extent(value), other.extent(value)) < 1e-4:
                    return other
        return None


def run(family: Family, values: Sequence[float], starts: np.ndarray | None = None) -> list[Fate]:
    """One run for each value, from a column of `starts` or else from the model's own start."""
    ends = fates(
        family.generic, {family.parameters[0]: np.array(values)}, starts=starts, patience=2
    )
    columns = zip(
        values,
        ends.regime,
        ends.period,
        ends.state.T,
        ends.low.T,
        ends.high.T,
        ends.reason,
        strict=True,
    )
    return [
        Fate(value, str(regime), float(period), *rest) for value, regime, period, *rest in columns
    ]
