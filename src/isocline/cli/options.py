"""The arguments that commands share, and how their text is read."""

import math
import sys
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from isocline.errors import InputError

if TYPE_CHECKING:
    from isocline.modelling import Model

ModelText = Annotated[
    str,
    typer.Argument(metavar="MODEL", help="A file, a catalogue name, or the equations in quotes."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="Set a parameter, or an initial value as N(0)=5."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the answer as JSON.")]
Output = Annotated[
    Path | None,
    typer.Option(
        "-o", "--output", metavar="FILE", help="Write a file; its ending picks the format."
    ),
]


Grid = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="NAME=LO:HI:COUNT",
        help="Values of a parameter, or of a start such as N(0). Add :log for even ratios. "
        "Also NAME=1,2,5, or NAME alone for its range in the model. Repeatable.",
    ),
]


Budget = Annotated[
    float, typer.Option(metavar="SECONDS", help="Stop after this long, and say what is left open.")
]
States = Annotated[
    str | None, typer.Option(metavar="X,Y", help="The states that the figure shows.")
]


def figure_option(some_kinds: str) -> Any:
    return option("KIND", f"The figure that -o draws, such as {some_kinds}.")


def option(metavar: str, help: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=help)


def load(model: str, settings: Sequence[str] | None) -> "Model":
    from isocline import modelling

    values = dict(pair(setting, "--set", "NAME=VALUE") for setting in settings or ())
    loaded = modelling.load(model)
    for note in loaded.script.notes:
        print(f"Note: {note}", file=sys.stderr)
    return loaded.set(values) if values else loaded


def pair(text: str, flag: str, form: str) -> tuple[str, str]:
    """The two sides of `NAME=VALUE`."""
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise InputError(f"{flag} takes {form}, not '{text}'.")
    return name, value


def varied(texts: Sequence[str] | None) -> dict[str, Any] | None:
    """Each `--vary`, as the functions take it."""
    asked: dict[str, Any] = {}
    for text in texts or ():
        name, values = _axis(text)
        if name in asked:
            raise InputError(f"{name} is varied twice.")
        asked[name] = values
    return asked or None


def _axis(text: str) -> tuple[str, Any]:
    if "=" not in text:
        return text.strip(), None
    form, where = "NAME=LO:HI, NAME=LO:HI:COUNT or NAME=1,2,5", f"--vary {text}"
    name, values = pair(text, "--vary", form)
    if ":" not in values:
        return name, [number(value, where) for value in values.split(",")]
    is_log = values.endswith(":log")
    parts = [number(part, where) for part in values.removesuffix(":log").split(":")]
    match parts:
        case [_, _, count] if count < 1 or count % 1:
            raise InputError(f"{where}: the count must be a whole number, at least 1.")
        case [low, high, count] if is_log and min(low, high) > 0:
            return name, _even_ratios(low, high, int(count))
        case _ if is_log:
            raise InputError(f"{where}: write NAME=LO:HI:COUNT:log, with both ends above 0.")
        case [low, high, count]:
            return name, (low, high, int(count))
        case [low, high]:
            return name, (low, high)
    raise InputError(f"--vary takes {form}, not '{text}'.")


def _even_ratios(low: float, high: float, count: int) -> Any:
    import numpy as np

    from isocline.engine import require_memory

    require_memory(64.0 * count, "Ask for fewer values.")
    return np.geomspace(low, high, count)


def number(text: str, where: str) -> float:
    """A decimal or a fraction."""
    try:
        value = float(Fraction(text) if "/" in text else text.replace("−", "-"))
    except (ValueError, ArithmeticError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{where}: '{text}' is not a finite number.")
    return value
