"""A sweep in words."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from isocline.arrays import Floats
from isocline.dynamics.forcing import forcing_period
from isocline.dynamics.sweeps.cells import initial_for
from isocline.dynamics.sweeps.regimes import REASONS, REGIMES, Reason, Regime
from isocline.expressions.text import to_text
from isocline.modelling import Model
from isocline.results import Block, Caveat, Paragraph, Table, counted, listed, rounded

if TYPE_CHECKING:
    from isocline.dynamics.sweeps.result import Sweep

_MOST_STRETCHES = 16
_HETEROCLINIC = len(Regime)
"""Such a run has no regime, but sentences name it beside those that have."""
NOUNS = {
    Regime.EXTINCT: "extinction",
    Regime.EQUILIBRIUM: "a steady state",
    Regime.CYCLE: "cycles",
    Regime.QUASIPERIODIC: "quasiperiodic swings",
    Regime.CHAOS: "chaos",
    Regime.UNBOUNDED: "growth without bound",
    Regime.INVALID: "values outside the model's domain",
    _HETEROCLINIC: "ever slower heteroclinic swings",
}
APERIODIC = (
    "The rates depend on time in a way that does not repeat, "
    "so the answer holds only for the time that was run."
)


def is_strobed(model: Model, axes: Mapping[str, Floats]) -> bool:
    middle = {name: values[len(values) // 2] for name, values in axes.items()}
    return bool(np.isfinite(forcing_period(model, middle)))


def sampling(model: Model, section: str | None, axes: Mapping[str, Floats]) -> str:
    if model.kind == "map":
        return "iterates"
    return "crossings" if section else "strobes" if is_strobed(model, axes) else "maxima"


def stretches(keys: NDArray[Any]) -> list[slice]:
    """The longest stretches of equal neighbours."""
    edges = [0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1), len(keys)]
    return [slice(first, last) for first, last in pairwise(edges)]


def blocks(sweep: "Sweep") -> Iterator[Block]:
    ranges = [f"{name} {_between(values, 'from')}" for name, values in sweep.axes.items()]
    both = ", up and then down" if sweep.back else ""
    yield Paragraph(f"{counted(sweep.period.size, 'run')} with {listed(ranges)}{both}.")
    yield from _default_starts(sweep)
    for part, way in _ways(sweep):
        caption = way and f"On the way {way}:"
        yield _along(part, caption) if len(sweep.axes) == 1 else _shares(part, caption)
    if sweep.back:
        yield Paragraph(_history(sweep))
    if sweep.marks:
        header = ["marked", *sweep.axes, "regime", "period", "exponent"]
        rows = [
            [
                name,
                *x.values.values(),
                x.regime,
                x.period if x.regime == "cycle" else None,
                _known(x.lyapunov),
            ]
            for name, x in sweep.marks.items()
        ]
        yield Table(header, rows)
    yield from map(Caveat, sweep.warnings)


def _default_starts(sweep: "Sweep") -> Iterator[Block]:
    model = sweep.model
    starts = zip(
        model.state_names, model.initial_names, initial_for(model, sweep.axes), strict=True
    )
    said = [
        f"{name} = {to_text(x)}"
        for state, name, x in starts
        if state in model.defaulted and name not in sweep.axes
    ]
    if said:
        yield Paragraph(f"By default, {listed(said if len(said) <= 6 else [*said[:5], 'so on'])}.")


def _along(sweep: "Sweep", caption: str) -> Table:
    """A row for each stretch of one regime; where chaos has many windows, they are merged."""
    ((name, values),) = sweep.axes.items()
    order = np.argsort(values, kind="stable")
    values, codes = values[order], sweep.fates.regime_codes[order]
    period, exponent = sweep.period[order], sweep.lyapunov[order]
    keys = codes + 8 * (np.nan_to_num(period) if sweep.model.kind == "map" else 0)
    parts = stretches(keys)
    if len(parts) > _MOST_STRETCHES:
        parts = _merged(parts, codes)
    rows = []
    for part in parts:
        counts = _counts(codes[part])
        kinds = [REGIMES[code] for code in np.argsort(-counts, kind="stable") if counts[code]]
        words = kinds[0] + (f", with some {listed(kinds[1:])}" if kinds[1:] else "")
        cycles = period[part][codes[part] == Regime.CYCLE]
        rows.append(
            [
                _between(values[part], digits=5),
                words,
                _between(cycles),
                _between(exponent[part], digits=3),
            ]
        )
    return Table([name, "regime", "period", "exponent"], rows, caption)


def _merged(parts: Sequence[slice], codes: NDArray[np.int8]) -> list[slice]:
    """Join neighbours, until few are left, wherever both are short or chaotic."""
    least = 1.0
    while len(parts) > _MOST_STRETCHES:
        joined = [parts[0]]
        for part in parts[1:]:
            last = joined[-1]
            brief = [
                x.stop - x.start <= least or (codes[x] == Regime.CHAOS).any() for x in (last, part)
            ]
            if all(brief):
                joined[-1] = slice(last.start, part.stop)
            else:
                joined.append(part)
        parts, least = joined, max(2 * least, len(codes) / 400)
    return list(parts)


def _shares(sweep: "Sweep", caption: str) -> Table:
    codes, rows = sweep.fates.regime_codes, []
    counts = _counts(codes)
    for code in [*range(1, len(REGIMES)), 0]:
        if counts[code]:
            here = codes == code
            periods = _between(sweep.period[here]) if code == Regime.CYCLE else None
            exponents = _between(sweep.lyapunov[here], digits=3)
            rows.append(
                [
                    REGIMES[code],
                    f"{counts[code]:,}",
                    _share(counts[code] / codes.size),
                    periods,
                    exponents,
                ]
            )
    return Table(["regime", "runs", "share", "period", "exponent"], rows, caption)


def findings(sweep: "Sweep") -> list[str]:
    fates = sweep.fates
    codes = np.where(fates.reason_codes == Reason.HETEROCLINIC, _HETEROCLINIC, fates.regime_codes)
    counts, names = _counts(codes), listed(list(sweep.axes))
    seen = [regime for regime in NOUNS if counts[regime]]
    if not seen:
        return []
    if len(seen) == 1:
        ranges = listed([f"{x} {_between(values, 'from')}" for x, values in sweep.axes.items()])
        where = "at every value tried"
        if counts[Regime.UNDECIDED]:
            where = (
                f"in {_share(counts[seen[0]] / codes.size)} of the runs, and undecided in the rest"
            )
        said = [f"With {ranges}, the outcome is {NOUNS[seen[0]]} {where}."]
    elif len(sweep.axes) == 1:
        said = [_succession(names, sweep.axes[names], codes)]
    else:
        shares = [f"{NOUNS[regime]} in {_share(counts[regime] / codes.size)}" for regime in seen]
        said = [f"Over this range of {names}, the outcome is {listed(shares)} of the runs."]
    return [*said, _history(sweep)] if sweep.back else said


def _succession(name: str, values: Floats, codes: NDArray[np.int8]) -> str:
    """Where each regime first appears, and where one of them returns to stay."""
    order = [i for i in np.argsort(values, kind="stable") if codes[i] in NOUNS]
    # On a fine grid, what holds at one value alone is the border between two regimes.
    counts = _counts(codes)
    lasting = [i for i in order if counts[codes[i]] > 1]
    if len(codes) > 50 and len(set(codes[lasting])) > 1:
        order = lasting
    values, codes = values[order], codes[order]
    firsts = sorted(np.unique(codes, return_index=True)[1])

    def onset(i: int) -> str:
        """Undecided runs, or a coarse grid, may leave much room for it."""
        before, after = rounded(values[i - 1], 3), rounded(values[i], 3)
        is_vague = before != after and values[i] - values[i - 1] > 0.05 * np.ptp(values)
        return (
            f"between {name} = {before} and {after}" if is_vague else f"at about {name} = {after}"
        )

    later = [f"{NOUNS[codes[i]]} {onset(i)}" for i in firsts[1:]]
    said = f"As {name} rises from {rounded(values[0], 3)}, the model turns from {NOUNS[codes[0]]}"
    said += f" to {listed(later)}."
    last = stretches(codes)[-1].start
    # A brief last stretch may be only a window, and chaos is full of them.
    if last in firsts or codes[last] == Regime.CHAOS or last > 0.95 * len(codes):
        return said
    return f"{said} It returns to {NOUNS[codes[last]]} {onset(last)}."


def _history(sweep: "Sweep") -> str:
    name, values = next(iter(sweep.axes.items()))
    order = np.argsort(values, kind="stable")
    both = sweep.bistable.reshape(len(values), -1)[order].max(axis=1)
    spans = [_between(values[order][part], "from") for part in stretches(both) if both[part][0]]
    if not spans and all(
        (way.fates.regime_codes == Regime.EXTINCT).all() for way, _ in _ways(sweep)
    ):
        return (
            f"It died out at the first {name} and never recovered, so this cannot show hysteresis. "
            "Start the range where it persists."
        )
    if not spans:
        return "The way down retraces the way up: no hysteresis was found."
    spans = spans if len(spans) <= 4 else [*spans[:3], f"in {len(spans) - 3} more stretches"]
    return f"The outcome depends on history with {name} {listed(spans)}: the ways up and down part."


def warnings(sweep: "Sweep") -> list[str]:
    said = [
        _warning(part, Reason(int(code)), way)
        for part, way in _ways(sweep)
        for code in np.flatnonzero(_counts(part.fates.reason_codes))
        if code
    ]
    repeats = sweep.model.autonomous or is_strobed(sweep.model, sweep.axes)
    return said if repeats else [*said, APERIODIC]


def _warning(sweep: "Sweep", reason: Reason, way: str) -> str:
    here = sweep.fates.reason_codes == reason
    count, place = int(here.sum()), np.unravel_index(here.argmax(), here.shape)
    point = [
        f"{x} = {rounded(v[i], 6)}" for (x, v), i in zip(sweep.axes.items(), place, strict=True)
    ]
    others = f" The same holds for {counted(count - 1, 'more run')}." if count > 1 else ""
    verdict = (
        f"{REGIMES[int(sweep.fates.regime_codes[place])]}, because "
        if reason < Reason.NUDGED
        else ""
    )
    where = f"{', '.join(point)}{way and f' on the way {way}'}"
    return f"The run at {where}: {verdict}{REASONS[reason]}.{others}"


def _ways(sweep: "Sweep") -> list[tuple["Sweep", str]]:
    return [(sweep, "up"), (sweep.back, "down")] if sweep.back else [(sweep, "")]


def _counts(codes: NDArray[np.int8]) -> NDArray[np.intp]:
    return np.array(
        [np.count_nonzero(codes == code) for code in range(max(len(Reason), len(Regime)))]
    )


def _between(values: Floats, opening: str = "", digits: int = 4) -> str:
    """`2 to 3`, `from 2 to 3`, or for one value `2` and `at 2`."""
    known = values[~np.isnan(values)]
    if not known.size:
        return ""
    low, high = rounded(known.min(), digits), rounded(known.max(), digits)
    return (
        f"{opening and 'at'} {low}".lstrip()
        if low == high
        else f"{opening} {low} to {high}".lstrip()
    )


def _share(share: float) -> str:
    return f"{rounded(100 * share, 2 if share < 0.99 else 6)}%"


def _known(value: float) -> float | None:
    return None if np.isnan(value) else value
