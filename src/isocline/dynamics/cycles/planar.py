"""The cycles round one equilibrium of a planar flow, as fixed points of the return map.

An unstable cycle attracts when time runs backwards, so both directions are searched for attracting
ones alone. Those are easy to pin down however strongly they attract.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from isocline.dynamics.cycles.cycle import LARGEST_MULTIPLIER, Cycle, Kind, Stability, assemble
from isocline.dynamics.cycles.laps import Laps, Ray
from isocline.dynamics.cycles.tracing import trace

_MOST_PASSES = 13
_MOST_CELLS = 48
_SHARES = np.arange(1, 8) / 8
_WIDE = 1.5
"""Closed orbits whose distances from the centre differ by this factor make a family."""
_RESOLVED = 1e-2
"""The widest band of orbits that seem to close, as a share of its radius, that is one cycle."""


@dataclass
class Survey:
    cycles: list[Cycle] = field(default_factory=list)
    family: np.ndarray | None = None
    """The radii at which orbits close, if there is a whole band of them."""
    doubts: list[str] = field(default_factory=list)
    """Each completes the sentence "Round the equilibrium ..., "."""
    unfinished: dict[int, np.ndarray] = field(default_factory=dict)
    """For each direction of time, the starts and the ends of runs on which the solver gave up."""


def survey(ray: Ray, centre: str, jumps: bool) -> Survey:
    """`centre` is the stability of the equilibrium."""
    found = Survey()
    for direction in (1, -1):
        laps = _refined(ray, direction)
        starts = ray.point(laps.radius[laps.unfinished])
        found.unfinished[direction] = np.stack([starts, laps.end[laps.unfinished].T])
        inward = {"stable": -direction, "unstable": direction}.get(centre, 0)
        for first, last, before, after in _bands(laps.sign):
            radii = laps.radius[first : last + 1]
            if first == 0:
                before = inward
            if before == 1 and after == -1 and radii[-1] < (1 + _RESOLVED) * radii[0]:
                best = first + int(np.argmin(abs(laps.gain[first : last + 1])))
                _add(found, _limit_cycle(ray, laps.radius[best], direction, jumps))
            elif laps.sign[first] == 0:
                _explain_band(found, ray, radii, (before, after), first == 0, direction)
        if laps.sign[0] == -1 == -inward:
            found.doubts.append("there is a cycle too small to resolve")
    found.doubts = list(dict.fromkeys(found.doubts))
    return found


def _add(found: Survey, cycle: Cycle | None) -> None:
    if cycle is None:
        found.doubts.append("the return map shows a cycle that could not be followed accurately")
    else:
        found.cycles.append(cycle)


def _explain_band(
    found: Survey,
    ray: Ray,
    radii: np.ndarray,
    beside: tuple[float, float],
    innermost: bool,
    direction: int,
) -> None:
    """A band of orbits that close to within the error, and that is no plain limit cycle."""
    before, after = beside
    wide, alone = radii[-1] > _WIDE * radii[0], math.isnan(after) or after == 0
    if innermost and alone and before and wide:
        found.doubts.append("orbits drift too slowly to tell whether any of them closes")
    elif wide and (alone or not innermost or radii[-1] > 0.2):
        if direction == 1:
            found.family = radii
    elif before == 1 and after == -1:
        found.doubts.append("there is a cycle so nearly neutral that it cannot be located")
    elif before == after == 1 or before == after == -1:
        if not innermost and direction == 1:
            _add(found, _closed_orbit(ray, float(np.median(radii)), "limit cycle", "undecided"))
            found.doubts.append("one cycle attracts on one side only, so it may be two or none")
    elif before == 1 and not innermost:
        found.doubts.append("orbits close in on a loop through a saddle, which may hide a cycle")


def _bands(sign: np.ndarray) -> Iterator[tuple[int, int, float, float]]:
    """Runs of zeros, and neighbours of sign + and -: their ends, and the signs either side."""
    padded, place = np.r_[np.nan, sign, np.nan], 0
    for is_zero, members in itertools.groupby(sign == 0):
        first, place = place, place + len(list(members))
        if is_zero:
            yield first, place - 1, padded[first], padded[place + 1]
    for i in np.flatnonzero((sign[:-1] == 1) & (sign[1:] == -1)).tolist():
        yield i, i + 1, 1, -1


def _refined(ray: Ray, direction: int) -> Laps:
    laps = ray.laps(ray.radii, direction)
    for _ in range(_MOST_PASSES):
        cells = np.flatnonzero(_may_hold_a_cycle(laps))[:_MOST_CELLS]
        if not len(cells):
            break
        low, high = laps.radius[cells], laps.radius[cells + 1]
        with np.errstate(all="ignore"):
            newton = laps.radius - laps.gain / np.expm1(laps.log_slope)
        guesses = np.c_[
            newton[cells], newton[cells + 1], np.outer(high - low, _SHARES) + low[:, None]
        ]
        inside = (low[:, None] < guesses) & (guesses < high[:, None])
        laps = laps.joined(ray.laps(guesses[inside], direction))
    return laps


def _may_hold_a_cycle(laps: Laps) -> np.ndarray:
    """For each cell between two starts, whether it needs a closer look."""
    radius, sign, width = laps.radius, laps.sign, np.diff(laps.radius)
    inner, outer = slice(None, -1), slice(1, None)
    with np.errstate(all="ignore"):
        # How many cells ahead the gain would reach zero if it kept its slope.
        reach = -laps.gain / np.expm1(laps.log_slope)
        dips = (reach[inner] > 0) & (reach[inner] < 2 * width) & (sign[inner] != 0)
        dips |= (reach[outer] < 0) & (reach[outer] > -2 * width) & (sign[outer] != 0)
        turns = (reach[inner] > 0) & (reach[outer] < 0)
    lost = np.isnan(sign)
    suspect = (sign[inner] == 1) & ((sign[outer] == -1) | lost[outer])
    suspect |= lost[inner] & (sign[outer] == -1)
    suspect |= dips & turns & (sign[inner] == sign[outer])
    # Orbits do not cross, so a cell that one of them leaps over holds no cycle.
    leapt = (laps.gain[inner] > 1.001 * width) | (laps.gain[outer] < -1.001 * width)
    leapt &= sign[inner] * sign[outer] != -1
    return np.asarray(suspect & ~leapt & (width > 1e-12 * radius[outer]))


def _limit_cycle(ray: Ray, radius: float, direction: int, jumps: bool) -> Cycle | None:
    """Polished by Newton's method on the return map."""
    for _ in range(3):
        laps = ray.laps(radius * np.array([1, 1 + 1e-5, 1 - 1e-5]), direction)
        log_slope = float(laps.log_slope[0])
        if jumps:  # The divergence leaves out what happens at a jump.
            slope = 1 + (laps.gain[1] - laps.gain[2]) / (2e-5 * radius)
            log_slope = math.log(slope) if slope > 1e-7 else -math.inf
        if not (log_slope < 0 and np.isfinite(laps.gain[0])):
            return None
        radius -= laps.gain[0] / math.expm1(log_slope)
        if abs(laps.gain[0]) <= laps.error[0]:
            break
    multiplier = math.exp(min(direction * log_slope, math.log(LARGEST_MULTIPLIER)))
    stability: Stability = "stable" if direction == 1 else "unstable"
    return _traced(ray, radius, laps.duration[0], "limit cycle", stability, multiplier)


