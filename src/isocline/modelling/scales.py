"""Rough sizes of the states and of time, from the equations alone.

Terms that are added, or compared, must be of one size somewhere, and the argument of exp or ln
must be near 1. In logarithms these are linear conditions on the sizes, which least squares
settles, as in Curtis and Reid's scaling of matrices. Rescaling a state shifts the solution by
just that factor, so whatever is measured against these sizes does not depend on the units.

In a long sum most terms are small, so there the gains together are set against the losses
together. That is not linear, and takes a few rounds.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isocline.expressions import ONE, Expr, fold, names_in, postorder, symbol, value_of
from isocline.expressions.graph import CONDITIONS
from isocline.notation import System

_HINT = 1e-4
"""The weight of initial values and bounds, which count where the equations say nothing."""
_EVENNESS = 0.05
"""The weight of a long sum's single terms, which keeps a state that dies out from shrinking."""
_LEAST_SHARE = 1e-3
_LONGEST_SHORT_SUM = 4
_LONGEST_STEP = 5.0
_ROUNDS = 8


class Scales(NamedTuple):
    states: tuple[float, ...]
    time: float


class _Size(NamedTuple):
    """A term's logarithm as coefficients of the unknown log sizes, then a constant."""

    log: np.ndarray
    negative: bool = False


def balance(system: System) -> Scales:
    values = {n: value_of(p.exact or ONE) for n, p in system.parameters.items()}
    logs = _Balance(system, values, None).solve()
    for _ in range(_ROUNDS):
        step = _Balance(system, values, logs).solve() - logs
        # Time follows from the states, so its step needs no limit.
        logs = logs + np.append(np.clip(step[:-1], -_LONGEST_STEP, _LONGEST_STEP), step[-1])
        if np.abs(step).max() < 0.2:
            break
    *states, time = np.exp(np.clip(logs, -700, 700)).tolist()
    return Scales(tuple(states), time if system.kind == "flow" else 1.0)


class _Balance:
    """One round, given the log sizes from the round before. A term that is zero has size None."""

    def __init__(self, system: System, values: dict[str, float], logs: np.ndarray | None) -> None:
        self.system, self.values = system, values
        self.point = None if logs is None else np.append(logs, 1.0)
        *states, self.time, self.constant = np.eye(len(system.states) + 2)
        self.states = {s.name: _Size(log) for s, log in zip(system.states, states, strict=True)}
        self.one = _Size(0 * self.constant)
        long = [c for c in system.constraints if len(names_in(c)) > _LONGEST_SHORT_SUM]
        self.wholes = set(postorder(long))
        self.normal = np.zeros((len(self.constant),) * 2)

    def solve(self) -> np.ndarray:
        system = self.system
        sizes = fold([*system.rates, *system.constraints], self._size)
        for state, rate in zip(system.states, sizes, strict=False):
            own = self.states[state.name]
            self._equate([rate, _Size(own.log - self.time) if system.kind == "flow" else own])
            for value in (state.initial, state.lower, state.upper):
                if value is not None:
                    self._hint(*fold([symbol(state.name), value], self._size))
        matrix, constants = self.normal[:-1, :-1], self.normal[:-1, -1]
        return np.linalg.lstsq(matrix, -constants, rcond=1e-10)[0]

    def _size(self, node: Expr, args: list[_Size | None]) -> _Size | None:
        match node.op:
            case "name" if node.value in self.states:
                return self.states[node.value]
            case "time":
                return _Size(self.time) if self.system.kind == "flow" else self.one
            case "name" | "number" | "pi":
                value = self.values[node.value] if node.op == "name" else value_of(node)
                if not 0 < abs(value) < math.inf:
                    return None
                return _Size(math.log(abs(value)) * self.constant, value < 0)
            case "+" if node in self.wholes:
                # Each of many shares of a whole can be most of it, whatever the rates suggest.
                return self._equate(args, len(args) / _HINT)
            case "+" if len(args) > _LONGEST_SHORT_SUM and self.point is not None:
                return self._long_sum([arg for arg in args if arg is not None], self.point)
            case "+" | "min" | "max" | "if" | "<" | "<=" | "==":
                return self._equate(args[1:] if node.op == "if" else args)
            case "neg":
                return args[0] and _Size(args[0].log, not args[0].negative)
            case "abs" | "floor" | "sqrt":
                return args[0] and _Size(args[0].log / (2 if node.op == "sqrt" else 1))
            case "*" | "/":
                return _product(args, node.op == "/")
            case "^" if args[1] is None or not args[1].log[:-1].any():
                exponent = value_of(node.args[1], self.values | dict.fromkeys(self.states, 1.0))
                return args[0] and _Size(args[0].log * (exponent if math.isfinite(exponent) else 1))
        if node.op not in CONDITIONS:
            self._equate([args[-1], self.one])
        return self.one

    def _equate(self, sizes: Sequence[_Size | None], weight: float = 1.0) -> _Size | None:
        """Ask that the sizes agree, and return the mean of those that are not negligible."""
        present = [size for size in sizes if size is not None]
        if len(present) < 2:
            return present[0] if present else None
        rows = np.array([size.log for size in present])
        used = np.flatnonzero(rows.any(axis=0))
        gaps = (rows - rows.mean(axis=0))[:, used]
        self.normal[np.ix_(used, used)] += gaps.T @ gaps * weight / len(rows)
        if self.point is not None:
            logs = rows @ self.point
            rows = rows[logs >= logs.max() + math.log(_LEAST_SHARE)]
        return _Size(rows.mean(axis=0), all(size.negative for size in present))

    def _long_sum(self, terms: Sequence[_Size], point: np.ndarray) -> _Size | None:
        totals = []
        for negative in {term.negative for term in terms}:
            rows = np.array([term.log for term in terms if term.negative == negative])
            logs = rows @ point
            whole = np.logaddexp.reduce(logs)
            tangent = np.exp(logs - whole) @ rows
            totals.append(_Size(tangent + (whole - tangent @ point) * self.constant, negative))
        self._equate(terms, _EVENNESS)
        return self._equate(totals)

    def _hint(self, state: _Size | None, value: _Size | None) -> None:
        """A start far below a state's size, such as one infective, says little about it."""
        share = 1.0
        if self.point is not None and state and value:
            share = max(_LEAST_SHARE, math.exp(min(0.0, (value.log - state.log) @ self.point)))
        self._equate([state, value], _HINT * share)


def _product(factors: Sequence[_Size | None], is_quotient: bool) -> _Size | None:
    present = [factor for factor in factors if factor is not None]
    if len(present) < len(factors):
        return None
    first, *rest = (factor.log for factor in present)
    log = first - rest[0] if is_quotient else sum(rest, first)
    return _Size(log, sum(factor.negative for factor in present) % 2 == 1)
