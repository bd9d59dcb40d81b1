"""Writing files so that a failure leaves what was there."""

import io
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from isocline.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


def check_writable(path: Path) -> None:
    if os.path.isdir(path):
        raise InputError(f"{path}: this is a folder. Name a file.")
    if not os.path.isdir(path.parent):
        raise InputError(f"{path}: the folder {path.parent} does not exist.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: the folder {path.parent} cannot be written to.")


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """A path to write to, which becomes `path` only if all goes well."""
    check_writable(path)
    target = path.resolve()
    draft = target.with_name(f".isocline-{secrets.token_hex(4)}{path.suffix}")
    try:
        yield draft
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}.") from None
    finally:
        draft.unlink(missing_ok=True)


def write_csv(table: "pd.DataFrame", path: Path | io.StringIO) -> None:
    """A named index becomes columns. Text stays text in a spreadsheet."""
    table = table.reset_index(drop=not any(table.index.names))
    for column in table.select_dtypes(exclude=["number", "bool"]):
        table[column] = table[column].map(inert)
    table.rename(columns=inert).to_csv(path, index=False, lineterminator="\n")


def inert(cell: Any) -> Any:
    """An apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_SIGNS) else cell
