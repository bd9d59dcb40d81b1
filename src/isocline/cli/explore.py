from typing import Annotated

import typer

from isocline.cli.options import ModelText, Settings, load

Port = Annotated[
    int | None,
    typer.Option(min=0, max=65535, help="Listen on this port.  [default: 8642, or a free one]"),
]
Browser = Annotated[bool, typer.Option(help="Open the page in a browser.")]


def command(
    model: ModelText = "rosenzweig-macarthur",
    settings: Settings = None,
    port: Port = None,
    browser: Browser = True,
) -> None:
    """Type equations, drag sliders and watch the dynamics move, in a browser."""
    from isocline.explorer.server import serve

    serve(load(model, settings), port=port, browser=browser)
