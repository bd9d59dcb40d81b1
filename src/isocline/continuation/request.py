"""Which parameters vary, and over what."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from isocline.errors import InputError, LimitError
from isocline.modelling import Model
from isocline.results import listed

_NARROWEST = 1e-8


def read_ranges(
    model: Model, vary: Mapping[str, Any] | Sequence[str] | str | None
) -> dict[str, tuple[float, float]]:
    if not model.autonomous:
        raise InputError(
            f"The rates depend on {model.time_name}, so the model has no equilibria to follow.\n"
            "Use sweep to see how its long run changes with a parameter."
        )
    if vary is None:
        vary = [name for name, parameter in model.parameters.items() if parameter.range][:1]
    asked = [vary] if isinstance(vary, str) else list(vary)
    if not asked:
        example = next(iter(model.parameters), None)
        if example is None:
            raise InputError("The model has no parameter to vary. Give one of its numbers a name.")
        raise InputError(f"Say which parameter to vary, and over what, as in --vary {example}=0:1.")
    if len(asked) > 2:
        raise LimitError(f"A diagram has one or two parameters, not {len(asked)}.")
    ranges = {}
    for word in asked:
        name = _parameter(model, word)
        if name in ranges:
            raise InputError(f"{name} is varied twice.")
        ranges[name] = _span(model, name, vary[word] if isinstance(vary, Mapping) else None)
    return ranges


def _parameter(model: Model, word: str) -> str:
    name = model.resolve(word)
    if name not in model.parameters:
        raise InputError(
            f"{name} is an initial value, and a diagram varies parameters"
            f" ({listed(list(model.parameters)[:8]) or 'this model has none'}).\n"
            f"To vary a conserved total, name it: write '{name} = total' and vary total."
        )
    return name


def _span(model: Model, name: str, given: Any) -> tuple[float, float]:
    if given is None:
        given = model.parameters[name].range
    if given is None:
        raise InputError(
            f"{name} has no range. Give one, as in --vary {name}=0:1, or write "
            f"'{name} = ... in [0, 1]' in the model."
        )
    try:
        low, high = sorted(map(float, given))
    except (TypeError, ValueError):
        raise InputError(
            f"The range of {name} is two numbers, (low, high), not {given!r}."
        ) from None
    if not (math.isfinite(low) and math.isfinite(high)):
        raise InputError(f"The range of {name} must be finite, not {low:g} to {high:g}.")
    if not high - low > _NARROWEST * max(abs(low), abs(high)):
        raise InputError(
            f"The range of {name} is too narrow: its ends must differ by the 8th digit."
        )
    return low, high
