"""Coordinates for cycles: logarithms of the populations, so that 1e-100 is as good as 1."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from isocline.continuation.family import Family
from isocline.expressions import ZERO


class Field(NamedTuple):
    """The rates, or the next state, in a chart. Points lie along the first axes."""

    value: np.ndarray
    slopes: np.ndarray
    by_parameter: np.ndarray
    gaps: np.ndarray
    """The least distance of any point from each bound that the chart does not keep by itself."""


@dataclass(frozen=True, eq=False)
class Chart:
    family: Family
    logged: np.ndarray
    absent: np.ndarray
    """States that are zero all round the cycle, and are held so."""

    @classmethod
    def around(cls, family: Family, states: np.ndarray) -> "Chart":
        """For a cycle close to these states, one a row."""
        is_count = np.array([family.model.states[i].lower is ZERO for i in family.kept])
        absent = is_count & (states == 0).all(axis=0)
        return cls(family, is_count & (states > 0).all(axis=0), absent)

    @cached_property
    def _units(self) -> np.ndarray:
        return self.family.units[: self.family.n]

    @cached_property
    def open_gaps(self) -> np.ndarray:
        family = self.family
        kept = {family.kept[i] for i in np.flatnonzero(self.logged | self.absent)}
        pairs = zip(family.bounded, family.bounds, strict=True)
        return np.flatnonzero([not (i in kept and bound is ZERO) for i, bound in pairs])

    def states(self, y: np.ndarray) -> np.ndarray:
        return np.asarray(self._units * np.where(self.logged, np.exp(y), y))

    def coordinates(self, states: np.ndarray) -> np.ndarray:
        return np.where(self.logged, np.log(states / self._units), states / self._units)

    def stretch(self, states: np.ndarray) -> np.ndarray:
        return np.where(self.logged, states, self._units)

    def parameter(self, level: float) -> float:
        """The parameter's value from its place."""
        return float(self.family.units[-1] * np.sinh(level / self.family.gains[-1]))

    def points(self, y: np.ndarray, level: float) -> np.ndarray:
        """As the family takes them, one a column."""
        points = np.empty((self.family.n + 1, y.size // self.family.n))
        points[:-1], points[-1] = self.states(y).reshape(-1, self.family.n).T, self.parameter(level)
        return points

    def field(self, y: np.ndarray, level: float) -> Field:
        family, points = self.family, self.points(y, level)
        sample = family.rates_at(points)
        if not np.isfinite(sample.jacobian.sum()):
            sample = sample._replace(jacobian=family.rates_at(family.nudged(points)).jacobian)
        rates, jacobian = sample.change.T, np.moveaxis(sample.jacobian, -1, 0)
        inner = self.stretch(points[:-1].T)
        outer = self.stretch(rates) if family.is_map else inner
        slopes = jacobian[..., :-1] * inner[:, None, :] / outer[:, :, None]
        by_parameter = jacobian[..., -1] * family.stretch(points[:, 0])[-1] / outer
        if family.is_map:
            value = self.coordinates(rates)
        else:
            value = rates / outer
            slopes[:, range(family.n), range(family.n)] -= value * self.logged
        gaps = (sample.gaps.min(axis=1) / family.gap_units)[self.open_gaps]
        shape = y.shape
        return Field(
            value.reshape(shape), slopes.reshape(*shape, -1), by_parameter.reshape(shape), gaps
        )
