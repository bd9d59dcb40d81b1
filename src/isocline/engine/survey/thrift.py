"""Rewritings that change the last bit of a result and save its dearest instructions."""

from collections.abc import Collection, Sequence

from isocline.expressions import Expr, fold, postorder
from isocline.expressions.graph import rebuild


def thrifty(exprs: Sequence[Expr], steady: Collection[str]) -> list[Expr]:
    """Multiply by the reciprocal of what stays the same, and take a power and its slope at once."""
    nodes = list(postorder(exprs))
    slopes = {
        base ** (exponent - 1): node
        for node in nodes
        if node.op == "^" and node.args[1].op != "number"
        for base, exponent in [node.args]
        if _is_never_zero(base)
    }

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node in slopes:
            return args[0] ** fold([slopes[node].args[1]], visit)[0] / args[0]
        if node.op == "/" and args[1].op == "name" and args[1].value in steady:
            return args[0] * (1 / args[1])
        return rebuild(node, args)

    return fold(exprs, visit)


def _is_never_zero(base: Expr) -> bool:
    """As `1 + a*N` is for a population."""
    terms = base.args if base.op == "+" else ()
    positive = [term.value > 0 for term in terms if term.op == "number"]
    return bool(positive) and all(positive) and not any(x.op == "neg" for x in postorder(terms))
