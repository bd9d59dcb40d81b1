"""Every root of one equation in one unknown, multiple roots and singular points included.

Subdivision leaves stretches where the function is monotone, which hold a root if the signs at
their ends differ, and short cores where it may not be. Rolle's theorem cuts a smooth core into
monotone stretches at the roots of the derivative. A core around a singular point is cleared from
that point outward.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from flint import arb, ctx

from isocline.dynamics.roots.beside import Beside
from isocline.dynamics.roots.cases import Case, Findings
from isocline.dynamics.roots.conditions import NOUGHT, Condition, singularities
from isocline.dynamics.roots.effort import Deadline
from isocline.dynamics.roots.root import PRECISIONS, Gap, Root
from isocline.dynamics.roots.seeds import Bracketed
from isocline.dynamics.roots.snapping import snapped
from isocline.dynamics.roots.subdivision import Resolution, Subdivision, joined
from isocline.expressions import Expr, derivative, names_in, number, postorder, symbol
from isocline.expressions.balls import enclose, sign_of
from isocline.expressions.intervals import Interval

_RESOLUTIONS = (Resolution(2e-4, 2e-4), Resolution(1e-8, 1e-14), Resolution(1e-13, 1e-90))
_HIGHEST_ORDER = 8
_MOST_NODES = 20_000


def search_line(case: Case, deadline: Deadline) -> Findings:
    """With several equations, the shortest is solved and the others are conditions."""
    ((name, (lo, hi)),) = case.box.items()
    ranked = sorted(case.equations, key=lambda e: (not names_in(e), len(list(postorder([e])))))
    others = [Condition(equation, NOUGHT) for equation in ranked[1:]]
    line = _Line(case.solving(ranked[0]).given(*others), deadline)
    line.search(lo, hi)
    findings = Findings(undecided=[case.region({name: s}) for s in line.gaps], by_intervals=True)
    for root in line.sorted_roots():
        findings.admit(root, case, others)
    return findings


class _Monotone(Subdivision):
    def settle(self, boxes: Interval, slopes: Interval) -> tuple[Any, Interval]:
        monotone = slopes[0, 0].excludes_zero
        self.settled.append(boxes[:, monotone])
        return ~monotone, boxes


@dataclass
class _Line:
    case: Case
    deadline: Deadline
    order: int = 0
    roots: dict[object, Root] = field(default_factory=dict)
    gaps: list[tuple[float, float]] = field(default_factory=list)

    def __post_init__(self) -> None:
        (self.name,), (self.function,) = self.case.box, self.case.equations

    def search(self, lo: float, hi: float, level: int = 0) -> None:
        subdivision = _Monotone(self.case, _RESOLUTIONS[level], self.deadline)
        subdivision.run({self.name: (lo, hi)})
        self.gaps += _runs(subdivision.abandoned)
        for ends in _runs(subdivision.settled):
            if self.deadline.passed or not self._between([*map(self._at, ends)]):
                self.gaps.append(ends)
        for a, b in _runs(subdivision.stuck):
            with np.errstate(all="ignore"):
                smooth, _ = subdivision.analyse(Interval(np.array([[a]]), np.array([[b]])))
            if not (self._by_rolle(a, b) if smooth[0] else self._from_singularity(a, b)):
                if level + 1 < len(_RESOLUTIONS) and self.order == 0:
                    self.search(a, b, level + 1)
                else:
                    self.gaps.append((a, b))

    def sorted_roots(self) -> list[Root]:
        roots = list(self.roots.values())
        is_crowded = len({root.values for root in roots}) < len(roots)
        bits = PRECISIONS[-2] if is_crowded else 60
        return sorted(roots, key=lambda root: root.enclose([symbol(self.name)], bits)[0].mid())

    def _at(self, x: float) -> Root:
        return Root({self.name: number(Fraction(x))})

    def _keep(self, root: Root) -> None:
        form = root.forms[self.name]
        self.roots[root if names_in(form) else form] = root

    def _zeros_of(self, expr: Expr, lo: float, hi: float) -> list[Root] | None:
        if self.order >= _HIGHEST_ORDER or len(list(postorder([expr]))) > _MOST_NODES:
            return None
        case = replace(self.case, equations=(expr,), conditions=(), originals=())
        line = _Line(case, self.deadline, self.order + 1)
        line.search(lo, hi)
        is_sure = not line.gaps and all(root.proved for root in line.roots.values())
        return line.sorted_roots() if is_sure else None

    def _by_rolle(self, lo: float, hi: float) -> bool:
        turns = self._zeros_of(derivative(self.function, self.name), lo, hi)
        return turns is not None and self._between([self._at(lo), *turns, self._at(hi)])

    def _between(self, knots: Sequence[Root]) -> bool:
        """Keep the roots of a function that is strictly monotone from each knot to the next."""
        signs = [knot.sign(self.function) for knot in knots]
        if None in (signs[0], signs[-1]):
            return False
        found = [knot for knot, sign in zip(knots, signs, strict=True) if not sign]
        for (left, a), (right, b) in pairwise(zip(knots, signs, strict=True)):
            if a and b and a != b:
                lo, hi = self._clear_of_roots(left), self._clear_of_roots(right)
                if lo is None or hi is None:
                    return False
                found.append(self._bracketed(lo, hi, rises=b > 0))
        for root in found:
            # Zero to hundreds of digits, with no proof: a double root, two roots or none.
            is_doubtful = root in knots and signs[knots.index(root)] is None
            self._keep(Root(root.forms, root.seed, proved=False) if is_doubtful else root)
        return True

    def _clear_of_roots(self, knot: Root) -> arb | None:
        """A number so near to the knot that the function has one sign from there to it."""
        for precision in PRECISIONS:
            ball = knot.enclose([symbol(self.name)], precision - 32)[0]
            with ctx.workprec(precision):
                if sign_of(enclose([self.function], {self.name: ball})[0]):
                    return ball.mid()
        return None

    def _bracketed(self, lo: arb, hi: arb, rises: bool) -> Root:
        if lo < 0 < hi and self._at(0).sign(self.function) == 0:
            return self._at(0)
        seed = Bracketed(self.function, self.name, lo, hi, rises)
        return snapped(Root({self.name: symbol(self.name)}, seed), [self.function])

    def _from_singularity(self, lo: float, hi: float) -> bool:
        if not math.isfinite(hi - lo):
            return False
        for point in self._singular_points(lo, hi):
            sign = point.sign(self.function)
            if sign is None and point.settle(self.function) is not Gap.UNDEFINED:
                continue
            if self._is_clear(point, -1, lo) and self._is_clear(point, 1, hi):
                if sign == 0:
                    self._keep(point)
                return True
        return False

    def _singular_points(self, lo: float, hi: float) -> Iterator[Root]:
        if lo <= 0 <= hi:
            yield self._at(0)
        for condition in singularities([self.function]):
            if names_in(condition.expr):
                yield from self._zeros_of(condition.expr, lo, hi) or ()

    def _is_clear(self, point: Root, side: int, end: float) -> bool:
        """Whether the case has no root from just beside the point as far as the end."""
        gap = point.enclose([side * (Fraction(end) - symbol(self.name))])[0]
        if gap <= 0:
            return True
        beside = Beside(point, self.name, side, [float(gap.upper()) * (1 + 1e-9)])
        tests = [Condition(self.function, NOUGHT), *self.case.conditions]
        return any(beside.sign(test.expr) not in (None, *test.signs) for test in tests)


def _runs(boxes: Sequence[Interval]) -> list[tuple[float, float]]:
    """The intervals from left to right, with those that touch joined up."""
    runs: list[tuple[float, float]] = []
    if boxes:
        together = joined(boxes)
        for lo, hi in sorted(zip(together.lo[0].tolist(), together.hi[0].tolist(), strict=True)):
            runs.append((runs.pop()[0], hi) if runs and lo <= runs[-1][1] else (lo, hi))
    return runs
