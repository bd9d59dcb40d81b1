from typing import Annotated

import typer

import isocline as ic
from isocline.cli.options import Json, ModelText, Output, Settings, load, varied
from isocline.cli.output import FIGURE, PAGE, TABLE, Destination
from isocline.errors import InputError


def command(
    model: ModelText,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LO:HI",
            help="The parameter to vary; twice for a plane. A name alone takes the model's range.",
        ),
    ] = None,
    cycles: Annotated[bool, typer.Option(help="Follow branches of cycles too.")] = True,
    show: Annotated[
        list[str] | None, typer.Option(metavar="STATE", help="A state to draw in the figure.")
    ] = None,
    budget: Annotated[
        float, typer.Option(metavar="SECONDS", help="Stop after this much CPU time.")
    ] = 30.0,
    settings: Settings = None,
    json: Json = False,
    output: Output = None,
) -> None:
    """The bifurcation diagram: branches, their stability, and the tipping points."""
    figure = {"states": show} if show else {}
    destination = Destination(json, output, PAGE + FIGURE + TABLE, figure=figure)
    loaded = load(model, settings)
    if unknown := [name for name in show or () if name not in loaded.state_names]:
        raise InputError(
            f"--show takes a state ({', '.join(loaded.state_names)}), not {unknown[0]}."
        )
    diagram = ic.bifurcations(loaded, varied(vary), cycles=cycles, budget=budget)
    destination.deliver(diagram)
