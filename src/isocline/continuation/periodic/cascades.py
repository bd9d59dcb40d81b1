"""Feigenbaum's ratios and the accumulation point, from a chain of doublings."""

from collections.abc import Mapping, Sequence

import numpy as np

from isocline.continuation.records import Cascade, Point


def cascades(successors: Mapping[Point, Point]) -> list[Cascade]:
    """`successors` gives for a doubling the one in which its new cycle loses stability."""
    found = []
    for first in [point for point in successors if point not in successors.values()]:
        chain = [first]
        while chain[-1] in successors:
            chain.append(successors[chain[-1]])
        if len(chain) > 2:
            found.append(_cascade(chain))
    return found


def _cascade(chain: Sequence[Point]) -> Cascade:
    values = np.array([next(iter(point.parameters.values())) for point in chain])
    gaps = np.diff(values)
    ratios = gaps[:-1] / gaps[1:]
    limits = values[2:] + gaps[1:] / (ratios - 1)  # The rest of the geometric series.
    settled = len(ratios) > 1 and ratios[-1] > 1 and abs(ratios[-1] / ratios[-2] - 1) < 0.1
    return Cascade(
        points=tuple(chain),
        values=tuple(values.tolist()),
        periods=tuple(2 if point.kind == "flip" else 2 * (point.period or 0) for point in chain),
        ratios=tuple(ratios.tolist()),
        accumulation=float(limits[-1]) if settled else None,
        error=float(abs(limits[-1] - limits[-2])) if settled else None,
    )
