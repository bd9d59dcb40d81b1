"""The order in which the methods are tried on a case."""

from contextlib import suppress
from dataclasses import dataclass, replace

from isocline.dynamics.roots.algebraic import Variety, solve_exactly
from isocline.dynamics.roots.cases import Case, Findings
from isocline.dynamics.roots.conditions import NONZERO, NOUGHT, Condition, singularities
from isocline.dynamics.roots.effort import Deadline, TooHard
from isocline.dynamics.roots.elimination import Polynomials, Step
from isocline.dynamics.roots.root import Root
from isocline.dynamics.roots.sets import search_set
from isocline.errors import LimitError
from isocline.expressions import ZERO, names_in, symbol

_DEEPEST = 150
_MOST_SIDES = 6
"""Subdivision is not tried with more unknowns than this."""


@dataclass(frozen=True)
class Solver:
    deadline: Deadline
    depth: int = 0
    has_gambled: bool = False
    """Whether a step above may have made things harder, and can still be taken back."""
    has_basis: bool = False

    def solve(self, whole: Case) -> Findings:
        """The roots of a case that has no pieces. What cannot be settled is left undecided."""
        if (case := whole.narrowed()) is None:
            return Findings()
        if not case.box:
            findings = Findings()
            findings.admit(Root({}), case, [Condition(e, NOUGHT) for e in case.equations])
            return findings
        if self.deadline.passed or self.depth > _DEEPEST:
            return Findings(undecided=[case.region()])
        try:
            system = Polynomials(case)
        except TooHard:
            return self._by_intervals(case)
        except ZeroDivisionError:
            return Findings()
        if system.is_impossible:
            return Findings()
        if (step := system.step()) is None:
            return self._directly(system)
        if step.is_safe or self.has_gambled:
            return self._follow(step)
        findings = replace(self, deadline=self.deadline.share(0.6), has_gambled=True)._follow(step)
        if findings.undecided and not (direct := self._directly(system)).undecided:
            return direct
        return findings

    def _follow(self, step: Step) -> Findings:
        findings = Findings()
        for case in step.cases:
            findings.absorb(self._deeper(case))
        return findings

    def _deeper(self, case: Case) -> Findings:
        return replace(self, depth=self.depth + 1).solve(case)

    def _directly(self, system: Polynomials) -> Findings:
        """Without removing any more unknowns."""
        case = system.case.solving(*system.equations)
        with suppress(TooHard, LimitError):
            rows = [factors[0] for factors in system.factored]
            if (
                rows
                and (len(rows) > 1 or len(case.box) == 1)
                and all(map(system.is_rational, rows))
            ):
                return self._exactly(system, case)
            if len(rows) < len(case.box):
                bound = names_in(*case.equations)[: len(rows)]
                free = [name for name in case.box if name not in bound]
                return search_set(case, free, self._deeper, self.deadline)
        return self._by_intervals(case)

    def _exactly(self, system: Polynomials, case: Case) -> Findings:
        answer = solve_exactly(system, self.deadline.share(0.5))
        if not isinstance(answer, Variety):
            findings = Findings()
            for root in answer:
                findings.admit(root, case)
            return findings
        if not self.has_basis:
            # The other equations may split the roots into a curve and points beside it.
            further = case.solving(*answer.equations, *case.equations)
            return replace(self, has_basis=True)._deeper(further)
        return search_set(case, answer.free, self._deeper, self.deadline)

    def _by_intervals(self, case: Case) -> Findings:
        from isocline.dynamics.roots.krawczyk import search_space
        from isocline.dynamics.roots.line import search_line

        if len(case.box) > _MOST_SIDES or not case.equations:
            return Findings(undecided=[case.region()])
        if len(case.box) == 1:
            return search_line(case, self.deadline)
        singular = [c.expr for c in singularities(case.equations) if 0 in case.signs(c.expr)]
        for name in names_in(*singular):
            if 0 in case.signs(symbol(name)):
                # The face is solved apart, so that the rest can be enclosed by powers of the gap.
                inside = case.given(Condition(symbol(name), NONZERO, incidental=True))
                findings = self._deeper(case.substituted({name: ZERO}))
                findings.absorb(self._by_intervals(inside))
                return findings
        return search_space(case, self.deadline)
