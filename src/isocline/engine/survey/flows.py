"""The survey of a flow: each run has its own steps, and lands on each crossing of a surface.

A step that carries a run well past the surface is thrown away and tried again, aimed just beyond
the crossing. That takes two or three more steps a crossing, and needs no interpolant, so it
serves any stepper.
"""

import math
from typing import Protocol

from isocline.engine.ir import (
    Index,
    Memory,
    Value,
    Variable,
    at_least,
    at_most,
    fma,
    intrinsic,
    where,
)
from isocline.engine.program import Program
from isocline.engine.survey.block import Block

_TOLERANCE, _TANGENT_TOLERANCE = 1e-9, 1e-6
_OVERSHOOT = 1e-4
"""How far past a crossing a step may end, as a share of a full step. The error is its square."""
_MOST_MISSES = 14.0
"""At rest, rounding may let only long steps cross. The run must get on all the same."""


class Allowance(Protocol):
    def __call__(self, row: Index, old: Value, new: Value, /) -> Value:
        """The error that a step may make in a row of the states and tangents."""


class Stepper(Protocol):
    def attempt(self, h: Value, trial: Memory, allowance: Allowance) -> Value:
        """Return the error of a step, 1 being allowed.

        `trial` has the rows of the rates' inputs, with the parameters filled in. The new states
        and tangents are left there.
        """


class FlowSurvey:
    """`surface` gives the value that rises through 0, its rate of change, and the states' rates."""

    def __init__(self, block: Block, stepper: Stepper, surface: Program) -> None:
        self._block, self._stepper, self._surface = block, stepper, surface
        code, layout = block.code, block.layout
        self._trial = code.scratch(1 + layout.parameters + layout.moving)
        self._new = self._trial.at(1 + layout.parameters)
        self._at_surface = code.scratch(2 + layout.states)

    def write(self) -> None:
        block, code = self._block, self._block.code
        for column in block.each():
            for i in code.each(block.layout.parameters):
                self._trial[1 + i] = block.rows("parameters")[i]
            # The first step has length 0, and only finds on which side of the surface a run is.
            side, aim, misses = (Variable(code.constant(0.0)) for _ in range(3))
            count = Variable(code.index(0))
            with code.loop() as loop:
                live = self._live()
                loop.leave_if((count.value > block.steps) | ~live.any())
                self._step(column, live, side, aim, misses)
                count.value += 1
            block.put_back(column)

    def _live(self) -> Value:
        block = self._block
        room = where(block.capacity > 0, block.capacity.cast("sitofp", "double"), math.inf)
        going = block["halted"].equals(0.0) & (block["time"] < block["until"])
        return going & (block["crossings"] < room.spread())

    def _step(
        self, column: Value, live: Value, side: Variable, aim: Variable, misses: Variable
    ) -> None:
        block = self._block
        time, full = block["time"], at_most(block["step"], block["longest"])
        left = block["until"] - time
        h = where(live, at_most(at_most(full, aim.value), left), 0.0)
        error = self._stepper.attempt(h, self._trial, self._allowance)
        accurate = live & (error <= 1.0)
        self._trial[0] = end = where(h < left, time + h, block["until"])

        self._surface.write(block.code, self._trial, block.shared, self._at_surface)
        level, reach = self._at_surface[0], _OVERSHOOT * full
        ahead = _time_to_root(side.value, level, self._at_surface[1], h)
        crossed = accurate & (side.value < 0.0) & (level >= 0.0)
        crossed &= (block["gap"] > block["closeness"]) | (block.capacity > 0).spread()
        landed = crossed & ((abs(ahead) <= reach) | (h <= reach) | (misses.value >= _MOST_MISSES))
        overshot = crossed & ~landed
        taken = accurate & ~overshot
        misses.value = where(landed, 0.0, misses.value + where(overshot, 1.0, 0.0))

        shorter = h + ahead + 0.5 * reach
        shorter = where((shorter > 0.0) & (shorter < h), shorter, 0.5 * h)
        # Aims must shrink, or a run that rounding holds just short of the surface would crawl.
        homing = taken & (aim.value < math.inf) & (level < 0.0) & (ahead > 0.0) & (ahead < 0.5 * h)
        aim.value = where(overshot, shorter, where(homing, ahead + 0.5 * reach, math.inf))
        side.value = where(taken, level, side.value)

        with block.code.when(landed.any()):
            back = where(abs(ahead) <= reach, ahead, 0.0)
            self._note_crossing(column, landed, end, back)
        block.update(taken, "time", end)
        self._take(taken)
        self._control(live, accurate, h, full, error)

    def _allowance(self, row: Index, old: Value, new: Value) -> Value:
        block, code = self._block, self._block.code
        row, states = code.index(row), block.layout.states
        slack, relative = (block.rows(x)[at_most(row, states - 1)] for x in ("slack", "relative"))
        allowed = _TOLERANCE * fma(relative, at_least(abs(old), abs(new)), slack)
        return where(row < states, allowed, _TANGENT_TOLERANCE)

    def _take(self, taken: Value) -> None:
        block, code = self._block, self._block.code
        state, floor, ceiling = map(block.rows, ("state", "floor", "ceiling"))
        for i in code.each(block.layout.moving):
            state[i] = where(taken, self._new[i], state[i])
        block.renormalise(taken)
        block.note_extent()
        for i in block.states():
            block.update(taken & ((state[i] < floor[i]) | (state[i] > ceiling[i])), "halted", 1.0)

    def _control(self, live: Value, accurate: Value, h: Value, full: Value, error: Value) -> None:
        block = self._block
        factor = 0.9 / intrinsic("sqrt", intrinsic("sqrt", intrinsic("sqrt", error)))
        factor = where(error < 1e30, at_most(at_least(factor, 0.2), 6.0), 0.2)
        # A step that was cut short says nothing against a full one.
        block.update(live & ~(accurate & (h < full)), "step", h * factor)
        block.update(live & ~(block["step"] > 4e-16 * abs(block["time"]) + 1e-290), "halted", 1.0)
        block.update(live, "attempts", block["attempts"] + 1.0)

    def _note_crossing(self, column: Value, landed: Value, end: Value, back: Value) -> None:
        block, code = self._block, self._block.code
        point, anchor = self._at_surface.at(2), block.rows("anchor")
        first = landed & block["anchor_time"].is_nan()
        for i in block.states():
            point[i] = fma(back, point[i], self._new[i])
            anchor[i] = where(first, point[i], anchor[i])
        block.update(first, "anchor_time", end + back)
        block.note_return(point, end + back, landed & ~first)
        with code.when(block.capacity > 0):
            self._at_surface[0] = where(landed, block["crossings"], -1.0)
            self._record(column, Memory(self._at_surface.pointer), Memory(point.pointer))
        block.update(landed, "crossings", block["crossings"] + 1.0)

    def _record(self, column: Value, places: Memory, point: Memory) -> None:
        block, code = self._block, self._block.code
        for lane in code.range(0, code.width):
            with code.when(places[lane] >= 0.0):
                first = places[lane].cast("fptosi", "i64") * block.layout.states
                for i in code.range(0, block.layout.states):
                    place = (first + i) * block.columns + column + lane
                    block.record[place] = point[i * code.width + lane]


def _time_to_root(before: Value, level: Value, slope: Value, h: Value) -> Value:
    """From the end of a step to where a parabola through both its ends rises through 0."""
    bend = fma(slope, h, before - level) / (h * h)
    return -2.0 * level / (slope + intrinsic("sqrt", fma(-4.0 * bend, level, slope * slope)))
