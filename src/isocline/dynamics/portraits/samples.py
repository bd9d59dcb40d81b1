"""Sample orbits that share out a window evenly.

Each starts at the point farthest from everything drawn so far, and ends where it runs into
something that is drawn already, so that no line is drawn twice.
"""

from collections.abc import Sequence

import numpy as np

from isocline.dynamics.portraits.curves import at_lengths, travelled, visible
from isocline.dynamics.portraits.orbits import iterated, traced
from isocline.dynamics.portraits.space import Space
from isocline.dynamics.portraits.windows import Window

# Lengths are in widths of the window.
_TOUCH, _GAP = 0.008, 0.1
_AHEAD, _BEHIND = 3.5, 2.0
_MOST_ORBITS, _MOST_CHAINS, _LINKS = 9, 6, 40


class Sheet:
    """What is drawn in a window so far."""

    def __init__(self, space: Space, window: Window) -> None:
        self._window, self._marks = window, np.empty((2, 0))
        seeds = window.lattice(24, 24)
        is_valid = np.isfinite(space.values(space.rates, seeds)).all(axis=0)
        self._seeds = seeds[:, is_valid & (space.margin(seeds) > 0)]
        self._shares = window.to_unit(self._seeds)
        self._room = -2.5 * window.outside(self._seeds)

    def add_curves(self, curves: Sequence[np.ndarray]) -> None:
        for curve in visible(curves, self._window):
            shares = self._window.to_unit(curve)
            self._mark(at_lengths(shares, np.arange(0, travelled(shares)[-1], _TOUCH)))

    def add_points(self, points: np.ndarray) -> None:
        self._mark(self._window.to_unit(points[:, self._window.holds(points)]))

    def _mark(self, shares: np.ndarray) -> None:
        # One mark for each small cell bounds the work that a long orbit makes.
        cells = np.round(shares / (_TOUCH / 2))
        shares = shares[:, np.unique(cells[0] + 1j * cells[1], return_index=True)[1]]
        self._marks = np.hstack([self._marks, shares])
        self._room = np.minimum(self._room, _nearest(self._shares, shares))

    def emptiest(self) -> np.ndarray | None:
        """The point with most room around it, if there is enough for another orbit."""
        if not self._room.size or self._room.max() < _GAP:
            return None
        seed = self._seeds[:, self._room.argmax()]
        self._room = np.minimum(
            self._room, _nearest(self._shares, self._window.to_unit(seed)[:, None])
        )
        return seed

    def until_met(self, curve: np.ndarray, longest: float, after: float = 0.0) -> np.ndarray:
        """The curve up to where, past the length `after`, it joins itself or what is drawn."""
        shares = np.clip(self._window.to_unit(curve), -3, 4)
        along = travelled(shares)
        if not along[-1]:
            return curve[:, :1]
        lengths = np.arange(0, min(along[-1], longest), _TOUCH)
        steps = at_lengths(shares, lengths)
        is_closed = np.tril(_distances(steps, steps) < 0.6 * _TOUCH, -12).any(axis=1)
        is_met = (_nearest(steps, self._marks) < 0.7 * _TOUCH) & (lengths >= after)
        met = lengths[is_closed | is_met]
        end = met[0] + _TOUCH if met.size else longest
        if end >= along[-1]:
            return curve
        tip = self._window.from_unit(at_lengths(shares, np.array([end])))
        return np.hstack([curve[:, along < end], tip])


def flow_samples(space: Space, window: Window, sheet: Sheet, span: float) -> list[np.ndarray]:
    orbits: list[np.ndarray] = []
    while len(orbits) < _MOST_ORBITS and (seed := sheet.emptiest()) is not None:
        ahead = sheet.until_met(traced(space, seed, span, window), _AHEAD)
        sheet.add_curves([ahead])
        behind = sheet.until_met(traced(space, seed, -span, window), _BEHIND, after=3 * _TOUCH)
        sheet.add_curves([behind])
        is_loop = travelled(window.to_unit(behind))[-1] < 5 * _TOUCH
        orbits.append(ahead if is_loop else np.hstack([behind[:, :0:-1], ahead]))
    return visible(orbits, window)


def map_samples(space: Space, window: Window, sheet: Sheet) -> list[np.ndarray]:
    """Chains of iterates, if their steps are short enough for the eye to follow."""
    chains = []
    for _ in range(_MOST_CHAINS):
        if (seed := sheet.emptiest()) is None:
            break
        chain = iterated(space, seed[:, None], _LINKS)[:, 0]
        chain = chain[:, np.logical_and.accumulate(window.holds(chain))]
        along = travelled(window.to_unit(chain))
        chain = chain[:, along < 1.5]
        if chain.shape[1] > 5 and np.diff(along).max() < 0.3:
            chains.append(chain)
            sheet.add_curves([chain])
    return chains


def _distances(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt(_squares(points, others)))


def _squares(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    a, b = points.astype(np.float32), others.astype(np.float32)
    return np.asarray((a[0, :, None] - b[0]) ** 2 + (a[1, :, None] - b[1]) ** 2)


def _nearest(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt(_squares(points, others).min(axis=1, initial=np.inf)))
