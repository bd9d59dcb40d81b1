"""The ways to a figure: `plot` on live axes, and `charts` for files and reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from isocline.errors import InputError
from isocline.notation.names import did_you_mean
from isocline.results import listed
from isocline.views.figures.export import render
from isocline.views.figures.finish import dress, fill_figure, keep_within
from isocline.views.figures.registry import Kind, kinds_for


@dataclass(frozen=True, eq=False)
class Chart:
    """A figure that is drawn when it is first needed, without pyplot."""

    kind: Kind
    subject: Any
    options: Mapping[str, Any] = field(default_factory=dict)
    title: str | None = None

    @property
    def name(self) -> str:
        return self.kind.name

    @property
    def caption(self) -> str:
        """One sentence on what the figure shows."""
        return self._drawn[1]

    def render(self, format: str = "svg", dpi: float | None = None) -> bytes:
        """The figure as a `png`, `svg` or `pdf` file."""
        return render(self._drawn[0], format, dpi)

    def draw_on(self, ax: Axes) -> tuple[list[Axes], str]:
        """Return `ax` with any panels that were split from it, and the caption."""
        before = set(ax.figure.axes)
        caption = self.kind.draw(ax, self.subject, **self.options)
        axes = [ax, *(panel for panel in ax.figure.axes if panel not in before)]
        dress(axes, self.title)
        return axes, caption

    @cached_property
    def _drawn(self) -> tuple[Figure, str]:
        figure = Figure(self.kind.size_for(self.subject), dpi=100, layout="none")
        FigureCanvasAgg(figure)
        axes, caption = self.draw_on(figure.add_subplot())
        fill_figure(axes)
        return figure, caption


def charts(subject: object) -> list[Chart]:
    """The figures that suit a model or a result, the most telling first."""
    return [Chart(kind, subject) for kind in kinds_for(subject) if kind.suits(subject)]


def chart(
    subject: object, kind: str | None = None, *, title: str | None = None, **options: Any
) -> Chart:
    """One figure of a model or a result: the kind asked for, or else the most telling."""
    kinds = kinds_for(subject)
    names = [each.name for each in kinds]
    if not kinds:
        raise InputError("There is no figure of this result.")
    if kind is not None and kind not in names:
        raise InputError(
            f"No figure '{kind}'. {did_you_mean(kind, names)}Use {listed(names, 'or')}."
        )
    chosen = (
        kinds[names.index(kind)] if kind else next((k for k in kinds if k.suits(subject)), kinds[0])
    )
    chosen.check_options(options)
    return Chart(chosen, subject, options, title)


def plot(
    subject: object,
    kind: str | None = None,
    *,
    ax: Axes | None = None,
    title: str | None = None,
    **options: Any,
) -> Axes:
    """Draw a model or a result, and return the axes."""
    chosen = chart(subject, kind, title=title, **options)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(
            figsize=chosen.kind.size_for(chosen.subject), layout="none"
        ).add_subplot()
        fill_figure(chosen.draw_on(ax)[0])
        return ax
    room = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    keep_within(chosen.draw_on(ax)[0], room)
    return ax
