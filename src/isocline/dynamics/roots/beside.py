"""The sign of an expression just to one side of a point, even if it is singular at the point."""

from collections.abc import Sequence
from functools import reduce
from typing import TypeAlias

import numpy as np

from isocline.dynamics.roots.conditions import (
    guard_of,
    is_whole,
    piece_where,
    singularities,
)
from isocline.dynamics.roots.root import Root
from isocline.dynamics.roots.tails import PowerLaw, power_laws
from isocline.expressions import ZERO, Expr, add, derivative, fold, substitute, symbol
from isocline.expressions.balls import ends_of
from isocline.expressions.graph import rebuild
from isocline.expressions.intervals import Interval

_STEP, _BETWEEN, _ARGUMENT = "the step", "a share", "the argument"
_DERIVATIVES = 5
_SMOOTH = frozenset({"exp", "ln", "sqrt", "^", "sin", "cos", "tanh"})

_Split: TypeAlias = tuple[Expr, Expr]
"""A constant and the rest. Kept apart, the constants in `1 - exp(-h)` cancel exactly."""


class Beside:
    """The points at a distance of up to one of `reaches` from a root, along one coordinate."""

    def __init__(self, root: Root, name: str, side: int, reaches: Sequence[float]) -> None:
        self.root, self.name, self.side = root, name, side
        ones = np.ones(len(reaches))
        self._box = {
            _STEP: Interval(0 * ones, np.array(reaches, dtype=float)),
            _BETWEEN: Interval(0 * ones, ones),
        }
        self._constants: dict[Expr, Expr] = {}

    def sign(self, expr: Expr) -> int | None:
        """The one sign that the expression has throughout, where it is defined, if proved."""
        if (piece := piece_where([expr], self.sign)[0]) is None:
            return None
        expr = piece
        for order in range(_DERIVATIVES):
            law = self._law(expr)
            lo, hi = law.coefficient.lo, law.coefficient.hi
            if np.any((lo > 0) | (hi < 0) | ((lo == 0) & (hi == 0))):
                return int(np.any(lo > 0)) - int(np.any(hi < 0))
            # What starts from zero takes the sign of its slope.
            if not _tends_to_zero(law) or (order == 0 and not self._is_smooth(expr)):
                break
            expr = self.side * derivative(expr, self.name)
        return None

    def vanishes(self, expr: Expr) -> bool:
        """Whether the expression provably tends to zero on the way to the point."""
        (piece,) = piece_where([expr], self.sign)
        return piece is not None and _tends_to_zero(self._law(piece))

    def _is_smooth(self, expr: Expr) -> bool:
        return all(self.sign(c.expr) in c.signs for c in singularities([expr]))

    def _law(self, expr: Expr) -> PowerLaw:
        return self._enclosed(self._whole(fold([expr], self._split)[0]))

    def _enclosed(self, expr: Expr) -> PowerLaw:
        return power_laws([expr], self._box, [_STEP])[0]

    def _split(self, node: Expr, args: list[_Split]) -> _Split:
        if not args:
            return node, self.side * symbol(_STEP) if node is symbol(self.name) else ZERO
        match node.op:
            case "+":
                constant = add(*(a for a, _ in args))
                return constant, add(*(rest for _, rest in args))
            case "neg":
                return -args[0][0], -args[0][1]
            case "*":
                return reduce(self._product, args)
            case "/" if self.root.sign(args[1][0]):
                ratio = args[0][0] / args[1][0]
                return ratio, (args[0][1] - self._named(ratio) * args[1][1]) / self._whole(args[1])
        return self._mean_value(node, args) or (ZERO, rebuild(node, [*map(self._whole, args)]))

    def _product(self, first: _Split, second: _Split) -> _Split:
        rest = first[1] * self._whole(second) + self._named(first[0]) * second[1]
        return first[0] * second[0], rest

    def _mean_value(self, node: Expr, args: list[_Split]) -> _Split | None:
        """g(a + r) = g(a) + g'(a + θ r) r, for some θ from 0 to 1."""
        (start, rest), others = args[0], [constant for constant, _ in args[1:]]
        if node.op not in _SMOOTH or any(part is not ZERO for _, part in args[1:]):
            return None
        value = Expr(node.op, (start, *others))
        guard = guard_of(value)
        if node.op == "^" and is_whole(others[0]):
            if guard or not self.root.sign(start):
                return None
        elif guard and self.root.sign(guard.expr) != 1:
            return None
        if rest is not ZERO and not _tends_to_zero(self._enclosed(rest)):
            return None
        general = rebuild(node, [symbol(_ARGUMENT), *map(self._named, others)])
        between = self._named(start) + symbol(_BETWEEN) * rest
        slope = substitute([derivative(general, _ARGUMENT)], {_ARGUMENT: between})[0]
        return rebuild(node, value.args), slope * rest

    def _whole(self, split: _Split) -> Expr:
        return self._named(split[0]) + split[1]

    def _named(self, constant: Expr) -> Expr:
        """A number, or a name for a narrow interval around the constant."""
        if constant.op == "number":
            return constant
        if constant not in self._constants:
            ball = self.root.enclose([constant])[0]
            name, ones = f"constant {len(self._constants)}", self._box[_BETWEEN].hi
            self._box[name] = Interval(*(end * ones for end in ends_of(ball)))
            self._constants[constant] = ZERO if ball.is_zero() else symbol(name)
        return self._constants[constant]


def _tends_to_zero(law: PowerLaw) -> bool:
    size = law.coefficient.magnitude
    return bool(np.any((size == 0) | ((law.fastest[0] < 0) & np.isfinite(size))))
