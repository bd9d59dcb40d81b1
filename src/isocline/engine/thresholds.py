"""Rates that jump where a state crosses a threshold.

A step may not straddle a jump, so each stage reports which side it is on. Where both sides push
towards the threshold, the orbit slides along it with the one mixture of the two fields that keeps
it there (Filippov's rule).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from isocline.expressions import (
    TIME,
    ZERO,
    Expr,
    add,
    apply,
    choose,
    compare,
    jacobian,
    postorder,
    substitute,
    symbol,
)
from isocline.expressions.graph import FALSE, TRUE, connect

NEARNESS, IMMINENCE = symbol("#nearness"), symbol("#imminence")
"""A state is on a threshold within this relative distance of it, or this long before it."""


class Thresholds(NamedTuple):
    rates: tuple[Expr, ...]
    """With sliding wherever a flag is up."""
    flags: dict[Expr, Expr]
    """For each threshold, a symbol and the test that raises it at the start of a step."""
    side: Expr | None
    """A number that changes when any threshold is crossed; None if there is none."""


def find_thresholds(states: Sequence[str], rates: Sequence[Expr]) -> Thresholds:
    moving = moving_nodes(rates, states)
    surfaces: dict[frozenset[Expr], list[Expr]] = {}
    for node in moving:
        if node.op in ("<", "<="):
            surfaces.setdefault(frozenset(node.args), []).append(node)
    sides = [node for node in moving if node.op == "floor"]
    for node in postorder(tests[0] for tests in surfaces.values()):
        if node.op == "abs" and node in moving:  # The middle of a window such as |x - c| < w.
            sides.append(choose(compare("<", node.args[0], 0), 1, 0))

    sliding, flags = list(rates), {}
    for k, tests in enumerate(surfaces.values()):
        flag = symbol(f"#on threshold {k}")
        raised = compare("<", 0, flag)
        sliding, flags[flag] = _slide(states, rates, sliding, tests, raised)
        sides.append(choose(raised, 2, choose(tests[0], 1, 0)))
    side = add(*(part * (1 / (k + math.pi)) for k, part in enumerate(sides))) if sides else None
    return Thresholds(tuple(sliding), flags, side)


def moving_nodes(exprs: Sequence[Expr], states: Sequence[str]) -> dict[Expr, None]:
    """The nodes that depend on a state, each after its arguments."""
    leaves = set(map(symbol, states))
    moving: dict[Expr, None] = {}
    for node in postorder(exprs):
        if node in leaves or not moving.keys().isdisjoint(node.args):
            moving[node] = None
    return moving


def _slide(
    states: Sequence[str],
    rates: Sequence[Expr],
    so_far: Sequence[Expr],
    tests: Sequence[Expr],
    raised: Expr,
) -> tuple[list[Expr], Expr]:
    """The rates `so_far` with sliding along one more surface, and the test for being on it."""
    a, b = tests[0].args
    *normal, drift = jacobian([a - b], [*states, TIME])[0]

    def across(vector: Sequence[Expr]) -> Expr:
        return add(*(n * v for n, v in zip(normal, vector, strict=True)))

    below = substitute(rates, {test: TRUE if test.args[0] is a else FALSE for test in tests})
    above = substitute(rates, {test: FALSE if test.args[0] is a else TRUE for test in tests})
    jump = [ZERO if x is y else x - y for x, y in zip(below, above, strict=True)]
    shift = -(across(so_far) + drift) / across(jump)
    share_below = choose(tests[0], 1, 0) + shift
    slides = raised
    for condition in (
        compare("<", 0, across(jump)),
        compare("<=", 0, share_below),
        compare("<=", share_below, 1),
    ):
        slides = connect("and", slides, condition)

    size = add(*(apply("abs", n * symbol(x)) for n, x in zip(normal, states, strict=True)))
    reach = NEARNESS * size + IMMINENCE * apply("abs", across(rates) + drift)
    mixed = [choose(slides, f + shift * step, f) for f, step in zip(so_far, jump, strict=True)]
    return mixed, compare("<=", apply("abs", a - b), reach)
