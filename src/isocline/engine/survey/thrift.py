"""Rewritings that change the last bits of a result and save its dearest instructions."""

from collections.abc import Collection, Sequence

from isocline.expressions import Expr, apply, fold, postorder
from isocline.expressions.graph import rebuild


def thrifty(exprs: Sequence[Expr], steady: Collection[str]) -> list[Expr]:
    """Multiply by the reciprocal of what stays the same, and take a power and its slope at once."""
    powers = {
        node
        for node in postorder(exprs)
        if node.op == "^" and node.args[1].op != "number" and _is_never_zero(node.args[0])
    }
    slopes = {power.args[0] ** (power.args[1] - 1): power for power in powers}
    done: dict[Expr, Expr] = {}

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if slopes.get(node) in done:
            return done[slopes[node]] / args[0]
        if node in powers:
            return done.setdefault(node, apply("exp", args[1] * apply("ln", args[0])))
        if node.op == "/" and args[1].op == "name" and args[1].value in steady:
            return args[0] * (1 / args[1])
        return rebuild(node, args)

    return fold(exprs, visit)


def _is_never_zero(base: Expr) -> bool:
    """As `1 + a*N` is for a population."""
    terms = base.args if base.op == "+" else ()
    positive = [term.value > 0 for term in terms if term.op == "number"]
    return bool(positive) and all(positive) and not any(x.op == "neg" for x in postorder(terms))
