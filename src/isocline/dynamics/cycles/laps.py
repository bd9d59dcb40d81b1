"""The return map of a planar flow on a ray from an equilibrium."""

import copy
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from isocline.dynamics.cycles.chart import Chart
from isocline.engine import Status, integrate
from isocline.expressions import add, jacobian, symbol
from isocline.expressions.graph import PI

NEAREST, FURTHEST = 1e-5, 1e4
_RADII = np.geomspace(NEAREST, FURTHEST, 127)
_HEADINGS = np.pi * np.array([4, 6, 5, 0, 2, 1, 3, 7]) / 4
"""Towards the axes first: cycles that crowd below a carrying capacity are far apart there."""
_MOST_STEPS = 3_900
_LONGEST = 1e8
"""The time allowed for a lap, in units of the model's own."""


class Laps(NamedTuple):
    """For each start on the ray. All but the first and the last two are NaN if it does not return."""

    radius: np.ndarray
    gain: np.ndarray
    """How much further out it returns."""
    error: np.ndarray
    """Of the gain."""
    duration: np.ndarray
    log_slope: np.ndarray
    """The logarithm of the return map's derivative."""
    unfinished: np.ndarray
    """Whether the solver gave up, as on a stiff run or one at rest."""
    end: np.ndarray
    """(starts, 2)"""

    @property
    def sign(self) -> np.ndarray:
        """Of the gain; 0 if it is lost in the error."""
        return np.asarray(np.sign(self.gain) * (abs(self.gain) > self.error))

    def joined(self, others: "Laps") -> "Laps":
        order = np.unique(np.r_[self.radius, others.radius], return_index=True)[1]
        return Laps(*(np.concatenate(pair)[order] for pair in zip(self, others, strict=True)))


class Ray:
    """Every cycle round the centre crosses it. Of eight headings, it takes the one that the flow
    crosses in a single direction for longest."""

    def __init__(self, chart: Chart, centre: np.ndarray) -> None:
        self.chart, self.centre = chart, centre
        headings = np.round([np.cos(_HEADINGS), np.sin(_HEADINGS)], 15)
        points = centre[:, None, None] + headings[:, :, None] * _RADII
        inside = np.logical_and.accumulate(chart.holds(points), axis=1)
        with np.errstate(invalid="ignore", over="ignore"):
            turning = np.sign(_cross(headings[:, :, None], chart.at(chart.equations.rates, points)))
        steady = np.logical_and.accumulate((turning == turning[:, :1]) & (turning != 0), axis=1)
        lengths = np.where((steady | ~inside).all(axis=1), len(_RADII), steady.sum(axis=1))
        best = int(np.argmax(np.where(inside[:, 0], lengths, -1)))
        self.heading, self.radii = headings[:, best], _RADII[inside[best]]

        equations = chart.equations
        offset = [symbol(u) - symbol(f"#centre {i}") for i, u in enumerate(equations.states)]
        spin = offset[0] * equations.rates[1] - offset[1] * equations.rates[0]
        slopes = jacobian(equations.rates, equations.states)
        wound = equations.extended(
            ["#angle", "#divergence"],
            [spin / add(*(x * x for x in offset)), slopes[0][0] + slopes[1][1]],
            [1e8, 1e5],
        )
        self._equations = replace(
            wound,
            lower=(*equations.lower, -2 * PI, None),
            upper=(*equations.upper, 2 * PI, None),
        )
        self._values = chart.values | {f"#centre {i}": float(u) for i, u in enumerate(centre)}

    def turned_to(self, point: np.ndarray) -> "Ray":
        turned = copy.copy(self)
        turned.heading = (point - self.centre) / np.linalg.norm(point - self.centre)
        return turned

    def point(self, radius: np.ndarray | float) -> np.ndarray:
        return np.asarray((self.centre + np.multiply.outer(radius, self.heading)).T)

    def laps(self, radii: np.ndarray, direction: int) -> Laps:
        """Once round from each radius, forwards (1) or backwards (-1) in time."""
        fine, coarse = (self._laps(radii, direction, rtol) for rtol in (1e-13, 1e-12))
        rounding = 2e-13 * (abs(self.centre).max() + radii + 0.01)
        error = 3 * np.nan_to_num(abs(fine.gain - coarse.gain)) + rounding
        return fine._replace(error=error)

    def _laps(self, radii: np.ndarray, direction: int, rtol: float) -> Laps:
        # Padding to several runs, with a direction that is always an array, keeps to one kernel.
        count = len(radii)
        starts = self.point(np.r_[radii, np.full(8, radii[0])])
        span = (
            _LONGEST
            * self._equations.time_scale
            * np.r_[np.full(count, direction), np.full(8, -1e-20)]
        )
        runs = integrate(
            self._equations,
            np.vstack([starts, np.zeros_like(starts)]),
            np.c_[0 * span, span],
            self._values,
            rtol=rtol,
            max_steps=_MOST_STEPS,
            implicit=False,
            threads=1,
        ).part(slice(count))
        end, (angle, divergence) = runs.end[:2], runs.end[2:]
        rates = self.chart.at(self.chart.equations.rates, np.stack([starts[:, :count], end], 1))
        with np.errstate(all="ignore"):
            leaving, arriving = _cross(self.heading, rates)
            # The angle stops the run only roughly at the ray; a straight step makes up the rest.
            offset = end - self.centre[:, None]
            late = _cross(self.heading, offset) / arriving
            gain = self.heading @ (offset - late * rates[:, 1]) - radii
            log_slope = divergence + np.log(abs(leaving / arriving))
        returns = (abs(angle) >= 2 * math.pi) & np.isfinite(gain)
        gain, duration, log_slope = np.where(
            returns, [gain, runs.end_time - late, log_slope], np.nan
        )
        unfinished = ~returns & np.isin(runs.status, [Status.STEP_LIMIT, Status.STALLED])
        return Laps(radii, gain, np.zeros(count), duration, log_slope, unfinished, end.T)


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.asarray(a[0] * b[1] - a[1] * b[0])
