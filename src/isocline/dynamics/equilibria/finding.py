"""Every equilibrium of a model, by the method that suits its equations."""

import math
from functools import lru_cache
from os import PathLike

from isocline.dynamics.equilibria.field import Setting
from isocline.dynamics.equilibria.limits import limit_points
from isocline.dynamics.equilibria.points import examine
from isocline.dynamics.equilibria.records import Equilibrium
from isocline.dynamics.equilibria.result import Equilibria
from isocline.dynamics.equilibria.survey import Survey
from isocline.dynamics.roots import find_roots
from isocline.dynamics.roots.effort import Deadline
from isocline.errors import InputError
from isocline.expressions import depends_on_time
from isocline.modelling import Model, load, reduce

_FEW_STATES = 4
"""Up to here the general method is as quick as those that use a structure."""


def equilibria(model: Model | str | PathLike[str], *, budget: float = 20.0) -> Equilibria:
    """Every equilibrium in the model's domain, with its stability and a proof that none is missing.

    Conserved totals and constraints are used first, so the equilibria are those on which the
    initial values lie. After about `budget` seconds the search stops, and the answer says what
    is left unproved.
    """
    if not (math.isfinite(budget) and budget > 0):
        raise InputError(f"The budget must be a positive number of seconds, not {budget:g}.")
    model = load(model)
    if depends_on_time(*model.numeric_rates):
        raise InputError(
            f"The rates change with the time {model.time_name}, so there is no fixed state to find.\n"
            "Set the forcing to zero for the equilibria without it, or use simulate or cycles."
        )
    return _equilibria(model, budget)


@lru_cache(maxsize=32)
def _equilibria(model: Model, budget: float) -> Equilibria:
    from isocline.dynamics.equilibria.continua import continuum_of
    from isocline.dynamics.equilibria.quasispecies import Quasispecies

    deadline = Deadline.after(budget)
    setting = Setting(reduce(model))
    quasispecies = Quasispecies.of(setting)
    variables, survey = setting.reduction.model.state_names, None
    if len(variables) > _FEW_STATES:
        from isocline.dynamics.equilibria.communities import survey_community

        survey = quasispecies.survey() if quasispecies else survey_community(setting, deadline)
    may_be_singular = survey is None
    survey = survey or _survey(setting, deadline)
    points = tuple(sorted(survey.points, key=_order))
    # What has been found is described in full, even if the search used up the time.
    grace = Deadline.after(max(budget / 10, min(deadline.left, 2.0)))
    limits = limit_points(setting, grace) if may_be_singular else ()
    return Equilibria(
        model,
        points=points,
        limit_points=tuple(sorted(limits, key=_order)),
        continua=tuple(continuum_of(setting, found, grace) for found in survey.sets),
        variables=variables,
        totals=setting.reduction.totals,
        searched=survey.searched,
        undecided=tuple(survey.undecided),
        method=survey.method,
        error_threshold=quasispecies and quasispecies.threshold(points),
    )


def _survey(setting: Setting, deadline: Deadline) -> Survey:
    field = setting.field
    roots = find_roots(
        field.changes,
        dict.fromkeys(field.names, (None, None)),
        conditions=field.borders,
        scales=field.scales,
        budget=0.9 * deadline.left,
    )
    points = [examine(setting, root) for root in roots.points]
    return Survey(points, roots.method, roots.searched, roots.undecided, roots.sets)


def _order(point: Equilibrium) -> tuple[int, list[bool], list[float]]:
    """From the empty state, through the boundary, to those where all are present."""
    absent = [x == 0 for x in point.state.values()]
    return -sum(absent), absent, list(point.state.values())
