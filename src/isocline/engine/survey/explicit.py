"""One trial step of Dormand and Prince's method, with the control left to the survey."""

from collections.abc import Iterator, Sequence

import numpy as np

from isocline.engine import dop853
from isocline.engine.ir import Index, Memory, Value, Variable, at_most, fma, intrinsic
from isocline.engine.program import Program
from isocline.engine.survey.block import Block
from isocline.engine.survey.flows import Allowance

_STAGES = len(dop853.NODES)
_TABLE = np.array([[*row, *[0.0] * (_STAGES - len(row))] for row in dop853.STAGE_WEIGHTS])
_NODES = np.array(dop853.NODES)


class DormandPrince:
    def __init__(self, block: Block, rates: Program) -> None:
        self._block, self._rates, self._size = block, rates, block.layout.moving
        self._slopes = block.code.scratch(_STAGES * self._size)

    def attempt(self, h: Value, trial: Memory, allowance: Allowance) -> Value:
        block, code = self._block, self._block.code
        old, point = block.rows("state"), trial.at(1 + block.layout.parameters)
        weights, nodes = (code.table(x, x.ctypes.data, "double") for x in (_TABLE, _NODES))
        for s in code.range(0, _STAGES):
            row = weights.at(s * _STAGES)
            for rows in self._in_groups():
                totals = [Variable(code.constant(0.0)) for _ in rows]
                for j in code.range(0, s):
                    weight = row[j].spread()
                    for i, total in zip(rows, totals, strict=True):
                        total.value = fma(weight, self._stage(j)[i], total.value)
                for i, total in zip(rows, totals, strict=True):
                    point[i] = fma(h, total.value, old[i])
            trial[0] = fma(h, nodes[s].spread(), block["time"])
            self._rates.write(code, trial, block.shared, self._stage(s))

        fifth, third = Variable(code.constant(0.0)), Variable(code.constant(0.0))
        for i in code.range(0, self._size):
            slope = self._weighted(dop853.WEIGHTS, i)
            point[i] = fma(h, slope, old[i])
            unit = h / allowance(i, old[i], point[i])
            for total, part in (
                (fifth, self._weighted(dop853.FIFTH_ORDER_ERROR, i) * unit),
                (third, (slope - self._weighted(dop853.THIRD_ORDER, i)) * unit),
            ):
                total.value = fma(part, part, total.value)
        return fifth.value / intrinsic("sqrt", fma(third.value, 0.01, fifth.value + 1e-300))

    def _in_groups(self) -> Iterator[Sequence[Index]]:
        """A few rows at a time, so that their sums need not wait for each other."""
        code, size = self._block.code, self._size
        if size <= 6:
            yield list(range(size))
            return
        for first in code.range(0, size, 4):
            yield [at_most(first, size - 4) + k for k in range(4)]

    def _stage(self, s: Index) -> Memory:
        return self._slopes.at(s * self._size)

    def _weighted(self, weights: tuple[float, ...], i: Index) -> Value:
        total = weights[0] * self._slopes[i]
        for s, weight in enumerate(weights):
            if s and weight:
                total = fma(self._stage(s)[i], weight, total)
        return total
