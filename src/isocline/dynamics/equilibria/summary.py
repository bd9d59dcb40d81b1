"""What the equilibria mean for the population, in up to three sentences."""

from typing import TYPE_CHECKING

from isocline.dynamics.equilibria.account import (
    continuum_words,
    invader_name,
    place,
    shown_states,
    threshold_words,
)
from isocline.dynamics.equilibria.records import Equilibrium
from isocline.results import listed
from isocline.results.plain import plain_phrase

if TYPE_CHECKING:
    from isocline.dynamics.equilibria.result import Equilibria


def findings(result: "Equilibria") -> list[str]:
    sentences = [
        _resting(result),
        plain_phrase(continuum_words(result.continua[0])) if result.continua else "",
        threshold_words(result.error_threshold) if result.error_threshold else "",
        _tipping(result),
        _invasions(result),
    ]
    return [sentence for sentence in sentences if sentence][:3]


def _resting(result: "Equilibria") -> str:
    points = [*result.points, *result.limit_points]
    stable = [point for point in points if point.stability == "stable"]
    if len(stable) > 1:
        places = [_place(result, point) for point in stable[:3]]
        which = f"{len(stable)} stable states" + (", among them" if len(stable) > 3 else ":")
        return (
            f"There are {which} at {', or at '.join(places)}; the start decides which is reached."
        )
    if stable:
        (point,) = stable
        only = (
            "The only stable equilibrium" if result.complete else "The one stable equilibrium found"
        )
        if any(other.stability == "undecided" for other in result.points) or result.continua:
            only = "A stable equilibrium"
        return f"{only} is at {_place(result, point)}{_manner(point)}."
    if neutral := [point for point in points if point.stability == "neutral"]:
        return f"Near {place(result, neutral[0])} the states go round for ever, neither settling nor leaving."
    if result.continua:
        return ""
    if unsure := [point for point in result.points if point.stability == "undecided"]:
        return f"It could not be decided whether the equilibrium at {place(result, unsure[0])} is stable."
    if not result.complete:
        return "No stable equilibrium was found, though one may have been missed."
    if any(point.stability == "undecided" for point in points):
        return "No equilibrium is stable." if result.points else "There is no equilibrium."
    cause = "No equilibrium is stable" if result.points else "There is no equilibrium"
    return f"{cause}, so no steady state lasts."


def _place(result: "Equilibria", point: Equilibrium) -> str:
    is_population = all(lo == 0 for lo, _ in result.model.bounds)
    is_empty = is_population and not any(point.state.values())
    return place(result, point) + " (extinction)" * is_empty


def _manner(point: Equilibrium) -> str:
    if "focus" in point.kind:
        return ", approached in damped oscillations"
    return ", approached by overshooting each step" if "alternating" in point.kind else ""


def _tipping(result: "Equilibria") -> str:
    """In one dimension, an unstable point between two stable ones is a threshold."""
    if len(result.variables) > 1:
        return ""
    points = sorted([*result.points, *result.limit_points], key=lambda point: point.vector[0])
    for below, point, above in zip(points, points[1:], points[2:], strict=False):
        if below.stability == above.stability == "stable" and point.stability == "unstable":
            return f"The threshold between {'them' if len(points) < 5 else 'the lowest two'} is at {place(result, point)}."
    return ""


def _invasions(result: "Equilibria") -> str:
    """Who can invade whom. Equilibria that are stable but for the invader say the most."""
    names = shown_states(result)

    def internal_instability(point: Equilibrium) -> int:
        return (point.unstable_directions or 0) - sum(bool(i.succeeds) for i in point.invaders)

    clauses = []
    points = [point for point in result.points if point.invaders and any(point.state.values())]
    if len(points) > 3:
        points = [point for point in points if internal_instability(point) <= 0]
        points.sort(key=lambda point: -sum(map(bool, point.state.values())))
    for point in points[:3]:
        residents = [name for name in names if point[name]]
        hosts = f"{len(residents)} others" if len(residents) > 4 else listed(residents)
        hosts += " alone" if len(residents) == 1 else " together"
        able = [invader_name(result, one) for one in point.invaders if one.succeeds]
        unable = [invader_name(result, one) for one in point.invaders if one.succeeds is False]
        if able:
            clauses.append(f"{_few(able, 'or')} can invade {hosts}")
        elif unable:
            clauses.append(f"{_few(unable, 'and')} cannot invade {hosts}")
    return f"When rare, {'; '.join(dict.fromkeys(clauses))}." if clauses else ""


def _few(names: list[str], conjunction: str) -> str:
    return listed(names if len(names) < 5 else [*names[:3], f"{len(names) - 3} more"], conjunction)
