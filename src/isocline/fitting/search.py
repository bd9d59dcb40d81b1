"""The global search: many draws, of which the best descend over ever more of the series.

Over a whole oscillating series nearly every start falls to a flat line, because a cycle of the
wrong period fits worse than none. Over its first turn it does not, and each longer stretch
starts from the period that the shorter one found.
"""

from typing import NamedTuple

import numpy as np

from isocline.fitting.arrays import Array, or_infinite
from isocline.fitting.descent import Likelihood
from isocline.fitting.prediction import ROUGH
from isocline.fitting.proposals import Proposals

_FINALISTS = 4
_SAME = 2e-3
"""Sums of squares this close, in proportion, belong to one optimum."""


class Effort(NamedTuple):
    draws: int
    starts: int
    """Fresh ones, for each stretch of the series."""
    rounds: int
    confirmations: int
    """The search ends once the best optimum was reached in this many rounds."""


class Found(NamedTuple):
    u: Array
    """(series, finalists, unknowns): distinct optima, the best first."""
    starts: int
    reached: Array
    """(series,): how many starts ended at the best."""


def search(
    likelihood: Likelihood, proposals: Proposals, observed: Array, random: np.random.Generator
) -> Found:
    horizons, effort = _strategy(likelihood, observed)
    spread = likelihood.noise.rough_spread(observed)
    margin = 1e4 * likelihood.rounding(observed, spread)[:, None]
    us, costs = [], []
    for _ in range(effort.rounds):
        pool = proposals.draw(random, effort.draws)
        u, cost = _round(likelihood, pool, observed, spread, horizons, effort.starts)
        us.append(u)
        costs.append(cost)
        bests = np.min(costs, axis=2).T
        level = bests.min(axis=1, keepdims=True) * (1 + _SAME) + margin
        if ((bests < level).sum(axis=1) >= effort.confirmations).all():
            break
    u, cost = np.concatenate(us, axis=1), np.concatenate(costs, axis=1)
    return Found(_pick(u, _distinct(cost, margin)), cost.shape[1], (cost < level).sum(axis=1))


def _strategy(likelihood: Likelihood, observed: Array) -> tuple[list[int], Effort]:
    """The lengths of the stretches, in observations, and how hard to look."""
    roles, design = likelihood.predictor.system.roles, likelihood.predictor.design
    model, (series, count), unknowns = roles.model, observed.shape, len(roles.unknowns)
    monotone = model.kind == "flow" and len(model.states) == 1 and model.autonomous
    if monotone or design.starts is not None:
        starts = max(unknowns + 2, 32 // series)
        return [count], Effort(24 * starts, starts, 3, 1 if unknowns < 4 else 2)
    horizons = [count]
    while horizons[0] >= 2 * unknowns + 4:
        horizons.insert(0, max(horizons[0] // 2, unknowns + 2))
    return horizons, Effort(1024, max(16, 48 // len(horizons)), 6, 2)


def _round(
    likelihood: Likelihood,
    pool: Array,
    observed: Array,
    spread: Array,
    horizons: list[int],
    starts: int,
) -> tuple[Array, Array]:
    """Where the starts end, as (series, starts, unknowns), and their sums of squares."""
    series, _, unknowns = pool.shape
    means = likelihood.predictor.means(pool.reshape(-1, unknowns), ROUGH)
    means = means.reshape(series, -1, observed.shape[1])
    squares = likelihood.noise.residuals(means, observed[:, None], spread[:, None])[0] ** 2

    def descend(u: Array, count: int, steps: int, tolerance: float) -> tuple[Array, Array]:
        data = (np.repeat(array[:, :count], u.shape[1], axis=0) for array in (observed, spread))
        points = likelihood.head(count).descend(
            u.reshape(-1, unknowns), *data, steps=steps, tolerance=tolerance, accuracy=ROUGH
        )
        return points.u.reshape(u.shape), points.cost.reshape(u.shape[:2])

    u = pool[:, :1]
    for count in horizons:
        best = np.argsort(or_infinite(squares[:, 1:, :count].sum(axis=2)), axis=1)[:, :starts]
        u, cost = descend(np.concatenate([u, _pick(pool, best + 1)], axis=1), count, 10, 1e-3)
    # The first start, from the model's own values, stays in front so that it wins a tie.
    leading = np.sort(np.argsort(cost, axis=1)[:, : max(starts, 2 * _FINALISTS)], axis=1)
    ended, least = descend(_pick(u, leading), horizons[-1], 40, 1e-5)
    np.put_along_axis(u, leading[..., None], ended, axis=1)
    np.put_along_axis(cost, leading, least, axis=1)
    return u, cost


def _pick(u: Array, places: Array) -> Array:
    return np.take_along_axis(u, places[..., None], axis=1)


def _distinct(cost: Array, margin: Array) -> Array:
    """The places of the best few optima, each by the earliest start that reached it."""
    cost, places = cost.copy(), []
    for _ in range(_FINALISTS):
        least = cost.min(axis=1, keepdims=True)
        place = (cost <= least * (1 + 1e-5) + margin).argmax(axis=1)
        places.append(np.where(np.isfinite(least[:, 0]), place, places[0] if places else 0))
        cost[cost <= least * (1 + _SAME) + margin] = np.inf
    return np.transpose(places)
