"""What the present attractor meets as the parameter moves either way, and whether it comes back."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from isocline.continuation.arclength import UNFINISHED
from isocline.continuation.attractors import Attractor, Attractors, Fate
from isocline.continuation.periodic.connections import AT_JUMP
from isocline.continuation.periodic.problem import TOO_DEEP
from isocline.continuation.records import Point, Tipping
from isocline.continuation.steady.problem import RANGE_END, UNBOUNDED
from isocline.continuation.wording import subject
from isocline.expressions import ZERO
from isocline.results import rounded

_ONSETS = {
    "hopf": "small oscillations set in",
    "flip": "the state begins to alternate between two values",
    "neimark-sacker": "small oscillations set in",
    "period-doubling": "the cycle doubles its period",
    "torus": "the cycle gains a second frequency",
}
_REGIMES = {
    "chaos": "the run turns chaotic",
    "quasiperiodic": "large oscillations set in",
    "cycle": "large oscillations set in",
    "unbounded": "the run grows without bound",
    "invalid": "the run leaves the domain",
    "extinct": "everything dies out",
}


class _Change(NamedTuple):
    before: Attractor
    value: float
    point: Point | None
    ending: str
    after: Attractor | None
    """The attractor that takes over with no jump."""


class Outlook:
    def __init__(self, attractors: Attractors, points: Sequence[Point]) -> None:
        self.attractors, self.family = attractors, attractors.family
        (self.span,) = self.family.ranges.values()
        self._values = np.array([*self.span, *(x for p in points for x in p.parameters.values())])

    def ahead(self, present: Attractor, value: float) -> list[Tipping]:
        """Each way, the first change and the first that is not gradual. The nearest comes first."""
        found = []
        for direction in (-1, 1):
            changes = list(self._changes(present, direction))
            if len(changes) > 1:
                changes = [changes[0], *(c for c in changes[-1:] if not self._is_gradual(c))]
            found += [self._tipping(change, direction, value, present) for change in changes]
        return sorted(found, key=lambda tipping: abs(tipping.distance))

    def _changes(self, attractor: Attractor | None, direction: int) -> Iterator[_Change]:
        while attractor:
            value, point, ending = attractor.edge(direction)
            heir = self.attractors.heir(attractor, direction)
            if ending == RANGE_END or (
                point is None and ending in (*UNFINISHED, TOO_DEEP, AT_JUMP)
            ):
                return
            is_bend = point is None or point.kind == "corner"
            if not (heir and is_bend):
                yield _Change(attractor, value, point, ending, heir)
            attractor = heir

    def _is_gradual(self, change: _Change) -> bool:
        if change.after or not change.point:
            return bool(change.after)
        # The last doubling of a cascade that was followed is one more of the same.
        is_cascade = change.point.kind == "period-doubling" and (change.point.period or 0) >= 256
        return change.point.criticality == "supercritical" or (is_cascade and self.family.is_map)

    def _tipping(self, change: _Change, direction: int, now: float, present: Attractor) -> Tipping:
        def tipping(
            abrupt: bool | None,
            reversible: bool | None,
            outcome: str,
            recovery: float | None = None,
        ) -> Tipping:
            where = change.point, change.value, change.value - now
            return Tipping(*where, abrupt, reversible, recovery, outcome)

        if self._is_gradual(change):
            return tipping(False, True, self._gradual(change, direction))
        if change.ending == UNBOUNDED:
            return tipping(True, None, "the equilibrium runs off to infinity")
        if change.point is None:
            return tipping(
                None, None, f"the {change.before.branch.kind} {change.ending or 'stops attracting'}"
            )
        value, landing = self._past(change, direction)
        if isinstance(landing, Fate):
            return tipping(*self._off_the_diagram(change, landing))
        outcome = self._jump(change, landing, value)
        back = [c for c in self._changes(landing, -direction) if not self._is_gradual(c)]
        if not back:
            return tipping(True, False, outcome)
        if abs(back[0].value - change.value) < 1e-6 * np.ptp(self.span):
            return tipping(True, True, outcome)
        # Where the new state gives way in its turn, the run may land on a third one.
        home = {present, change.before}
        home |= {c.after for way in (-1, 1) for c in self._changes(present, way) if c.after}
        lands = self._past(back[0], -direction, change.before)[1] if back[0].point else None
        returns = isinstance(lands, Attractor) and lands in home
        return tipping(True, False, outcome, back[0].value if returns else None)

    def _off_the_diagram(self, change: _Change, fate: Fate) -> tuple[bool | None, bool | None, str]:
        assert change.point
        if change.point.kind in ("torus", "period-doubling") and fate.regime in (
            "quasiperiodic",
            "cycle",
        ):
            return None, None, _ONSETS[change.point.kind]
        is_unsure = change.point.criticality == "degenerate" or change.point.kind in (
            "degenerate",
            "torus",
        )
        outcome = _REGIMES.get(fate.regime, f"the {change.before.branch.kind} gives way")
        if fate.regime == "invalid" and (crashed := self._crashed(fate)):
            outcome = subject(crashed, "is driven to zero", "are driven to zero")
        if "heteroclinic" in fate.reason:
            outcome = "the swings grow ever wider and slower"
        is_final = fate.regime in ("unbounded", "invalid", "extinct")
        return None if is_unsure else True, False if is_final else None, outcome

    def _crashed(self, fate: Fate) -> list[str]:
        pairs = zip(self.family.model.states, fate.state / self.family.sizes, strict=True)
        return [state.name for state, x in pairs if state.lower is ZERO and x < 1e-6]

    def _past(
        self, change: _Change, direction: int, home: Attractor | None = None
    ) -> tuple[float, Attractor | Fate]:
        """A run from where the attractor was lost, with the parameter a little further on."""
        assert change.point
        family = self.family
        gaps = direction * (self._values - change.value)
        reach = min(0.01 * np.ptp(self.span), 0.1 * np.hypot(change.value, family.units[-1]))
        value = change.value + direction * min(
            reach, gaps[gaps > 1e-4 * reach].min(initial=np.inf) / 2
        )
        state = np.array([change.point.state[name] for name in family.variables])
        if change.point.kind in ("homoclinic", "heteroclinic"):
            state = np.array(
                [
                    change.before.branch.states[name][change.before.rows].mean()
                    for name in family.variables
                ]
            )
        if home:  # Where a symmetry offers several ways out, a trace of the past picks one.
            state += 1e-2 * (home.extent(value).mean(axis=0)[family.kept] - state)
        start = family.sample(np.append(state, value)).states
        # A few of each absent species are let in, where that keeps the state in its domain.
        for push in (1e-4, -1e-4):
            moved = np.where(state == 0, 1e-6 * family.units[:-1], state * (1 + push))
            sample = family.sample(np.append(moved, value))
            if (sample.gaps >= 0).all():
                start = sample.states
                break
        return value, self.attractors.settle(np.array([value]), start[:, None])[0]

    def _turnover(self, before: np.ndarray, after: np.ndarray, gains: bool = True) -> str:
        """Who is lost, and who is gained, between two extents."""
        states = self.family.model.states
        counts = [(i, s.name) for i, s in enumerate(states) if s.lower is ZERO and not s.lag]
        lost = [name for i, name in counts if before[1, i] > 0 and after[1, i] == 0]
        gained = [name for i, name in counts if gains and before[1, i] == 0 < after[1, i]]
        parts = [subject(lost, "dies out", "die out")] if lost else []
        return " and ".join(
            parts + ([subject(gained, "can invade", "can invade")] if gained else [])
        )

    def _gradual(self, change: _Change, direction: int) -> str:
        assert change.point
        if change.after:
            before, after = (a.extent(a.values.mean()) for a in (change.before, change.after))
            if turnover := self._turnover(before, after):
                return turnover
            if change.before.branch.kind == "cycle" and change.after.branch.kind == "equilibrium":
                return "the oscillations die away"
            if change.point.kind == "period-doubling":
                halves = change.after.period(change.value) < change.before.period(change.value)
                return f"the cycle {'halves' if halves else 'doubles'} its period"
        return _ONSETS.get(change.point.kind, "another state takes over")

    def _jump(self, change: _Change, landing: Attractor, value: float) -> str:
        before, after = change.before.extent(change.value), landing.extent(change.value)
        i = int(
            np.argmax(
                (np.abs(after - before) / self.family.sizes).max(axis=0)
                * (after[1] > 0 if landing.branch.kind == "cycle" else 1)
            )
        )
        name = self.family.model.state_names[i]
        turnover = self._turnover(change.before.extent(change.before.values.mean()), after, False)
        if landing.branch.kind == "cycle":
            low, high = map(rounded, landing.extent(value)[:, i])
            jump = f"the state jumps to a cycle in which {name} swings from {low} to {high}"
            return f"{jump} and {turnover}" if turnover else jump
        if change.before.branch.kind == "cycle":
            return (
                f"the cycle is lost and {turnover or f'{name} settles at {rounded(after[0, i])}'}"
            )
        verb = "jumps" if after[0, i] > before[0, i] else "collapses"
        jump = f"{name} {verb} from {rounded(before[0, i])} to {rounded(after[0, i])}"
        return f"{jump}, and {turnover}" if turnover not in ("", f"{name} dies out") else jump
