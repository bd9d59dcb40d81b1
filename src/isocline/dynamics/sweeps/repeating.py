"""Whether a run repeats itself, and with what least period.

A close return only proposes a period. Newton's method must then find a cycle there whose
multipliers are stable, and that cycle must be far nearer than any earlier return. Otherwise a slow
alternating approach to a cycle would pass for a cycle twice as long.
"""

from typing import NamedTuple

import numpy as np

from isocline.dynamics.sweeps import matrices
from isocline.dynamics.sweeps.batch import Batch
from isocline.dynamics.sweeps.matrices import summed
from isocline.dynamics.sweeps.regimes import Floats, Mask, Reason, Regime, Stability

MOST_STEPS = 400_000
"""For one leg of a flow that must reach a given time."""
_FRACTIONS = (1 / 7, 1 / 5, 1 / 3, 1 / 2)
_MOST_CORRECTIONS = 4


class _Limits(NamedTuple):
    """Gaps as shares of the size of the orbit. A flow's are set by the solver's error."""

    closeness: float
    noise: float
    neutral: float
    """How far from 1 a multiplier may be and count as 1."""


_LIMITS = {False: _Limits(1e-9, 1e-12, 1e-7), True: _Limits(1e-5, 2e-7, 1e-4)}
_LAST_CLOSENESS = 3e-4


def weights(batch: Batch, absolute: bool = False) -> Floats:
    """What a difference in each state counts for, from its extent over the last leg."""
    problem, runs = batch.problem, batch.runs
    size = np.maximum(np.abs(runs.low), np.abs(runs.high))
    size = np.where(
        problem.populations, size, np.maximum(size, 0.1 * batch.known(batch.ledger.peak))
    )
    size = np.where(problem.logs, 1.0, size)
    if problem.flow:
        size = np.maximum(runs.high - runs.low, 1e-2 * size)
    elif not absolute:
        # In a trough, unlike points are all near each other unless they are compared by ratio.
        size = np.where(problem.populations & ~problem.logs & (runs.state > 0), runs.state, size)
    return np.where(size > 1e-290, 1 / size, 0.0)


def watch_for_returns(batch: Batch, last: bool = False) -> None:
    """Measure returns from where the runs stand. Call it before the extents are reset."""
    problem, runs, ledger = batch.problem, batch.runs, batch.ledger
    runs.weight = weights(batch, last) * ~(batch.known(ledger.fading) | batch.known(ledger.vacant))
    runs.closeness = _LAST_CLOSENESS if last else _LIMITS[problem.flow].closeness
    runs.gap = runs.runner_up = np.inf
    runs.anchor, runs.anchor_time = runs.state, np.nan if problem.flow else runs.time
    if problem.flow:
        rates = np.nan_to_num(batch.linearise()[0])
        # A little ahead, so that the first crossing comes at once and becomes the anchor.
        ahead = runs.state + 0.01 * np.minimum(runs.step, runs.longest) * rates
        normal = rates * runs.weight**2
        normal /= np.abs(normal).max(axis=0) + 1e-300
        problem.cut_by_plane(runs, normal, ahead, batch.known(ledger.forcing))
        runs.crossings = 0.0


def retire_repeating(batch: Batch, steps: int) -> None:
    """`steps` limits each lap of a flow."""
    problem, runs, ledger = batch.problem, batch.runs, batch.ledger
    proposed = runs.gap <= runs.closeness
    if not problem.model.autonomous:
        proposed &= np.isfinite(batch.known(ledger.forcing))
    elif problem.flow:
        proposed &= (problem.dimension > 1) & (
            ((runs.high - runs.low) * runs.weight).sum(axis=0) > 1e-4
        )
    if not proposed.any():
        return
    places, trial = np.flatnonzero(proposed), batch.part(proposed)
    if not problem.model.autonomous:
        trial.runs.period = _whole_forcings(trial)
    settled, stuck = np.zeros((2, len(batch)), bool)
    distance = np.full(len(trial), np.inf)
    for _ in range(_MOST_CORRECTIONS):
        lap = _Lap(trial, steps)
        sound = lap.sound & (lap.distance < 0.2 * distance)
        done = sound & lap.exact
        lap.enter(done)
        stuck[places[lap.stuck & np.isinf(distance)]] = True
        settled[places[done]] = True
        runs.put(places[done], trial.runs.take(np.flatnonzero(done)))
        again = sound & ~done
        if not again.any():
            break
        places, trial, distance = places[again], trial.part(again), lap.distance[again]
    ledger.astray[batch.cells[stuck]] = True
    leaving = settled | stuck
    regime = np.where(stuck[leaving], Regime.UNDECIDED, Regime.CYCLE)
    batch.retire(leaving, regime, np.where(stuck[leaving], Reason.STUCK, Reason.NONE))