def member(ray: Ray, radii: np.ndarray) -> Cycle | None:
    """Of a family that closes at these radii: the orbit through the start, or else a middling one."""
    chart = ray.chart
    start = chart.place(np.array(chart.reduction.model.initial_state))
    with np.errstate(all="ignore"):
        distance = float(np.linalg.norm(start - ray.centre))
    if 0 < distance < math.inf:
        through = ray.turned_to(start)
        laps = through.laps(np.array([distance]), 1)
        if laps.sign[0] == 0 and (
            cycle := _closed_orbit(through, distance, "closed orbit", "neutral")
        ):
            return replace(cycle, through_start=True)
    radius = max(radii[0], min(0.5, radii[-1] / 2))
    return _closed_orbit(ray, radius, "closed orbit", "neutral")


def _closed_orbit(ray: Ray, radius: float, kind: Kind, stability: Stability) -> Cycle | None:
    """The orbit through a point of the ray at which the return map has slope 1."""
    duration = ray.laps(np.array([radius]), 1).duration[0]
    return _traced(ray, radius, duration, kind, stability, 1.0)


def _traced(
    ray: Ray, radius: float, duration: float, kind: Kind, stability: Stability, multiplier: float
) -> Cycle | None:
    chart, start = ray.chart, ray.point(radius)
    if not math.isfinite(duration):
        return None
    lap = trace(chart.equations, chart.values, chart.states, start, 0.0, duration)
    if lap is None or not chart.holds(lap.coordinates).all():
        return None
    if (
        abs(lap.coordinates[:, 0] - lap.coordinates[:, -1]).max()
        > 1e-6 * np.ptp(lap.coordinates, axis=1).max()
    ):
        return None
    return assemble(
        chart.reduction, kind, stability, np.array([multiplier]), lap.t, lap.states, lap.mean
    )
