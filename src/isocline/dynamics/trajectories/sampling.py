"""Output times at which straight lines between the points make a smooth curve."""

import numpy as np

from isocline.dynamics.trajectories.experiment import Experiment
from isocline.engine import Floats, Status

_FEWEST = 201
_MOST_EVEN = 20_001
_MOST = 400_001
_MOST_NUMBERS = 20_000_000
_DEVIATION = 1e-3
"""How far a chord may lie from the curve, as a share of the state's range."""
_BEFORE_BLOW_UP = 0.99


def smooth_times(experiment: Experiment, until: float) -> Floats:
    """Evenly spaced if that takes few enough, and otherwise closer where the curve bends."""
    few, first = experiment.representatives(), experiment.first_time
    most = min(_MOST, max(_FEWEST, _MOST_NUMBERS // experiment.start.size))
    times = np.linspace(first, until, _FEWEST)
    runs = few.run(times)
    if experiment.count == 1 and not runs.ok[0] and runs.end_time[0] > first:
        share = _BEFORE_BLOW_UP if runs.status[0] == Status.UNBOUNDED else 1 - 1e-6
        lived = np.linspace(first, first + share * (runs.end_time[0] - first), _FEWEST)
        if runs.status[0] == Status.STEP_LIMIT:
            return times
        return np.r_[_refined(few, lived, few.run(lived).values, most), until]

    # Many steps between the points mean that whole cycles may lie between them.
    busy = int(np.max(runs.steps * (runs.ok & ~runs.implicit))) // (_FEWEST - 1)
    if busy := min(busy, (most - 1) // (_FEWEST - 1) - 1):
        times = np.linspace(first, until, 1 + (_FEWEST - 1) * (1 + busy))
        runs = few.run(times)
    return _refined(few, times, runs.values, most)


def _refined(few: Experiment, times: Floats, values: Floats, most: int) -> Floats:
    even = True
    for attempt in range(8):
        pieces = _pieces_needed(times, values[: len(few.model.states)])
        if pieces.max() == 1:
            break
        evenly = _round_up(int(pieces.max())) * (len(times) - 1) + 1
        even = even and attempt < 2 and evenly <= min(most, _MOST_EVEN)
        if even:
            times = np.linspace(times[0], times[-1], evenly)
        else:
            room = (most - len(times)) / (pieces - 1).sum()
            pieces = 1 + (np.minimum(pieces - 1, 15) * min(1.0, room)).astype(int)
            if pieces.max() == 1:
                break
            places = np.r_[0, pieces.cumsum()]
            times = np.unique(np.interp(np.arange(places[-1] + 1), places, times))
        values = few.run(times).values
    return times


def _pieces_needed(times: Floats, values: Floats) -> Floats:
    """Into how many parts to cut each interval. A chord's deviation goes with length squared."""
    curves, gaps = values.reshape(-1, len(times)), np.diff(times)
    with np.errstate(all="ignore"):
        top, bottom = np.fmax.reduce(curves, axis=1), np.fmin.reduce(curves, axis=1)
        ranges = np.maximum(top - bottom, 1e-3 * np.maximum(abs(top), abs(bottom)))
        turns = abs(np.diff(np.diff(curves / ranges[:, None]) / gaps))
    bends = np.nan_to_num(np.fmax.reduce(turns, axis=0)) / (gaps[1:] + gaps[:-1])
    deviation = np.maximum(np.r_[0.0, bends], np.r_[bends, 0.0]) * gaps**2 / 4
    pieces: Floats = np.clip(np.ceil(np.sqrt(deviation / _DEVIATION)), 1, 1000)
    return pieces


def _round_up(factor: int) -> int:
    """So that the spacing stays a round number."""
    return next(x for x in (2, 5, 10, 20, 50, 100, 1000) if x >= factor)
