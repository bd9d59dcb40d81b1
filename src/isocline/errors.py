"""Everything Isocline raises on purpose."""

from dataclasses import dataclass


class IsoclineError(Exception):
    """Base of all errors. The message names the cause and, where there is one, the mend."""


class InputError(IsoclineError, ValueError):
    """The request cannot be answered as it stands."""


class LimitError(InputError):
    """The request is past one of the documented limits."""


class UnknownNameError(InputError, KeyError):
    """A name that is not among those on offer. As a KeyError, it suits `result[name]`."""

    __str__ = InputError.__str__


class ComputationError(IsoclineError):
    """The request was sound, but the computation failed."""


@dataclass(frozen=True, slots=True)
class Place:
    """A stretch of a model's text."""

    origin: str
    text: str
    start: int
    end: int

    @property
    def line(self) -> int:
        return self.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.text.rfind("\n", 0, self.start)

    @property
    def words(self) -> str:
        return self.text[self.start : self.end]

    def through(self, last: "Place") -> "Place":
        return Place(self.origin, self.text, self.start, last.end)

    def underlined(self, reach: int = 60) -> str:
        """The line, cut to `reach` characters either side, with carets under the stretch."""
        column = self.column - 1
        line = self.text[self.start - column :].partition("\n")[0]
        line = "".join(c if c.isprintable() else " " for c in line[: column + 2 * reach])
        if column > reach:
            line, column = "..." + line[column - reach :], reach + 3
        width = max(1, min(self.end - self.start, len(line) - column))
        return f"    {line.rstrip()}\n    {' ' * column}{'^' * width}"


class NotationError(InputError):
    """A mistake in a model's text, shown at its place."""

    def __init__(self, cause: str, place: Place | None = None, mend: str = "") -> None:
        super().__init__(cause, place, mend)
        self.cause, self.place, self.mend = cause, place, mend

    def __str__(self) -> str:
        lines = [self.cause]
        if place := self.place:
            lines = [f"{place.origin}:{place.line}:{place.column}: {self.cause}"]
            lines.append(place.underlined())
        return "\n".join([*lines, self.mend]).rstrip()


class NotationLimitError(NotationError, LimitError):
    """A model's text is past a limit at a place that can be shown."""


def reason(error: Exception) -> str:
    """Why a part of an answer is missing, in one line."""
    message = " ".join(str(error).split())
    if isinstance(error, IsoclineError):
        return message
    return f"a fault in Isocline ({type(error).__name__}: {message})."
