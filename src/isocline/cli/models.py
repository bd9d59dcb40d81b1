from pathlib import Path
from typing import Annotated

import typer

import isocline as ic
from isocline.cli.options import Json, Output, Settings, load
from isocline.cli.output import as_json
from isocline.errors import InputError


def command(
    name: Annotated[str | None, typer.Argument(help="Show this model's text.")] = None,
    settings: Settings = None,
    json: Json = False,
    output: Output = None,
) -> None:
    """List the catalogue, or show one model to copy and change."""
    if name is not None:
        _show(name, settings, json, output)
    elif settings:
        raise InputError("--set needs a model: isocline models NAME --set NAME=VALUE.")
    else:
        _list(json, output)


def _list(json: bool, output: Path | None) -> None:
    from isocline.results.files import atomically, write_csv

    catalogue = ic.models()
    if output is not None:
        _require_ending(output, ".csv")
        with atomically(output) as draft:
            write_csv(catalogue.to_pandas(), draft)
    print(as_json(catalogue.to_dict()) if json else catalogue)


def _show(name: str, settings: list[str] | None, json: bool, output: Path | None) -> None:
    from isocline.results.catalogue import entry
    from isocline.results.files import atomically
    from isocline.results.result import FORMAT

    model = load(name, settings)
    if output is not None:
        _require_ending(output, ".model")
        with atomically(output) as draft:
            draft.write_text(model.text, encoding="utf-8")
    print(as_json({"format": FORMAT, **entry(name, model)}) if json else model)


def _require_ending(output: Path, ending: str) -> None:
    if output.suffix.lower() != ending:
        raise InputError(f"{output}: this is written as a {ending} file.")
