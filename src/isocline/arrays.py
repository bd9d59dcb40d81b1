"""Names for the kinds of array, and the freezing of those that a result hands out."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Mask: TypeAlias = NDArray[np.bool_]
Places: TypeAlias = NDArray[np.intp]


def freeze(*values: object) -> None:
    """Make the arrays among the values read-only, and those in mappings among them."""
    for value in values:
        for part in value.values() if isinstance(value, Mapping) else [value]:
            if isinstance(part, np.ndarray):
                part.flags.writeable = False