def _whole_forcings(batch: Batch) -> Floats:
    period, forcing = batch.runs.period, batch.known(batch.ledger.forcing)
    if batch.problem.flow:
        return np.asarray(np.maximum(np.round(period / forcing), 1) * forcing)
    return np.lcm(period.astype(int), forcing.astype(int)).astype(float)


class _Lap:
    """One turn round each proposed cycle, which leaves the runs a Newton step nearer to it."""

    def __init__(self, batch: Batch, steps: int) -> None:
        self._batch, self._steps = batch, steps
        problem, runs, ledger = batch.problem, batch.runs, batch.ledger
        self._limits = limits = _LIMITS[problem.flow]
        self._free_running = problem.flow and problem.model.autonomous
        vacant, peak = batch.known(ledger.vacant), batch.known(ledger.peak)
        end, slopes, between = self._go_round()
        weight, moved = weights(batch, absolute=not problem.flow) * ~vacant, end - runs.state
        rare = batch.magnitude() <= 1e-3 * peak
        rare &= problem.populations

        # Scaled so, the multipliers are those in the model's own states, invasion rates included.
        growth = np.exp(np.minimum(moved, 700) * problem.logs)
        slopes, miss = slopes * growth.T[:, :, None], np.where(problem.logs, growth - 1, moved)
        for direction, shares in problem.gauges(runs):
            slopes -= direction[:, None] * (shares[:, :, None] * slopes).sum(axis=1)[:, None]
        if self._free_running:
            slopes, miss, delay = self._on_section(
                slopes, miss * ~vacant, weight * ~batch.known(ledger.fading)
            )
        self.multipliers = values = matrices.eigenvalues(slopes)
        if vacant.any():
            slopes, miss = matrices.on_face(slopes, vacant, 0.0), miss * ~vacant
            values = matrices.eigenvalues(slopes)
        neutral = (np.abs(values - 1) <= limits.neutral).any(axis=0)
        change = matrices.solve(np.eye(problem.size) - slopes, miss)
        shrinks = rare & (
            np.abs(problem.linear(end)) < (1 - limits.neutral) * np.abs(problem.linear(runs.state))
        )
        whole = np.where(problem.logs, 1.0, runs.state)
        change = np.where(neutral, np.where(shrinks, -whole, 0.0), change)
        dying = rare & (
            np.abs(whole + change) <= 1e-2 * np.abs(whole) + 1e-25 * peak * ~problem.logs
        )
        weight = weight * ~dying

        gap = (np.abs(miss) * weight).sum(axis=0)
        self.distance = np.where(neutral, gap, (np.abs(change) * weight).sum(axis=0))
        extent = ((runs.high - runs.low) * weight).sum(axis=0) if self._free_running else 1.0
        earlier = [(np.abs(x - runs.state) * weight).sum(axis=0) for x in between]
        room = np.min(np.broadcast_arrays(extent, runs.runner_up, *earlier), axis=0)
        # The runner-up was seen from the anchor, so it is weighed against the distance back then.
        then = runs.gap / np.where(neutral, 1.0, np.minimum(np.abs(1 - values).min(axis=0), 1.0))
        stable = np.abs(values).max(axis=0) <= 1 + limits.neutral
        repeats = gap <= limits.noise * extent
        self.sound = (
            stable
            & (np.maximum(self.distance, then) <= 0.02 * room)
            & (repeats | ~neutral)
            & (room > 10 * limits.noise)
        )
        self.exact = repeats | (self.distance <= limits.closeness * extent)
        # What is rare and not exactly 0 is in a trough, and will leave it unaided.
        waking = rare & ~vacant & (moved > 0)
        gap = (np.abs(miss) * weight * ~rare).sum(axis=0)
        self.stuck = (np.abs(values).max(axis=0) > 1 + 10 * limits.neutral) & (
            gap <= limits.noise * extent
        )
        self.stuck &= ~waking.any(axis=0) & ~(shrinks & problem.logs).any(axis=0)

        nothing = problem.nothing
        corrected = runs.state + np.where(problem.logs, np.log1p(change), change)
        runs.state = np.where(dying | vacant, nothing, corrected)
        runs.low, runs.high = (np.where(dying, nothing, x) for x in (runs.low, runs.high))
        self.exact &= ~(dying & (problem.linear(end) > 1e-8 * peak)).any(axis=0)
        if self._free_running:
            runs.period += delay(change * ~dying)

    def enter(self, done: Mask) -> None:
        ledger, cells = self._batch.ledger, self._batch.cells[done]
        period, values = self._batch.runs.period[done], self.multipliers[:, done]
        first = matrices.leading(values, np.abs(values))
        size = np.abs(first)
        neutral = np.abs(size - 1) <= self._limits.neutral
        exponent = np.where(neutral, 0.0, np.log(size) / period)
        ledger.period[cells], ledger.uncertainty[cells] = period, 0.0
        ledger.lyapunov[cells] = np.maximum(exponent, 0.0) if self._free_running else exponent
        ledger.overshoots[cells] = (first.real < 0) | (np.abs(first.imag) > 1e-6 * size)
        kinds = [Stability.NEUTRAL, Stability.UNSTABLE]
        ledger.stability[cells] = np.select([neutral, size > 1], kinds, Stability.STABLE)

    def _go_round(self) -> tuple[Floats, Floats, list[Floats]]:
        """Where each run ends, the derivative of that by its start, and some points on the way.

        A long step can hide a return, so the points are at simple fractions of a flow's period.
        """
        batch, size = self._batch, self._batch.problem.size
        count, problem = len(batch), batch.problem
        batch.begin_leg()
        copies = batch.part(np.tile(np.arange(count), size))
        runs = copies.runs
        runs.tangents, runs.doublings, runs.closeness = (
            np.eye(size).repeat(count, axis=1),
            0.0,
            np.inf,
        )
        # Just off 0, the slope of a term such as N^1.5 is not 0 times infinity.
        zero = problem.populations & ~problem.logs & (runs.state == 0) & (not problem.flow)
        runs.state += 1e-290 * zero
        start, period, between = runs.time.copy(), runs.period.copy(), []
        if problem.flow:
            problem.cut_nowhere(runs)
            runs.faintest = -40 if self._free_running else -500
        for fraction in _FRACTIONS if self._free_running else ():
            copies.travel(start + fraction * period, self._steps)
            between.append(runs.state[:, :count].copy())
        copies.travel(start + period, self._steps if problem.flow else int(period.max()))
        for field in (runs.state, runs.low, runs.high):
            field[~problem.logs & (np.abs(field) < 1e-200) & zero.any(axis=0)] = 0.0
        batch.runs.low, batch.runs.high = runs.low[:, :count], runs.high[:, :count]
        columns = np.where(runs.time >= runs.until, runs.tangents * np.exp2(runs.doublings), np.nan)
        slopes = columns.reshape(size, size, count).transpose(2, 0, 1)
        return runs.state[:, :count], slopes, between

    def _on_section(self, slopes: Floats, miss: Floats, weight: Floats):
        """Slide along the orbit onto a plane across it, which takes out the multiplier 1."""
        along = self._batch.linearise()[0] * (weight > 0)
        normal = along * weight**2
        normal /= summed(normal * along)
        lag, lags = summed(normal * miss), (normal.T[:, :, None] * slopes).sum(axis=1)

        def delay(change: Floats) -> Floats:
            return np.asarray(-lag - summed(lags.T * change))

        return slopes - along.T[:, :, None] * lags[:, None], miss - along * lag, delay
