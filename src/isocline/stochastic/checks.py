"""Numbers that a caller gives."""

import math
import secrets
from numbers import Integral, Real
from typing import Any

from isocline.errors import InputError


def within(name: str, value: Any, low: float, high: float = math.inf, ends: str = "()") -> float:
    """A finite number in an interval, whose `ends` are written as in `[0, 1)`."""
    x = float(value) if isinstance(value, Real) and value < 1e300 and -value < 1e300 else math.nan
    if low < x < high or (x, ends[0]) == (low, "[") or (x, ends[1]) == (high, "]"):
        return x
    span = f"{ends[0]}{low:g}, {high:g}{ends[1]}"
    raise InputError(f"{name} must be a number in {span}, not {value!r:.40}.")


def seed_from(seed: Any) -> int:
    """Without one, a fresh seed, which the result states."""
    if seed is None:
        return secrets.randbelow(2**32)
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"seed must be a whole number, at least 0, not {seed!r:.40}.")
    return int(seed)
