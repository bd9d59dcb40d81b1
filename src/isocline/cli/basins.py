from typing import Annotated

import typer

import isocline as ic
from isocline.cli.options import (
    Json,
    ModelText,
    Output,
    Settings,
    States,
    figure_option,
    load,
    number,
    pair,
)
from isocline.cli.output import FIGURE, GRID, PAGE, TABLE, Destination
from isocline.errors import InputError

Ranges = Annotated[
    list[str] | None,
    typer.Option(metavar="STATE=LO:HI", help="The range of a state's starting values."),
]
Points = Annotated[int | None, typer.Option(metavar="N", help="The number of starts in all.")]
Patience = Annotated[
    int, typer.Option(metavar="N", help="Each step up follows undecided runs four times as long.")
]


def command(
    model: ModelText,
    region: Ranges = None,
    points: Points = None,
    patience: Patience = 1,
    settings: Settings = None,
    json: Json = False,
    output: Output = None,
    figure: Annotated[str | None, figure_option("basins or phase-plane")] = None,
    states: States = None,
) -> None:
    """The attractors, and the share of starts that leads to each."""
    destination = Destination(json, output, PAGE + FIGURE + TABLE + GRID, figure=figure)
    result = ic.basins(
        load(model, settings),
        region=dict(map(_range, region or ())),
        points=points,
        patience=patience,
        states=states,
    )
    destination.deliver(result)


def _range(text: str) -> tuple[str, tuple[float, float]]:
    name, value = pair(text, "--region", "STATE=LO:HI")
    if value.count(":") != 1:
        raise InputError(f"--region takes STATE=LO:HI, not '{text}'.")
    low, high = (number(part, f"--region {text}") for part in value.split(":"))
    return name, (low, high)
