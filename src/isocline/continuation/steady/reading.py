"""Nodes on curves of equilibria as records, in the model's own states and units."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from isocline.continuation.arclength import Node
from isocline.continuation.records import Branch, Point
from isocline.continuation.tracks import Event


def point_at(kind: str, node: Node[Any]) -> Point:
    family = node.problem.family
    point = family.rounded(node.problem.point(node.z))
    state = family.state(node.problem.sample(point).states)
    return Point(kind, family.values(point), state, node.spectrum)


def branch_of(
    kind: str, samples: Sequence[Event[Any]], stability: Sequence[str], ends: Sequence[str]
) -> Branch:
    nodes = [sample.node for sample in samples]
    family = nodes[0].problem.family
    points = family.rounded(np.array([node.problem.point(node.z) for node in nodes])).T
    return Branch(
        kind,
        dict(zip(family.parameters, points[family.n :], strict=True)),
        dict(
            zip(
                family.model.state_names, family.tidy(family.sample(points).states.T).T, strict=True
            )
        ),
        tuple(stability),
        np.array([node.spectrum for node in nodes]),
        {i: sample.point for i, sample in enumerate(samples) if sample.point},
        (ends[0], ends[1]),
    )
