"""The phase plane of a flow or a map, and the simplex of three shares."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from isocline.dynamics.portraits import Extent, Limits, Portrait, Scene, Space, Window, frame
from isocline.dynamics.portraits.curves import visible
from isocline.results import listed
from isocline.views.figures import style
from isocline.views.figures.arrows import ARROW
from isocline.views.figures.layers import Canvas, remarks, set_axis, unframed
from isocline.views.figures.lettering import label, number, symbol

_HEIGHT = math.sqrt(3) / 2
ONTO_TRIANGLE = np.array([[1, 0.5], [0, _HEIGHT]])
"""From the second and third shares to their place in the simplex."""


def phase_plane(
    ax: Axes,
    scene: Scene,
    *,
    states: Sequence[str] | None = None,
    window: Limits | None = None,
    until: float | None = None,
    log: bool | None = None,
) -> str:
    scene = scene.until(until)
    model, space = scene.model, Space.of(scene.model, states)
    portrait = Portrait(scene, space, frame(scene, space, window, log))
    set_axis(ax, "x", model, portrait.window.extents[0], window)
    set_axis(ax, "y", model, portrait.window.extents[1], window)
    canvas = Canvas(ax, portrait.window, is_draft=scene.is_draft)
    for outline in portrait.forbidden:
        ax.add_artist(
            Polygon(outline.T, facecolor=style.tint(style.INK, 0.07), linewidth=0, zorder=0)
        )
    canvas.arrows(portrait.flow(), ARROW, style.PALE, zorder=1)
    for (name, branches), shade in zip(
        portrait.nullclines.items(), (style.BLUE, style.VERMILION), strict=True
    ):
        words = f"{symbol(model, name)} nullcline"
        canvas.curves(branches, clip_on=False, label=words, color=shade, linewidth=1.7, zorder=2.6)
    _dynamics(canvas, portrait)
    style.legend(ax)
    x, y = (symbol(model, name) for name in space.names)
    moves = "flow" if model.kind == "flow" else "direction of a step"
    parts = [f"the {moves} (pale arrows)", "the nullclines (where one state stands still)"]
    return (
        f"The phase plane of {x} and {y}{_fixed(space)}: {listed(parts + _contents(portrait))}"
        f"{'; the grey area is outside the domain' * bool(portrait.forbidden)}"
        f"{remarks(scene, portrait.window)}."
    )


def simplex(ax: Axes, scene: Scene, *, until: float | None = None) -> str:
    assert scene.on_simplex is not None
    model, scene = scene.model, scene.on_simplex.until(until)
    total = scene.total or 1.0
    # The first state has its corner at the origin, the second to the right and the third on top.
    space = Space.of(scene.model, model.state_names[1:])
    portrait = Portrait(scene, space, Window(tuple(Extent(n, 0, total) for n in space.names)))
    unframed(ax, np.array([[-0.06, 1.06], [-0.08, _HEIGHT + 0.07]]))
    triangle(ax, [label(model, name) for name in model.state_names], total)
    canvas = Canvas(ax, portrait.window, ONTO_TRIANGLE / total, is_draft=scene.is_draft)
    canvas.arrows(portrait.flow_on_triangle(), ARROW, style.PALE, zorder=1)
    _dynamics(canvas, portrait)
    style.legend(ax)
    names = listed([symbol(model, name) for name in model.state_names])
    return (
        f"The simplex on which {names} add up to {number(total, 6)}, each alone at its own corner: "
        f"{listed(['the direction of change (pale arrows)', *_contents(portrait)])}"
        f"{remarks(scene, portrait.window)}."
    )


def triangle(ax: Axes, names: Sequence[str], total: float) -> None:
    """The frame, with each state's scale on the side that leads to its corner."""
    corners = np.array([0, 1, 0.5 + 1j * _HEIGHT])
    outline = np.append(corners, corners[0])
    ax.plot(outline.real, outline.imag, color=style.FRAME, linewidth=0.8, zorder=2)
    ticks = []
    for i, offset in enumerate([(0, -12), (0, -12), (0, 9)]):
        corner, before, after = corners[i], corners[i - 1], corners[(i + 1) % 3]
        style.note(ax, names[i], corner.real, corner.imag, offset, "medium")
        outward = before - after
        for share in (0.2, 0.4, 0.6, 0.8):
            place = before + share * (corner - before)
            tick = np.array([place, place + 0.016 * outward])
            ticks.append(np.array([tick.real, tick.imag]))
            away = 4 * outward
            side = (0.0, away.imag) if i == 1 else (math.copysign(4, away.real), 0.0)
            style.note(ax, number(share * total), tick[1].real, tick[1].imag, side)
    style.curves(ax, ticks, color=style.FRAME, linewidth=0.7)


def _dynamics(canvas: Canvas, portrait: Portrait) -> None:
    window, is_flow = portrait.window, portrait.scene.model.kind == "flow"
    canvas.equilibria(portrait.marks)
    canvas.lines_of_equilibria(portrait.lines)
    canvas.cycles(portrait.cycles, is_flow)
    canvas.attractor(portrait.attractor)
    for leads_in, words in ((True, "separatrix, to a saddle"), (False, "path out of a saddle")):
        branches = [
            s.points[:, :: -1 if leads_in else 1]
            for s in portrait.separatrices
            if s.leads_in == leads_in
        ]
        stroke = style.stroke(
            "unstable" if leads_in else "stable", style.PURPLE, 1.6 if leads_in else 1.2
        )
        canvas.orbits(visible(branches, window), 1.5, label=words, zorder=3.5, **stroke)
    canvas.own_orbits(portrait.runs, is_flow)
    dots = {} if is_flow else style.DOTS | {"markersize": 2.2}
    further: dict[str, Any] = {"label": "earlier orbits", "color": style.ORANGE, "zorder": 3.8}
    if is_flow:
        canvas.orbits(portrait.further_runs, linewidth=1.1, **further)
    else:
        canvas.curves(portrait.further_runs, linestyle="none", **further | dots)
    width = style.THIN if is_flow else 0.4
    canvas.orbits(
        portrait.samples, label="other orbits", color=style.GREY, linewidth=width, zorder=2, **dots
    )


def _contents(portrait: Portrait) -> list[str]:
    present = {
        "equilibria (filled if stable)": portrait.marks,
        "the line of equilibria": portrait.lines,
        "the cycle" if len(portrait.cycles) == 1 else "cycles": portrait.cycles,
        "the attractor": portrait.attractor is not None,
        "separatrices": portrait.separatrices,
        "orbits": True,
    }
    return [words for words, shown in present.items() if shown]


def _fixed(space: Space) -> str:
    names = [symbol(space.model, name) for name in space.eliminated]
    return f", which fix {listed(names)}" if 0 < len(names) <= 3 else ""
