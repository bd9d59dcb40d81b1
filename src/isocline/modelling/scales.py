"""Rough sizes of the states and of time, from the equations alone.

Terms that are added, or compared, must be of one size somewhere, and the argument of exp or ln
must be near 1. In logarithms these are linear conditions on the sizes, which least squares
settles, as in Curtis and Reid's scaling of matrices. Rescaling a state shifts the solution by
just that factor, so whatever is measured against these sizes does not depend on the units.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from isocline.expressions import Expr, fold, symbol, value_of
from isocline.expressions.graph import CONDITIONS
from isocline.notation import System

_LogSize: TypeAlias = dict[int, float] | None
"""Coefficients of the unknown log sizes, with the constant under -1; None for a zero."""

_HINT = 1e-4
"""The weight of initial values and bounds, which count where the equations say nothing."""


class Scales(NamedTuple):
    states: tuple[float, ...]
    time: float


def balance(system: System) -> Scales:
    fit = _Balance(system)
    clock = len(system.states)
    sizes = fold([*system.rates, *system.constraints], fit.size)
    for i, (state, rate) in enumerate(zip(system.states, sizes, strict=False)):
        fit.equate([rate, {i: 1.0, clock: -1.0} if system.kind == "flow" else {i: 1.0}])
        for hint in (state.initial, state.lower, state.upper):
            if hint is not None:
                fit.equate(fold([symbol(state.name), hint], fit.size), _HINT)
    *states, time = np.exp(np.clip(fit.solve(), -700, 700)).tolist()
    return Scales(tuple(states), time if system.kind == "flow" else 1.0)


class _Balance:
    def __init__(self, system: System) -> None:
        self.system = system
        self.columns = {state.name: i for i, state in enumerate(system.states)}
        self.normal = np.zeros((len(self.columns) + 2,) * 2)
        self.values = {n: 1.0 if p.value is None else p.value for n, p in system.parameters.items()}

    def size(self, node: Expr, args: list[_LogSize]) -> _LogSize:
        match node.op:
            case "name" if node.value in self.columns:
                return {self.columns[node.value]: 1.0}
            case "time":
                return {len(self.columns): 1.0} if self.system.kind == "flow" else {}
            case "name" | "number" | "pi":
                value = abs(self.values[node.value] if node.op == "name" else value_of(node))
                return {-1: math.log(value)} if 0 < value < math.inf else None
            case "+" | "min" | "max" | "if" | "<" | "<=" | "==":
                return self.equate(args[1:] if node.op == "if" else args)
            case "neg" | "abs" | "floor" | "sqrt":
                return _combined(args, [0.5 if node.op == "sqrt" else 1.0])
            case "*" | "/":
                return _combined(args, [1.0] * len(args) if node.op == "*" else [1.0, -1.0])
            case "^" if not _varies(args[1]):
                exponent = value_of(node.args[1], self.values | dict.fromkeys(self.columns, 1.0))
                return _combined(args[:1], [exponent if math.isfinite(exponent) else 1.0])
        if node.op not in CONDITIONS:
            self.equate([args[-1], {}])
        return {}

    def equate(self, sizes: Sequence[_LogSize], weight: float = 1.0) -> _LogSize:
        """Ask that the sizes agree, and return their mean."""
        present = [size for size in sizes if size is not None]
        if len(present) < 2:
            return present[0] if present else None
        columns = sorted({column for size in present for column in size})
        where = {column: k for k, column in enumerate(columns)}
        rows = np.zeros((len(present), len(columns)))
        for row, size in zip(rows, present, strict=True):
            row[[where[column] for column in size]] = list(size.values())
        mean = rows.mean(axis=0)
        self.normal[np.ix_(columns, columns)] += (
            (rows - mean).T @ (rows - mean) * weight / len(rows)
        )
        return dict(zip(columns, mean.tolist(), strict=True))

    def solve(self) -> np.ndarray:
        matrix, constants = self.normal[:-1, :-1], self.normal[:-1, -1]
        return np.linalg.lstsq(matrix, -constants, rcond=1e-10)[0]


def _varies(size: _LogSize) -> bool:
    return any(column >= 0 for column in size or ())


def _combined(sizes: Sequence[_LogSize], powers: Sequence[float]) -> _LogSize:
    total: dict[int, float] = {}
    for size, power in zip(sizes, powers, strict=True):
        if size is None:
            return None
        for column, coefficient in size.items():
            total[column] = total.get(column, 0.0) + power * coefficient
    return total
