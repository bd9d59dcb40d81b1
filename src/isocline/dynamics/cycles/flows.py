"""The cycles of an autonomous flow."""

import numpy as np

from isocline.dynamics.cycles import planar
from isocline.dynamics.cycles.attracting import find_attracting, find_repelling, is_among
from isocline.dynamics.cycles.chart import Chart
from isocline.dynamics.cycles.cycle import Found
from isocline.dynamics.cycles.exclusion import by_divergence, is_continuous
from isocline.dynamics.cycles.laps import Ray
from isocline.dynamics.cycles.seeds import STARTS, spread
from isocline.dynamics.cycles.shooting import has_jumps
from isocline.dynamics.equilibria import Equilibria, Equilibrium
from isocline.dynamics.integrals import first_integrals
from isocline.dynamics.regions import Region
from isocline.expressions import Expr, names_in
from isocline.modelling import Reduction
from isocline.results import counted, rounded

_MOST_CENTRES = 12
_MOST_LEFTOVERS = 12
_AT_REST, _FAR = 1e-6, 30
"""Distances in widths of the region that holds the equilibria."""


def of_flow(reduction: Reduction, equilibria: Equilibria) -> Found:
    if len(reduction.model.states) == 2:
        return _in_the_plane(reduction, equilibria)
    starts = spread(reduction, equilibria, STARTS)
    found = Found(
        searched=f"Runs from {starts.shape[1]} starts were followed to their end. "
        "Unstable cycles are sought only in flows of two states."
    )
    find_attracting(reduction, starts, found)
    return found


def _in_the_plane(reduction: Reduction, equilibria: Equilibria) -> Found:
    model, jumps = reduction.model, has_jumps(reduction.model)
    if proof := by_divergence(model):
        return Found(complete=True, searched=proof)
    points = (*equilibria.points, *equilibria.limit_points)
    centres = [point for point in points if _may_be_encircled(point, reduction)]
    accounted = equilibria.complete and not jumps and len(centres) <= _MOST_CENTRES
    accounted &= not any(_is_interior(c.points.T, reduction).any() for c in equilibria.continua)
    if accounted and not centres and is_continuous(model):
        return Found(
            complete=True,
            searched="A closed orbit must go round an equilibrium that is not a saddle, "
            "and there is none inside the domain.",
        )

    found, chart = Found(), Chart(reduction)
    leftovers = {way: [np.zeros((2, 0))] for way in (1, -1)}
    for centre in centres[:_MOST_CENTRES]:
        ray = Ray(chart, chart.place(centre.vector))
        if len(ray.radii):
            survey = planar.survey(ray, centre.stability, jumps)
            _record(survey, ray, centre, found)
            for way, (starts, ends) in survey.unfinished.items():
                leftovers[way].append(_unexplained(chart, starts, ends, equilibria))
    found.searched = (
        f"The return map round {counted(len(centres), 'equilibrium', 'equilibria')} was searched "
        "numerically, forwards and backwards in time."
    )
    if not accounted:
        scattered = spread(reduction, equilibria, STARTS)
        leftovers = {way: [*starts, scattered] for way, starts in leftovers.items()}
        found.searched += f" Runs from {scattered.shape[1]} starts were followed both ways too."
    for way, find in ((1, find_attracting), (-1, find_repelling)):
        if (starts := np.hstack(leftovers[way])).size:
            find(reduction, starts, found)
    return found


def _may_be_encircled(point: Equilibrium, reduction: Reduction) -> bool:
    """The indices of the equilibria inside a cycle add up to 1, and a saddle's is -1."""
    is_saddle = point.kind == "saddle"
    return bool(_is_interior(point.vector[:, None], reduction)[0]) and not is_saddle


def _is_interior(points: np.ndarray, reduction: Reduction) -> np.ndarray:
    full, states = reduction.full, reduction.lift(points).T
    low, high = np.array(full.bounds).T
    rounding = 1e-14 * np.array(full.scales.states)
    rounding *= [name in reduction.eliminated for name in full.state_names]
    constants = {x for x, form in reduction.eliminated.items() if not _varies(form, reduction)}
    fixed = np.array([name in constants for name in full.state_names])
    return np.asarray(((low + rounding < states) & (states < high - rounding) | fixed).all(axis=1))


def _varies(expr: Expr, reduction: Reduction) -> bool:
    return not set(names_in(expr)).isdisjoint(reduction.model.state_names)


def _unexplained(
    chart: Chart, starts: np.ndarray, ends: np.ndarray, equilibria: Equilibria
) -> np.ndarray:
    """Starts of runs that the solver gave up on, though they had neither come to rest nor fled."""
    reduction = chart.reduction
    region = Region.around(reduction, equilibria)
    first, last = (chart.at(chart.states, u)[region.kept] for u in (starts, ends))
    low, high = region.low[region.kept, None], region.high[region.kept, None]
    lost = (abs(np.stack([first, last]) - low) < _FAR * (high - low)).all(axis=(0, 1))
    for point in (*equilibria.points, *equilibria.limit_points):
        lost &= (abs(last - point.vector[:, None]) > _AT_REST * (high - low)).any(axis=0)
    return first[:, lost][:, :: max(1, lost.sum() // _MOST_LEFTOVERS)]


def _record(survey: planar.Survey, ray: Ray, centre: Equilibrium, found: Found) -> None:
    place = ", ".join(f"{name} = {rounded(x)}" for name, x in centre.state.items())
    for cycle in survey.cycles:
        if not is_among(cycle, found.cycles):
            found.cycles.append(cycle)
    found.unresolved += [f"Round the equilibrium at {place}, {doubt}." for doubt in survey.doubts]
    if survey.family is None:
        return
    member = planar.member(ray, survey.family)
    if member is not None and not is_among(member, found.cycles):
        found.cycles.append(member)
    model = ray.chart.reduction.model
    if not first_integrals(model.numeric_rates, model.state_names):
        found.unresolved.append(
            f"Round the equilibrium at {place}, orbits close to within the solver's accuracy, "
            "but no conserved quantity was found to prove that they do."
        )
