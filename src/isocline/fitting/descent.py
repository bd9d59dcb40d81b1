"""Many least-squares problems side by side, each with its own trust region.

One call to the engine advances every start of a search, every end of every profile or every
bootstrap sample, which is what makes them cheap. The method is Levenberg-Marquardt in Moré's form.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from isocline.fitting.arrays import Array, or_infinite
from isocline.fitting.noise import RESOLUTION, Noise
from isocline.fitting.prediction import FINE, Accuracy, Predictor
from isocline.fitting.unknowns import EDGE

_WIDEST = 3.0
"""Longer steps fling a parameter so far towards 0 that nothing draws it back."""


class Points(NamedTuple):
    """Where some problems stand, one on each row."""

    u: Array
    mean: Array
    spread: Array
    cost: Array
    """The sum of squares after `descend`; -2 log likelihood after `maximise`. Infinite if failed."""

    def take(self, rows: Array) -> "Points":
        return Points(*(array[rows] for array in self))

    def put(self, rows: Array, others: "Points") -> None:
        for mine, theirs in zip(self, others, strict=True):
            mine[rows] = theirs


@dataclass(frozen=True, eq=False)
class Likelihood:
    predictor: Predictor
    noise: Noise

    def head(self, count: int) -> "Likelihood":
        """That of the first observations alone."""
        predictor = self.predictor.on(self.predictor.design.head(count))
        return Likelihood(predictor, replace(self.noise, group=self.noise.group[:count]))

    def linearised(
        self, u: Array, observed: Array, spread: Array, accuracy: Accuracy
    ) -> tuple[Array, Array, Array]:
        """The means, the residuals, and their derivatives as (rows, unknowns, observations)."""
        mean, slopes = self.predictor.linearised(u, accuracy)
        residuals, weights = self.noise.residuals(mean, observed, spread)
        return mean, residuals, slopes * weights[:, None]

    def maximise(
        self,
        u: Array,
        observed: Array,
        spread: Array,
        *,
        held: Array = None,
        steps: int = 50,
        tolerance: float = 1e-7,
    ) -> Points:
        """The nearest maximum of the likelihood over the unknowns and the spread."""
        for _ in range(3 if self.noise.moves_optimum else 1):
            points = self.descend(u, observed, spread, held=held, steps=steps, tolerance=tolerance)
            u, spread = points.u, self.noise.spread(points.mean, observed)
        deviance = self.noise.deviance(points.mean, observed, spread)
        return Points(u, points.mean, spread, or_infinite(deviance))

    def descend(
        self,
        u: Array,
        observed: Array,
        spread: Array,
        *,
        steps: int,
        tolerance: float,
        held: Array = None,
        accuracy: Accuracy = FINE,
    ) -> Points:
        """Lower each row's sum of squares, without moving the coordinates that are `held`."""
        u = u.copy()
        moving = np.ones(u.shape) if held is None else 1.0 * ~held

        def assess(rows: Array, trial: Array) -> tuple[Array, Array, Array, Array]:
            mean, residuals, slopes = self.linearised(trial, observed[rows], spread[rows], accuracy)
            slopes *= moving[rows, :, None]
            curvature = slopes @ slopes.transpose(0, 2, 1)
            gradient = (slopes @ residuals[..., None])[..., 0]
            # 0 times the curvature is NaN just where the derivatives have failed.
            cost = or_infinite((residuals**2).sum(axis=1) + 0 * curvature.sum(axis=(1, 2)))
            return mean, cost, gradient, curvature

        mean, cost, gradient, curvature = assess(slice(None), u)
        radius = np.ones(len(u))
        rounding = self.rounding(observed, spread)
        rows = np.flatnonzero(np.isfinite(cost))
        for _ in range(steps):
            step, promise = _trust_steps(gradient[rows], curvature[rows], radius[rows])
            going = promise > tolerance * (cost[rows] + rounding[rows])
            rows, step, promise = rows[going], step[going] * moving[rows[going]], promise[going]
            if not rows.size:
                break
            trial = np.clip(u[rows] + step, -EDGE, EDGE)
            outcome = assess(rows, trial)
            kept = (cost[rows] - outcome[1]) / promise
            length = np.linalg.norm(step, axis=1)
            wider = np.clip(2.5 * length, radius[rows], _WIDEST)
            radius[rows] = np.select([kept > 0.7, kept > 0.2], [wider, radius[rows]], length / 3)
            better = kept > 0
            for mine, new in zip(
                (u, mean, cost, gradient, curvature), (trial, *outcome), strict=True
            ):
                mine[rows[better]] = new[better]
        return Points(u, mean, spread.copy(), cost)

    def rounding(self, observed: Array, spread: Array) -> Array:
        """The sum of squares that the errors of the arithmetic alone would give."""
        misses = RESOLUTION * observed * self.noise.weight(observed, spread)
        return (misses**2).sum(axis=-1)


def _trust_steps(gradient: Array, curvature: Array, radius: Array) -> tuple[Array, Array]:
    """The best steps within the radii, and the falls in the sum of squares that they promise."""
    bends, axes = np.linalg.eigh(curvature)
    bends = np.maximum(bends, 1e-15 * bends[:, -1:] + 1e-300)
    pull = (gradient[:, None] @ axes)[:, 0]
    radius = radius[:, None]
    damping = np.maximum((np.abs(pull) / radius - bends).max(axis=1, keepdims=True), 0)
    for _ in range(2):
        # Newton's method on 1/length, which is nearly linear in the damping.
        shares = (pull / (bends + damping)) ** 2
        length = np.sqrt(shares.sum(axis=1, keepdims=True))
        rate = (shares / (bends + damping)).sum(axis=1, keepdims=True)
        damping += np.where(length > radius, (length / radius - 1) * length**2 / rate, 0)
    step = -pull / (bends + damping)
    promise = -(step * (2 * pull + bends * step)).sum(axis=1)
    return (axes @ step[..., None])[..., 0], promise
