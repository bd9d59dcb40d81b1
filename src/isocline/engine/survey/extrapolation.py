"""A stepper for stiff runs: the linearly implicit Euler method, extrapolated to order 7.

A step is crossed in 1, 2, ... 7 parts with (I - h J) dy = h f(y), and the results are extrapolated
to parts of length 0. The order holds whatever matrix stands for J, so the tangents share the
states' factorisation and no second derivative is needed. For the same reason there is no pivoting,
which lanes could not share: a bad pivot shows as a large error, and a shorter step mends it.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from itertools import pairwise

import numpy as np

from isocline.engine.ir import Index, Memory, Value, Variable, at_least, fma, intrinsic, where
from isocline.engine.program import Program
from isocline.engine.survey.block import Block
from isocline.engine.survey.flows import Allowance

_ORDER = 7


def _weights(parts: range) -> list[Fraction]:
    """Lagrange's weights at h = 0 for the nodes 1/n, with 0 for the counts not among `parts`."""
    return [
        math.prod((Fraction(n, n - m) for m in parts if m != n), start=Fraction(n in parts))
        for n in range(1, _ORDER + 1)
    ]


_BEST, _LESSER = _weights(range(1, _ORDER + 1)), _weights(range(2, _ORDER + 1))
_WEIGHTS = np.array([(b, b - c) for b, c in zip(_BEST, _LESSER, strict=True)], float)


class Extrapolation:
    def __init__(self, block: Block, rates: Program, jacobian: Program, trace: Program) -> None:
        self._block, self._code, self._rates, self._jacobian = block, block.code, rates, jacobian
        self._trace = trace
        code, layout = block.code, block.layout
        self._size, self._moving = layout.states, layout.moving
        self._slopes = code.scratch(self._size * (self._size + 1))
        self._factors = code.scratch(self._size**2)
        self._part, self._change, self._best, self._error = (
            code.scratch(layout.moving) for _ in range(4)
        )
        self._parts = code.scratch((_ORDER + 1) * layout.moving)
        self._weights = code.table(_WEIGHTS, _WEIGHTS.ctypes.data, "double")

    def attempt(self, h: Value, trial: Memory, allowance: Allowance) -> Value:
        block, code, old = self._block, self._code, self._block.rows("state")
        self._jacobian.write(code, block.rows("time"), block.shared, self._slopes)
        for i in code.each(self._moving):
            self._best[i] = self._error[i] = 0.0
        for k in code.range(0, _ORDER):
            self._cross(h / _real(k + 1), k + 1, trial)
            weight, doubt = (self._weights[2 * k + j].spread() for j in range(2))
            for i in code.each(self._moving):
                self._best[i] = fma(weight, self._change[i], self._best[i])
                self._error[i] = fma(doubt, self._change[i], self._error[i])
        new, squares = trial.at(1 + block.layout.parameters), Variable(code.constant(0.0))
        for i in code.each(self._moving):
            new[i] = old[i] + self._best[i]
            ratio = self._error[i] / allowance(i, old[i], new[i])
            squares.value = fma(ratio, ratio, squares.value)
        unfit = self._surprised(new, allowance)
        unfit |= self._is_stale(h, trial)
        return where(unfit, math.inf, intrinsic("sqrt", squares.value))

    def _is_stale(self, h: Value, trial: Memory) -> Value:
        """Whether the stiffness has gone by the end of the step. J would then damp real motion."""
        block, size = self._block, self._size
        trial[0] = block["time"] + h
        self._trace.write(self._code, trial, block.shared, self._part)
        before = h * block.total(lambda i: self._slopes[i * (size + 1)])
        return (before < -4.0) & (h * self._part[0] > 0.25 * before)

    def _surprised(self, new: Memory, allowance: Allowance) -> Value:
        """Whether the rates break away at either end, to which the error estimate is blind.

        They do so at a threshold, and when a trough ends in an outbreak.
        """
        surprised = Variable(self._code.constant(0, "i1"))
        for i in self._code.range(0, self._size):
            parts = [self._parts[k * self._moving + i] for k in range(_ORDER + 1)]
            first, *inner, last = (abs(b - a) for a, b in pairwise(parts))
            usual = fma(reduce(at_least, inner), 8.0, 30.0 * allowance(i, new[i], new[i]))
            surprised.value |= ~((first <= usual) & (last <= usual))
        return surprised.value

    def _cross(self, h: Value, parts: Value, trial: Memory) -> None:
        """The change over so many parts, summed apart from the state to keep its digits.

        The finest crossing also works out the part that would come next, without taking it.
        """
        block, code = self._block, self._code
        old, point = block.rows("state"), trial.at(1 + block.layout.parameters)
        self._factorise(h)
        for i in code.each(self._moving):
            self._change[i] = 0.0
        for part in code.range(0, where(parts < _ORDER, parts, parts + 1)):
            trial[0] = fma(h, _real(part + 1), block["time"])
            for i in code.each(self._moving):
                point[i] = old[i] + self._change[i]
            self._rates.write(code, trial, block.shared, self._part)
            for first in code.range(0, self._moving, self._size):
                self._solve(self._part.at(first))
            for i in code.each(self._moving):
                self._parts[part * self._moving + i] = change = h * self._part[i]
                self._change[i] += where(part < parts, change, 0.0)

    def _factorise(self, h: Value) -> None:
        """I - h J = L U, with the reciprocals of the pivots on the diagonal."""
        code, n, lu = self._code, self._size, self._factors
        for i in code.range(0, n * n):
            slope = self._slopes[i]
            lu[i] = where(abs(slope) < math.inf, -h * slope, 0.0)
        for k in code.range(0, n):
            lu[k * n + k] = inverse = 1.0 / (1.0 + lu[k * n + k])
            for i in code.range(k + 1, n):
                lu[i * n + k] = share = lu[i * n + k] * inverse
                for j in code.range(k + 1, n):
                    lu[i * n + j] = fma(-share, lu[k * n + j], lu[i * n + j])

    def _solve(self, x: Memory) -> None:
        code, n, lu = self._code, self._size, self._factors

        def span(start: Index, stop: Index) -> Iterable[Index]:
            if isinstance(start, int) and isinstance(stop, int) and n <= 4:
                return range(start, stop)
            return code.range(start, stop)

        for i in span(1, n):
            rest = Variable(x[i])
            for j in span(0, i):
                rest.value = fma(-lu[i * n + j], x[j], rest.value)
            x[i] = rest.value
        for back in span(0, n):
            i = n - 1 - back
            rest = Variable(x[i])
            for j in span(i + 1, n):
                rest.value = fma(-lu[i * n + j], x[j], rest.value)
            x[i] = rest.value * lu[i * n + i]


def _real(count: Value) -> Value:
    return count.cast("sitofp", "double").spread()
