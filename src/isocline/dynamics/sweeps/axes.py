"""The grid of a sweep, from the ways in which it may be asked for."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from isocline.arguments import numbers, whole_number
from isocline.dynamics.sweeps.regimes import Floats
from isocline.engine import require_memory
from isocline.errors import InputError
from isocline.modelling import Model

Vary: TypeAlias = Mapping[str, Any] | Sequence[str] | str | None

_MOST_AXES = 16


def ranges_for(model: Model, vary: Vary) -> dict[str, Any]:
    """What is asked for each axis, under the model's own spelling of its name."""
    if vary is None:
        ranged = [
            p.name for p in model.parameters.values() if p.range and p.name not in model.sizes
        ]
        if not ranged:
            raise InputError(
                "No parameter has a range, so say what to vary: --vary r=LO:HI, "
                "or in Python {'r': (lo, hi)}."
            )
        vary = ranged[0]
    if isinstance(vary, str):
        vary = [vary]
    if not isinstance(vary, Mapping | list | tuple) or not all(isinstance(x, str) for x in vary):
        raise InputError("vary takes names with their values, such as {'r': (1.5, 4)}.")
    ranges = {model.resolve(x): vary[x] if isinstance(vary, Mapping) else None for x in vary}
    if len(ranges) < len(vary):
        raise InputError("The same thing is varied twice.")
    if not 1 <= len(ranges) <= _MOST_AXES:
        raise InputError(f"A sweep varies from 1 to {_MOST_AXES} things, not {len(ranges)}.")
    return ranges


def axes_for(model: Model, ranges: Mapping[str, Any], cells: float) -> dict[str, Floats]:
    """Axes whose count is not given share so many cells equally."""
    count = max(3, round(cells ** (1 / len(ranges))))
    return {name: _axis(model, name, given, count) for name, given in ranges.items()}


def _axis(model: Model, name: str, given: Any, count: int) -> Floats:
    """A tuple is `(low, high)` or `(low, high, count)`; anything else lists the values."""
    if given is None:
        given = model.parameters[name].range if name in model.parameters else None
        if given is None or not all(map(math.isfinite, given)):
            raise InputError(f"{name} has no range, so give one, as in --vary '{name}=LO:HI'.")
    values = numbers(name, given)
    is_range = len(values) == 2 or (
        len(values) == 3 and isinstance(given, tuple) and _counts(given[2])
    )
    if not (isinstance(given, tuple) and is_range):
        return values
    if len(values) == 3:
        count = whole_number(f"The count of {name}", given[2], 1)
    require_memory(32.0 * count, "Ask for fewer values.")
    return np.linspace(values[0], values[1], count)


def _counts(last: object) -> bool:
    return isinstance(last, int | np.integer)
