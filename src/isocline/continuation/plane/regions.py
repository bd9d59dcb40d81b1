"""The parts of the parameter plane between the curves, and what is stable in each."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from isocline.continuation.family import Family
from isocline.continuation.records import Branch, Region
from isocline.continuation.steady.census import Census
from isocline.expressions import ZERO
from isocline.modelling import Model
from isocline.results import listed

CELLS = 400


class Patch(NamedTuple):
    """A connected set of cells that no curve passes through."""

    probes: list[np.ndarray]
    """Shares of the two ranges: its deepest place, then others far from that."""
    cells: np.ndarray


def patches(family: Family, branches: Sequence[Branch]) -> list[Patch]:
    """Cut the rectangle along the curves at which something stable changes."""
    from scipy import ndimage

    drawn = np.zeros((CELLS, CELLS), bool)
    for branch in branches:
        drawn[tuple(_cells_on(family, branch))] = True
    free = ~ndimage.binary_dilation(drawn)  # Thick, to seal the joint where one ends on another.
    labels, count = ndimage.label(free)
    depth = ndimage.distance_transform_cdt(np.pad(free, 1))[1:-1, 1:-1]
    found = []
    for label in range(1, count + 1):
        inside = np.where(labels == label, depth, 0)
        if inside.max() > 1 or np.count_nonzero(inside) > 30:
            found.append(Patch([(cell + 0.5) / CELLS for cell in _probes(inside)], inside > 0))
    return sorted(found, key=lambda patch: -np.count_nonzero(patch.cells))


def _cells_on(family: Family, branch: Branch) -> np.ndarray:
    points = np.zeros((len(branch), len(family.names)))
    points[:, family.n :] = np.array(list(branch.parameters.values())).T
    cells = CELLS * (family.place(points)[:, family.n :] - family.low) / (family.high - family.low)
    matters = np.array(branch.stability) == "stable"
    steps = np.flatnonzero(matters[1:] | matters[:-1])
    shares = np.linspace(0, 1, CELLS // 8)[:, None, None]
    line = (1 - shares) * cells[steps] + shares * cells[steps + 1]
    return np.asarray(np.clip(line.reshape(-1, 2).T.astype(int), 0, CELLS - 1))


def _probes(depth: np.ndarray) -> Iterator[np.ndarray]:
    cells = np.argwhere(depth >= min(4, depth.max()))
    chosen = np.argwhere(depth == depth.max())[0]
    distances = np.full(len(cells), np.inf)
    for _ in range(1 + min(2, len(cells) // 400)):
        yield chosen
        distances = np.minimum(distances, np.linalg.norm(cells - chosen, axis=1))
        chosen = cells[np.argmax(distances)]


def cell_edges(family: Family) -> dict[str, np.ndarray]:
    shares = np.linspace(0, 1, CELLS + 1)
    return {name: family.spread(axis, shares) for axis, name in enumerate(family.parameters)}


def chart(found: Sequence[Patch]) -> np.ndarray:
    """For each cell the index of its patch, or of the nearest if a curve runs through it; else -1."""
    from scipy import ndimage

    labels = np.full((CELLS, CELLS), -1)
    for index, patch in enumerate(found):
        labels[patch.cells] = index
    distances, nearest = ndimage.distance_transform_edt(labels < 0, return_indices=True)
    return np.where(distances < 4, labels[tuple(nearest)], -1)


def region(family: Family, check: Census, cells: np.ndarray) -> Region:
    widths = [np.diff(edges) / np.ptp(edges) for edges in cell_edges(family).values()]
    stable = tuple(point.state for point in check.found.points if point.stability == "stable")
    return Region(label(check), check.values, stable, float(widths[0] @ cells @ widths[1]))


def label(check: Census) -> str:
    """`u alone or v alone`."""
    found = check.found
    kinds = Counter(_who(found.model, p.state) for p in found.points if p.stability == "stable")
    words = [who if n == 1 else f"{who} ({n} states)" for who, n in sorted(kinds.items())]
    if words:
        return listed(words, "or") if len(words) < 4 else f"{kinds.total()} stable equilibria"
    if found.continua:
        return "a continuum of equilibria"
    is_open = any(point.stability != "unstable" for point in found.points)
    return "no attracting equilibrium" if is_open else "no stable equilibrium"


def _who(model: Model, state: Mapping[str, float]) -> str:
    counts = [s.name for s in model.states if s.lower is ZERO and not s.lag]
    present = [name for name in counts if state[name] > 0]
    if not present:
        return "extinction" if counts else "a stable equilibrium"
    if len(present) < len(counts):
        return f"{listed(present)} alone"
    if len(counts) == 1:
        return f"{present[0]} persists"
    return f"{listed(present)} coexist" if len(counts) == 2 else "all present"
