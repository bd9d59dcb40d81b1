"""One step of a map on lanes."""

import math

from isocline.engine.field import Field, Lanes, Status, copy
from isocline.engine.ir import Code, Memory, Value, Variable, at_least, at_most, fma, where


class Iteration:
    def __init__(self, code: Code, field: Field, lanes: Lanes, shared: Memory) -> None:
        self._code, self._field, self._lanes, self._shared = code, field, lanes, shared
        self._point, self._image = code.scratch(field.input_rows), code.scratch(field.size)

    def attempt(self, limit: Value) -> Value:
        """Step each running lane that is short of `limit`. Returns where it did.

        A run that stops keeps the state and the time at which it went wrong.
        """
        code, field, lanes, point = self._code, self._field, self._lanes, self._point
        time, before = lanes["time"][0], lanes["status"][0]
        moves = before.equals(Status.RUNNING) & (time < limit)
        copy(code, lanes["state"], point, field.size)
        point[field.size] = time
        copy(code, lanes["varied"], point.at(field.size + 1), len(field.varied))
        field.rates.write(code, point, self._shared, self._image)

        status = Variable(before)
        for i in code.each(field.size):
            new, lower, upper = self._image[i], lanes["lower"][i], lanes["upper"][i]
            slack = fma(abs(new), lanes["rtol"][i], lanes["atol"][i])
            outside = (new < lower - slack) | (new > upper + slack)
            new = where(outside, new, at_most(at_least(new + 0.0, lower), upper))
            faint = (new < lanes["faint"][i]) & (new >= 0.0) & (point[i] > 0.0)
            trouble = where(faint, Status.UNDERFLOW, Status.RUNNING)
            trouble = where(outside, Status.LEFT_DOMAIN, trouble)
            trouble = where(abs(new).equals(math.inf), Status.UNBOUNDED, trouble)
            trouble = where(new.is_nan(), Status.UNDEFINED, trouble)
            status.value = where(moves & (status.value < 0.0), trouble, status.value)
            self._image[i] = new

        # An underflow has already lost the population, so that step is left for logarithms to take.
        moves &= ~status.value.equals(Status.UNDERFLOW)
        for i in code.each(field.size):
            lanes["state"][i] = x = where(moves, self._image[i], point[i])
            lanes["lowest"][i] = at_most(lanes["lowest"][i], x)
        lanes["status"][0] = status.value
        lanes["time"][0] = where(moves, time + 1.0, time)
        return moves
