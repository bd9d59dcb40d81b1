"""A draft's equilibria: where the nullclines cross, in a tenth of the time that a proof takes."""

from collections.abc import Sequence

import numpy as np

from isocline.dynamics.portraits.landmarks import Mark, in_order
from isocline.dynamics.portraits.space import Space
from isocline.dynamics.portraits.windows import Window

_STEPS, _MOST = 8, 12
_SETTLED, _SAME, _SINGULAR = 1e-9, 1e-6, 1e-9


def crossings(space: Space, window: Window, nullclines: Sequence[np.ndarray]) -> list[Mark] | None:
    """Newton's method from all along the nullclines. None if the equilibria may not be isolated."""
    points = np.hstack([np.empty((2, 0)), *(branch[:, ::3] for branch in nullclines)])
    exprs, is_map = [*space.changes, *space.slopes], space.model.kind == "map"
    with np.errstate(all="ignore"):
        for _ in range(_STEPS):
            f, g, *slopes = space.values(exprs, points)
            a, b, c, d = slopes[0] - is_map, slopes[1], slopes[2], slopes[3] - is_map
            step = np.array([d * f - b * g, a * g - c * f]) / (a * d - b * c)
            is_singular = np.abs(a * d - b * c) <= _SINGULAR * (np.abs(a * d) + np.abs(b * c))
            if np.any(is_singular & (f == 0) & (g == 0)):
                return None
            points = points - step
        is_settled = np.abs(step * window.stretch(points)).max(axis=0) < _SETTLED
        left = np.flatnonzero(is_settled & window.holds(points) & (space.margin(points) > -_SAME))
    shares, jacobians = window.to_unit(points), np.reshape(slopes, (2, 2, -1))
    marks: list[Mark] = []
    while left.size:
        first = left[0]
        if len(marks) == _MOST or is_singular[first]:
            return None
        marks.append(Mark(points[:, first], *_linear_verdict(jacobians[..., first], is_map)))
        left = left[np.abs(shares[:, left] - shares[:, [first]]).max(axis=0) > _SAME]
    return in_order(marks)


def _linear_verdict(jacobian: np.ndarray, is_map: bool) -> tuple[str, str]:
    values = np.linalg.eigvals(jacobian)
    growth = np.abs(values) - 1 if is_map else values.real / np.abs(values)
    if np.abs(growth).min() < _SINGULAR:
        return "neutral", "neutral to first order"
    if growth.min() < 0 < growth.max():
        return "saddle", "saddle"
    stability = "stable" if growth[0] < 0 else "unstable"
    return stability, f"{stability} {'focus' if values.imag.any() else 'node'}"
