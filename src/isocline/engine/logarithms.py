"""Populations in logarithms, for troughs below the range of a double.

A set of populations can fall that low and come back only if nothing feeds it from outside: each
term of each of its rates has one of them as a factor. The rate of ln x is then a sum of terms in
ratios of populations, which stay of ordinary size however small the populations are.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import TypeAlias

from isocline.engine.equations import Equations
from isocline.expressions import ONE, ZERO, Expr, add, apply, choose, multiply, substitute, symbol

_Shares: TypeAlias = dict[Expr, Expr]
"""An expression as the sum over this of population times coefficient."""


@lru_cache(maxsize=64)
def in_logarithms(
    equations: Equations, present: tuple[bool, ...], flow: bool
) -> tuple[Equations, tuple[bool, ...]]:
    """The equations with as many as can be of the present populations in logarithms, and which."""
    states = list(map(symbol, equations.states))
    rates = dict(zip(states, equations.rates, strict=True))
    populations = [x for x, lower in zip(states, equations.lower, strict=True) if lower is ZERO]
    here = {x for x, is_present in zip(states, present, strict=True) if is_present}
    gone = _self_fed(rates, [x for x in populations if x not in here])
    rates = dict(zip(states, substitute(equations.rates, dict.fromkeys(gone, 0)), strict=True))
    rates |= dict.fromkeys(gone, ZERO)
    logged = _self_fed(rates, [x for x in populations if x in here])

    sizes = {x: apply("exp", x) for x in logged}
    for x in states:
        if x not in logged:
            rates[x] = substitute([rates[x]], sizes)[0]
            continue
        shares = dict(zip(logged[x], substitute(list(logged[x].values()), sizes), strict=True))
        rates[x] = _per_head(x, shares) if flow else _next_logarithm(shares)
    return replace(
        equations,
        rates=tuple(rates.values()),
        lower=tuple(
            None if x in logged else b for x, b in zip(states, equations.lower, strict=True)
        ),
        upper=tuple(
            apply("ln", b) if b and x in logged else b
            for x, b in zip(states, equations.upper, strict=True)
        ),
    ), tuple(x in logged for x in states)


def grows_per_head(rate: Expr, state: str) -> bool:
    """Whether every term of the rate has the state as a factor."""
    return _shares(rate, symbol(state), {symbol(state)}, {}) is not None


def _per_head(x: Expr, shares: _Shares) -> Expr:
    return add(*(c if y is x else c * apply("exp", y - x) for y, c in shares.items()))


def _next_logarithm(shares: _Shares) -> Expr:
    if len(shares) == 1:
        ((source, factor),) = shares.items()
        return source + _logarithm(factor)
    largest, *others = shares
    for source in others:
        largest = apply("max", largest, source)
    return largest + apply("ln", add(*(c * apply("exp", y - largest) for y, c in shares.items())))


def _logarithm(factor: Expr) -> Expr:
    """ln of a product, without forming an exponential that might underflow."""
    parts = factor.args if factor.op == "*" else (factor,)
    exponents = [part.args[0] for part in parts if part.op == "exp"]
    return add(*exponents, apply("ln", multiply(*(part for part in parts if part.op != "exp"))))


def _self_fed(rates: Mapping[Expr, Expr], candidates: Collection[Expr]) -> dict[Expr, _Shares]:
    """The largest set of the candidates that nothing outside feeds, with their rates' shares."""
    among, found = set(candidates), {}
    users: dict[Expr, set[Expr]] = {x: set() for x in candidates}
    doubtful = list(candidates)
    while doubtful:
        if (x := doubtful.pop()) not in among:
            continue
        if (shares := _shares(rates[x], x, among, {})) is None:
            among.remove(x)
            doubtful += users[x]
            continue
        found[x] = shares
        for source in shares:
            users[source].add(x)
    return {x: found[x] for x in candidates if x in among}


def _shares(
    node: Expr, own: Expr, among: set[Expr], seen: dict[Expr, _Shares | None]
) -> _Shares | None:
    """Where a term has several populations as factors, `own` is the one taken out."""
    if node in among or node is ZERO:
        return {} if node is ZERO else {node: ONE}
    if node not in seen:
        seen[node] = _split(node, own, among, seen)
    return seen[node]


def _split(
    node: Expr, own: Expr, among: set[Expr], seen: dict[Expr, _Shares | None]
) -> _Shares | None:
    args = node.args
    match node.op:
        case "+" | "if":
            parts = []
            for arg in args[node.op == "if" :]:
                if (part := _shares(arg, own, among, seen)) is None:
                    return None
                parts.append(part)
            terms: dict[Expr, list[Expr]] = {}
            for part in parts:
                for x, coefficient in part.items():
                    terms.setdefault(x, []).append(coefficient)
            if node.op == "if":
                return {x: choose(args[0], *(part.get(x, ZERO) for part in parts)) for x in terms}
            return {x: add(*coefficients) for x, coefficients in terms.items()}
        case "*":
            places = [args.index(own)] if own in args else range(len(args))
            options = [(i, s) for i in places if (s := _shares(args[i], own, among, seen))]
            if not options:
                return None
            i, inner = min(options, key=lambda option: set(option[1]) != {own})
            return {x: multiply(*args[:i], c, *args[i + 1 :]) for x, c in inner.items()}
        case "neg" | "/" | "^" if first := _shares(args[0], own, among, seen):
            if node.op == "neg":
                return {x: -c for x, c in first.items()}
            if node.op == "/":
                return {x: c / args[1] for x, c in first.items()}
            if args[1].op == "number" and args[1].value >= 1:
                return {x: c * args[0] ** (args[1] - 1) for x, c in first.items()}
    return None
