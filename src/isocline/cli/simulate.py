from typing import Annotated, Any

import typer

import isocline as ic
from isocline.cli.options import Json, ModelText, Output, Settings, load, number, pair, span
from isocline.cli.output import FIGURE, GRID, PAGE, TABLE, Destination
from isocline.errors import InputError

_DEFAULT_COUNT = 5


def command(
    model: ModelText,
    until: Annotated[
        float | None,
        typer.Option(metavar="T", help="The last time; by default it comes from the model."),
    ] = None,
    points: Annotated[
        int | None, typer.Option(metavar="N", help="How many evenly spaced times to report.")
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LO:HI:COUNT",
            help="One run for each value of a parameter or a start. Also NAME=1,2,5.",
        ),
    ] = None,
    rtol: Annotated[float, typer.Option(help="The relative error allowed in a step.")] = 1e-9,
    method: Annotated[
        str, typer.Option(metavar="auto|euler", help="Euler's method is for teaching.")
    ] = "auto",
    step: Annotated[float | None, typer.Option(help="The step of Euler's method.")] = None,
    settings: Settings = None,
    json: Json = False,
    output: Output = None,
) -> None:
    """Run the model through time, once or over a grid of values."""
    destination = Destination(json, output, PAGE + FIGURE + TABLE + GRID)
    loaded = load(model, settings)
    axes = dict(_axis(loaded, text) for text in vary or ())
    if len(axes) < len(vary or ()):
        raise InputError("--vary names the same thing twice.")
    destination.deliver(
        ic.simulate(loaded, until, points=points, vary=axes, rtol=rtol, method=method, step=step)
    )


def _axis(model: "ic.Model", text: str) -> tuple[str, Any]:
    import numpy as np

    from isocline.engine import require_memory

    if "=" in text and ":" not in text:
        name, values = pair(text, "--vary", "NAME=LO:HI:COUNT or NAME=1,2,5")
        return name, [number(value, f"--vary {text}") for value in values.split(",")]
    asked = span(text)
    parameter = model.parameters.get(model.resolve(asked.name))
    ends = asked.ends or (parameter and parameter.range)
    if not ends:
        raise InputError(f"{asked.name} has no range, so give one: --vary {asked.name}=LO:HI.")
    count = asked.count or _DEFAULT_COUNT
    require_memory(64.0 * count, "Ask for fewer runs.")
    return asked.name, np.linspace(*ends, count)
