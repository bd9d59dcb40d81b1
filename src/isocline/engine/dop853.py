"""Dormand and Prince's method of order 8 (Hairer, Nørsett and Wanner's DOP853), on lanes.

Each lane has its own time and step. The stages are a loop, so the rates are compiled only once.
The first stage is never carried over from the last step: lanes work in lockstep, so it would save
nothing, and a caller is free to change the state between steps.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from isocline.engine.field import Field, Lanes, Status, copy
from isocline.engine.ir import Code, Index, Memory, Value, Variable, at_least, at_most, fma, where
from isocline.engine.jit import register_lanes

# fmt: off
NODES = (0.0, 0.05260015195876773, 0.0789002279381516, 0.1183503419072274, 0.2816496580927726,
         1 / 3, 1 / 4, 4 / 13, 127 / 195, 3 / 5, 6 / 7, 1.0)
STAGE_WEIGHTS = (
    (),
    (0.05260015195876773,),
    (0.0197250569845379, 0.0591751709536137),
    (0.02958758547680685, 0, 0.08876275643042054),
    (0.2413651341592667, 0, -0.8845494793282861, 0.924834003261792),
    (0.037037037037037035, 0, 0, 0.17082860872947386, 0.12546768756682242),
    (0.037109375, 0, 0, 0.17025221101954405, 0.06021653898045596, -0.017578125),
    (0.03709200011850479, 0, 0, 0.17038392571223998, 0.10726203044637328, -0.015319437748624402,
     0.008273789163814023),
    (0.6241109587160757, 0, 0, -3.3608926294469414, -0.868219346841726, 27.59209969944671,
     20.154067550477894, -43.48988418106996),
    (0.47766253643826434, 0, 0, -2.4881146199716677, -0.590290826836843, 21.230051448181193,
     15.279233632882423, -33.28821096898486, -0.020331201708508627),
    (-0.9371424300859873, 0, 0, 5.186372428844064, 1.0914373489967295, -8.149787010746927,
     -18.52006565999696, 22.739487099350505, 2.4936055526796523, -3.0467644718982196),
    (2.273310147516538, 0, 0, -10.53449546673725, -2.0008720582248625, -17.9589318631188,
     27.94888452941996, -2.8589982771350235, -8.87285693353063, 12.360567175794303,
     0.6433927460157636),
)
WEIGHTS = (0.054293734116568765, 0, 0, 0, 0, 4.450312892752409, 1.8915178993145003,
           -5.801203960010585, 0.3111643669578199, -0.1521609496625161, 0.20136540080403034,
           0.04471061572777259)
FIFTH_ORDER_ERROR = (0.01312004499419488, 0, 0, 0, 0, -1.2251564463762044, -0.4957589496572502,
                      1.6643771824549864, -0.35032884874997366, 0.3341791187130175,
                      0.08192320648511571, -0.022355307863886294)
THIRD_ORDER = (0.2440944881889764, 0, 0, 0, 0, 0, 0, 0, 0.7338466882816118, 0, 0,
                0.022058823529411766)
# fmt: on

_SUMS_AT_ONCE = 12
"""In registers, of which the plainest processors have 16."""
STAGES = len(NODES)
_TABLE = np.array([[*row, *[0.0] * (STAGES - len(row))] for row in STAGE_WEIGHTS])
_NODE_TABLE = np.array(NODES)

MOST_GROWTH = 6.0
_MOST_SHRINKING = 0.2
_SAFETY = 0.75
_MOST_STALLS = 200
LARGEST, TINY = 1e290, 1e-290


class _Trial(NamedTuple):
    """What a step would do, before it is accepted."""

    error: Value
    """Squared, in tolerances."""
    movement: Value
    """Squared, in tolerances."""
    overshoots: Value
    leaves: Value
    """It overshoots a bound on which it already stands, heading out."""


class Slopes:
    """The rates at each stage of a step, and the sums that the method takes of them."""

    def __init__(self, code: Code, size: int, rows: int) -> None:
        """A stage has so many `rows`, of which the first `size` are rates."""
        self._code, self._size, self._rows = code, size, rows
        self._memory = code.scratch(STAGES * rows)
        self._weights, self._nodes = (
            code.table(x, x.ctypes.data, "double") for x in (_TABLE, _NODE_TABLE)
        )

    def __getitem__(self, stage: Index) -> Memory:
        return self._memory.at(stage * self._rows)

    def node(self, stage: Index) -> Value:
        return self._nodes[stage].spread()

    def lead(self, start: Memory, h: Value, stage: Value, point: Memory) -> None:
        """Write the point at which a stage after the first takes its rates."""
        weights = self._weights.at(stage * STAGES)
        first = at_most((stage + 1) >> 1, 3)  # Weights between the 0th and this one are zero.
        for rows in self._in_groups():
            totals = [Variable(weights[0].spread() * self[0][i]) for i in rows]
            for j in self._code.range(first, stage):
                weight = weights[j].spread()
                for i, total in zip(rows, totals, strict=True):
                    total.value = fma(weight, self[j][i], total.value)
            for i, total in zip(rows, totals, strict=True):
                point[i] = fma(h, total.value, start[i])

    def blended(self, i: Index) -> tuple[Value, Value, Value]:
        """A state's mean slope over the step, and its errors of fifth and of third order."""
        first = self[0][i]
        rows = list(zip(WEIGHTS, FIFTH_ORDER_ERROR, THIRD_ORDER, strict=True))
        totals = [weight * first for weight in rows[0]]
        for s, weights in enumerate(rows[1:], 1):
            if any(weights):
                stage = self[s].read(i, afresh=True)
                totals = [
                    fma(stage, w, x) if w else x for w, x in zip(weights, totals, strict=True)
                ]
        slope, fifth, third = totals
        return slope, fifth, slope - third

    def _in_groups(self) -> Iterator[Sequence[Index]]:
        """A few rows at a time, so that their sums need not wait for each other."""
        size, most = self._size, max(2, _SUMS_AT_ONCE * register_lanes() // self._code.width)
        if size <= most:
            yield range(size)
            return
        count = math.ceil(size / math.ceil(size / most))
        for first in self._code.range(0, size, count):
            yield [at_most(first, size - count) + k for k in range(count)]


class Dop853:
    def __init__(self, code: Code, field: Field, lanes: Lanes, shared: Memory) -> None:
        self._code, self._field, self._lanes, self._shared = code, field, lanes, shared
        self._point = code.scratch(field.input_rows)
        self._slopes = Slopes(code, field.size, field.output_rows)

    def attempt(self, limit: Value) -> Value:
        """Try a step forwards in each running lane, not past `limit`. Returns where it was taken.

        A lane whose run cannot go on gets a new status, and then stays as it is.
        """
        lanes = self._lanes
        time, step = lanes["time"][0], lanes["step"][0]
        running = lanes["status"][0].equals(Status.RUNNING)
        lands = limit - time <= 1.05 * step
        h, later = where(lands, limit - time, step), where(lands, limit, time + step)
        self._stages(time, h, later)
        trial = self._judge(h)

        accurate = trial.error <= 1.0
        factor = at_most(_step_factor(trial.error), lanes["growth"][0])
        factor = where(trial.overshoots, at_most(factor, 0.5), factor)
        accepted = running & accurate & ~trial.overshoots
        if self._field.output_rows > self._field.size:
            crossing = self._first_crossing()
            straddles = (crossing <= 1.0) & (trial.movement > 0.01)
            factor = where(straddles, at_most(factor, 0.6 * crossing), factor)
            accepted &= ~straddles

        # A step cut short by the limit is no reason to shorten the next.
        following = where(accepted & (h < step), at_least(h * factor, step), h * factor)
        lanes["step"][0] = where(running, following, step)
        lanes["growth"][0] = where(accepted, MOST_GROWTH, 1.0)
        lanes["time"][0] = where(accepted, later, time)
        lanes["steps"][0] += where(running & ~(accepted & lands), 1.0, 0.0)
        advances = accepted & (lands | (later > time))
        lanes["stalls"][0] = stalls = where(advances, 0.0, lanes["stalls"][0] + 1.0)
        status = where(stalls > _MOST_STALLS, Status.STALLED, Status.RUNNING)
        status = where(accurate & trial.leaves, Status.LEFT_DOMAIN, status)
        lanes["status"][0] = where(running, self._commit(accepted, status), lanes["status"][0])
        return accepted

    def _stages(self, time: Value, h: Value, later: Value) -> None:
        code, field, point, state = self._code, self._field, self._point, self._lanes["state"]
        parameters = point.at(field.size + 1)
        copy(code, self._lanes["varied"], parameters, len(field.varied))
        copy(code, state, point, field.size)
        point[field.size] = time
        if field.opening:
            field.opening.write(code, point, self._shared, point)
            running = self._lanes["status"][0].equals(Status.RUNNING)
            for i in code.each(field.size):
                state[i] = where(running, point[i], state[i])

        stage = Variable(code.index(0))
        with code.loop() as loop:
            field.rates.write(code, point, self._shared, self._slopes[stage.value])
            stage.value = s = stage.value + 1
            loop.leave_if(s >= STAGES)
            self._slopes.lead(state, h, s, point)
            if field.timed:
                point[field.size] = at_most(fma(h, self._slopes.node(s), time), later)

    def _judge(self, h: Value) -> _Trial:
        """Leaves the new state in the point's rows."""
        code, lanes = self._code, self._lanes
        fifth, third, movement, excess = (Variable(code.constant(0.0)) for _ in range(4))
        for i in code.range(0, self._field.size):
            slope, *errors = self._slopes.blended(i)
            self._point[i] = new = fma(h, slope, lanes["state"][i])
            unit = 1.0 / self._tolerance(i, new)
            for total, part in zip((fifth, third, movement), (*errors, slope), strict=True):
                scaled = h * part * unit
                total.value = fma(scaled, scaled, total.value)
            outside = at_least(lanes["lower"][i] - new, new - lanes["upper"][i])
            excess.value = at_least(excess.value, outside)

        overshoots, leaves = (Variable(code.constant(0, "i1")) for _ in range(2))
        with code.when((excess.value > 0.0).any()):
            for i in code.range(0, self._field.size):
                old, lower, upper = lanes["state"][i], lanes["lower"][i], lanes["upper"][i]
                new = self._point[i]
                slack = fma(self._tolerance(i, new), 4.0, lanes["atol"][i])
                under, over = new < lower - slack, new > upper + slack
                overshoots.value |= under | over
                leaves.value |= under & (old <= lower) & (self._slopes[0][i] < 0.0)
                leaves.value |= over & (old >= upper) & (self._slopes[0][i] > 0.0)
        blend = fma(third.value, 0.01, fifth.value + 1e-300)
        error = fifth.value * (fifth.value / blend)
        return _Trial(error, movement.value, overshoots.value, leaves.value)

    def _tolerance(self, i: Index, new: Value) -> Value:
        lanes, old = self._lanes, self._lanes["state"][i]
        floor = where(old.equals(0.0), lanes["atol"][i], lanes["floor"][i])
        return fma(lanes["rtol"][i], at_least(abs(new), abs(old)), floor)

    def _commit(self, accepted: Value, status: Value) -> Value:
        lanes, result = self._lanes, Variable(status)
        for i in self._code.range(0, self._field.size):
            new = at_most(at_least(self._point[i], lanes["lower"][i]), lanes["upper"][i])
            old = lanes["state"][i]
            lanes["state"][i] = x = where(accepted, new, old)
            lanes["lowest"][i] = at_most(lanes["lowest"][i], x)
            # A state that turns negative is no population, and its small values do not matter.
            floor = where((x < 0.0) & (old >= 0.0), lanes["atol"][i], lanes["floor"][i])
            established = (floor < lanes["atol"][i]) & (x * lanes["rtol"][i] > floor)
            lanes["floor"][i] = floor = where(established, TINY, floor)
            faint = (x < lanes["faint"][i]) & (x > 0.0) & (floor <= TINY)
            result.value = where(faint, Status.UNDERFLOW, result.value)
            result.value = where(abs(x) > LARGEST, Status.UNBOUNDED, result.value)
        return result.value

    def _first_crossing(self) -> Value:
        """The share of the step at which a stage first lay across a threshold, or else 2."""
        side, first = self._field.size, self._code.constant(2.0)
        for s in range(1, STAGES):
            same = self._slopes[s][side].equals(self._slopes[0][side])
            first = where(same, first, at_most(first, NODES[s]))
        return first


def _step_factor(squared_error: Value) -> Value:
    """Nearly error^(-1/8), taken on the bits of the number, which are nearly its logarithm."""
    one = 1023 << 52
    factor = _SAFETY * (one + (one >> 4) - (squared_error.bits() >> 4)).from_bits()
    return where(squared_error < 1e10, at_least(factor, _MOST_SHRINKING), _MOST_SHRINKING)
