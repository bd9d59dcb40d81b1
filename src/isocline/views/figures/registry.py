"""Which kinds of figure there are, and which of them apply to a model or a result."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from isocline.errors import InputError
from isocline.notation.names import did_you_mean
from isocline.results import listed
from isocline.views.figures.style import WIDE

# The class of a subject, and the module whose KINDS draw it, the most telling first.
_TOPICS = {
    "Scene": "models",
    "Cycles": "cycles",
    "Sweep": "sweeps",
    "Basins": "basins",
    "Bifurcations": "bifurcations",
    "Theory": "theory",
    "Fit": "fits",
}


def _always(subject: Any) -> bool:
    return True


@dataclass(frozen=True)
class Kind:
    name: str
    draw: Callable[..., str]
    """`draw(ax, subject, *, option=default)` returns a caption of one sentence."""
    applies: Callable[[Any], bool] = _always
    """Whether the subject can be drawn so."""
    suits: Callable[[Any], bool] = _always
    """Whether, where it applies, it tells enough to be drawn without being asked for."""
    size: tuple[float, float] | Callable[[Any], tuple[float, float]] = WIDE

    def size_for(self, subject: Any) -> tuple[float, float]:
        return self.size(subject) if callable(self.size) else self.size

    def check_options(self, given: Iterable[str]) -> None:
        known = [*list(inspect.signature(self.draw).parameters)[2:], "title"]
        for name in given:
            if name not in known:
                raise InputError(
                    f"The figure '{self.name}' has no option '{name}'.\n"
                    f"{did_you_mean(name, known)}It takes {listed(known)}."
                )


def kinds_for(subject: object) -> list[Kind]:
    """The kinds that apply, the most telling first."""
    for cls in type(subject).__mro__:
        if cls.__name__ in _TOPICS:
            topic = import_module(f"{__package__}.{_TOPICS[cls.__name__]}")
            return [kind for kind in topic.KINDS if kind.applies(subject)]
    return []
