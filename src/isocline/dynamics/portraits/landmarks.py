"""Equilibria, lines of them and cycles, in the coordinates of a window."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from isocline.dynamics.portraits.curves import clipped, visible
from isocline.dynamics.portraits.orbits import Orbit, smoothed
from isocline.dynamics.portraits.scene import Scene
from isocline.dynamics.portraits.windows import Window
from isocline.modelling import reduce

if TYPE_CHECKING:
    from isocline.dynamics.equilibria import Equilibrium


DECIDED = ("stable", "unstable")
_ORDER = ("stable", "neutral", "saddle", "unstable", "undecided")


@dataclass(frozen=True)
class Mark:
    point: np.ndarray
    stability: str
    """That of the equilibrium, or "saddle"."""
    kind: str


@dataclass(frozen=True)
class Curve:
    points: np.ndarray
    stability: str
    period: float | None = None


def stability_of(point: "Equilibrium") -> str:
    """The stability, with "saddle" for what attracts from some sides and repels from others."""
    return "saddle" if point.kind.startswith(("saddle", "semi-stable")) else point.stability


def marks_in(scene: Scene, window: Window) -> list[Mark]:
    """Stable ones first."""
    marks = []
    for point in scene.points:
        kind = point.kind.partition(",")[0]
        place = np.array([point.state[name] for name in window.names])
        is_on_line = scene.dimension == 1
        marks.append(Mark(place, stability_of(point), kind.removesuffix(" node" * is_on_line)))
    marks.sort(key=lambda mark: _ORDER.index(mark.stability))
    return [mark for mark in marks if window.holds(mark.point)]


def lines_in(scene: Scene, window: Window) -> list[Curve]:
    """Curves of equilibria, in pieces that attract or repel across themselves."""
    model, lines = scene.model, []
    rows = [model.state_names.index(name) for name in window.names]
    for continuum in scene.continua:
        if continuum.dimension != 1:
            continue
        points = reduce(model).lift(continuum.points.T)[rows]
        growth = continuum.across - (model.kind == "map")
        if len({stretch.stability for stretch in continuum.stretches}) > 1:
            parts = {"stable": clipped(points, -growth), "unstable": clipped(points, growth)}
        else:
            attracts = np.nanmedian(growth) < 0 if np.isfinite(growth).any() else False
            parts = {"stable" if attracts else continuum.stability: [points]}
        for stability, curves in parts.items():
            lines += [Curve(piece, stability) for piece in visible(curves, window)]
    return lines


def cycles_in(scene: Scene, window: Window) -> list[Curve]:
    model, curves = scene.model, []
    rows = [model.state_names.index(name) for name in window.names]
    for cycle in scene.cycles:
        if cycle.kind == "closed orbit":
            continue  # One of a family, which the sample orbits show.
        orbit = Orbit(cycle.t, np.array([cycle[name] for name in model.state_names]))
        if model.kind == "flow":
            orbit = smoothed(model, orbit, window)
        held = window.holds(orbit.states[rows])
        if held.any() if cycle.stability in DECIDED else held.all():
            curves.append(Curve(orbit.states[rows], cycle.stability, cycle.period))
    return curves
