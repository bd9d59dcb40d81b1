from typing import Annotated

import typer

import isocline as ic
from isocline.cli.options import Json, ModelText, Output, Settings, States, figure_option, load
from isocline.cli.output import FIGURE, PAGE, TABLE, Destination

Period = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Every orbit of this least period: steps of a map, or turns of a flow's forcing.",
    ),
]


def command(
    model: ModelText,
    period: Period = None,
    settings: Settings = None,
    json: Json = False,
    output: Output = None,
    figure: Annotated[str | None, figure_option("cycle or cobweb")] = None,
    states: States = None,
) -> None:
    """Periodic orbits and limit cycles, with their periods, ranges and multipliers."""
    destination = Destination(json, output, PAGE + FIGURE + TABLE, figure=figure, states=states)
    destination.deliver(ic.cycles(load(model, settings), period=period))
