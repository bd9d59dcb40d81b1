"""The arguments that commands share, and how their text is read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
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


def option(metavar: str, help: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=help)


@dataclass(frozen=True)
class Span:
    """`--vary NAME=LO:HI:COUNT`, with None for the parts that were left out."""

    name: str
    ends: tuple[float, float] | None
    count: int | None


def load(model: str, settings: Sequence[str] | None) -> "Model":
    from isocline import modelling

    values = dict(pair(setting, "--set", "NAME=VALUE") for setting in settings or ())
    loaded = modelling.load(model)
    return loaded.set(values) if values else loaded


def pair(text: str, flag: str, form: str) -> tuple[str, str]:
    """The two sides of `NAME=VALUE`."""
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise InputError(f"{flag} takes {form}, not '{text}'.")
    return name, value


def span(text: str, flag: str = "--vary") -> Span:
    """`r`, `r=0:1` or `r=0:1:200`."""
    if "=" not in text:
        return Span(text.strip(), None, None)
    form = "NAME=LO:HI or NAME=LO:HI:COUNT"
    name, value = pair(text, flag, form)
    parts = [number(part, f"{flag} {text}") for part in value.split(":")]
    if len(parts) not in (2, 3):
        raise InputError(f"{flag} takes {form}, not '{text}'.")
    if parts[2:] and (parts[2] < 1 or parts[2] % 1):
        raise InputError(f"{flag} {text}: the count must be a whole number, at least 1.")
    return Span(name, (parts[0], parts[1]), int(parts[2]) if parts[2:] else None)


def number(text: str, where: str) -> float:
    """A decimal or a fraction."""
    try:
        value = float(Fraction(text) if "/" in text else text.replace("−", "-"))
    except (ValueError, ArithmeticError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{where}: '{text}' is not a finite number.")
    return value
