"""Which parameters vary, and over what."""

import math
from typing import Any

from isocline.arguments import Vary, read_vary
from isocline.errors import InputError, LimitError
from isocline.modelling import Model
from isocline.results import listed

_NARROWEST = 1e-8


def read_ranges(model: Model, vary: Vary) -> dict[str, tuple[float, float]]:
    if not model.autonomous:
        raise InputError(
            f"The rates depend on {model.time_name}, so the model has no equilibria to follow.\n"
            "Use sweep to see how its long run changes with a parameter."
        )
    asked = read_vary(model, vary)
    if not 1 <= len(asked) <= 2:
        raise LimitError(f"A diagram has one or two parameters, not {len(asked)}.")
    return {name: _span(model, name, given) for name, given in asked.items()}


def _span(model: Model, name: str, given: Any) -> tuple[float, float]:
    if name not in model.parameters:
        raise InputError(
            f"{name} is an initial value, and a diagram varies parameters"
            f" ({listed(list(model.parameters)[:8]) or 'this model has none'}).\n"
            f"To vary a conserved total, name it: write '{name} = total' and vary total."
        )
    try:
        low, high = sorted(map(float, given))
    except (TypeError, ValueError):
        raise InputError(
            f"The range of {name} is two numbers, LO:HI or (low, high), not {given!r:.40}.\n"
            "The steps between them choose themselves."
        ) from None
    if not (math.isfinite(low) and math.isfinite(high)):
        raise InputError(f"The range of {name} must be finite, not {low:g} to {high:g}.")
    if not high - low > _NARROWEST * max(abs(low), abs(high)):
        raise InputError(
            f"The range of {name} is too narrow: its ends must differ by the 8th digit."
        )
    return low, high
