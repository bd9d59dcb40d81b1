from typing import Annotated

import isocline as ic
from isocline.cli.options import (
    Budget,
    Json,
    ModelText,
    Output,
    Settings,
    States,
    figure_option,
    load,
)
from isocline.cli.output import FIGURE, PAGE, TABLE, Destination


def command(
    model: ModelText,
    settings: Settings = None,
    budget: Budget = 20.0,
    json: Json = False,
    output: Output = None,
    figure: Annotated[str | None, figure_option("phase-plane or eigenvalues")] = None,
    states: States = None,
) -> None:
    """Every equilibrium with its stability, and a proof that none is missing."""
    destination = Destination(json, output, PAGE + FIGURE + TABLE, figure=figure, states=states)
    destination.deliver(ic.equilibria(load(model, settings), budget=budget))
