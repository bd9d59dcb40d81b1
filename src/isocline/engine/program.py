"""A list of expressions, ready to be written into a kernel."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

from isocline.engine.ir import Code, Memory, Value
from isocline.engine.jit import register_lanes
from isocline.engine.operations import OPERATIONS, translate
from isocline.engine.tape import Tape
from isocline.expressions import Expr, postorder

_COSTS = {"exp": 25, "ln": 40, "^": 30, "sin": 50, "cos": 50, "tan": 100, "tanh": 35}
_COSTS |= {"brisk_exp": 16, "brisk_ln": 24}
"""Rough numbers of instructions; other nodes cost one for each operand."""
_MOST_WRITTEN_OUT = 2500


class Program:
    """Expressions of `inputs`, which differ from lane to lane, and of `shared` parameters."""

    def __init__(
        self, exprs: Sequence[Expr], inputs: Sequence[Expr], shared: Sequence[Expr] = ()
    ) -> None:
        self._exprs = exprs
        self._inputs = {leaf: i for i, leaf in enumerate(inputs)}
        self._shared = {leaf: i for i, leaf in enumerate(shared)}
        self.cost = 1 + len(exprs) + sum(_COSTS.get(x.op, len(x.args)) for x in postorder(exprs))
        long = self.cost > _MOST_WRITTEN_OUT
        self._tape = Tape(exprs, self._inputs, self._shared) if long else None

    @property
    def best_width(self) -> int:
        """Lanes for many runs. Several registers' worth hide each operation's latency."""
        if self._tape:
            return register_lanes() * (4 if self.cost < 200_000 else 1)
        return register_lanes() * (4 if self.cost < 200 else 2 if self.cost < 600 else 1)

    def write(self, code: Code, inputs: Memory, shared: Memory, outputs: Memory) -> None:
        """All inputs are read before any output is stored, so the two may overlap."""
        if self._tape:
            self._tape.write(code, inputs, shared, outputs)
            return
        target = _Instructions(code, self._inputs, inputs, self._shared, shared)
        for i, value in enumerate(translate(self._exprs, target)):
            outputs[i] = value


@dataclass(frozen=True)
class _Instructions:
    code: Code
    input_rows: Mapping[Expr, int]
    inputs: Memory
    shared_places: Mapping[Expr, int]
    shared: Memory

    def leaf(self, node: Expr) -> Value:
        if node in self.input_rows:
            return self.inputs[self.input_rows[node]]
        return self.shared[self.shared_places[node]].spread()

    def number(self, value: float) -> Value:
        return self.code.constant(value)

    def apply(self, op: str, *operands: Value) -> Value:
        operation = OPERATIONS[op][1]
        return reduce(operation, operands) if op in ("+", "*") else operation(*operands)
