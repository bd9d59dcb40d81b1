"""Plain evaluation with NumPy: for a few points, and as the reference for compiled code."""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from isocline.expressions.graph import COMPARISONS, Expr, fold

_OPERATIONS: Mapping[str, Callable[..., Any]] = {
    "+": lambda *terms: reduce(np.add, terms),
    "*": lambda *factors: reduce(np.multiply, factors),
    "neg": np.negative,
    "/": np.divide,
    "^": np.power,
    "ln": np.log,
    "min": np.minimum,
    "max": np.maximum,
    "if": np.where,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "pi": lambda: math.pi,
    **COMPARISONS,
    **{op: getattr(np, op) for op in ("exp", "sqrt", "abs", "sin", "cos", "tan", "tanh", "floor")},
}


def to_float(value: Fraction) -> float:
    """The nearest double, or an infinity past their range."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def evaluate(exprs: Sequence[Expr], values: Mapping[str, Any], time: Any = 0.0) -> list[Any]:
    """Values may be floats or arrays that broadcast. What is undefined is NaN, with no warning."""

    def visit(node: Expr, args: list[Any]) -> Any:
        match node.op:
            case "number":
                return to_float(node.value)
            case "name":
                return np.asarray(values[node.value], dtype=float)[()]
            case "time":
                return time
            case "truth":
                return node.value
        return _OPERATIONS[node.op](*args)

    with np.errstate(all="ignore"):
        return fold(exprs, visit)


def value_of(expr: Expr, values: Mapping[str, float] | None = None) -> float:
    if expr.op == "number":
        return to_float(expr.value)
    return float(evaluate([expr], values or {})[0])
