"""Unaided bifurcation diagrams against AUTO, which is given its start and its settings.

AUTO comes from xpplab. Its time covers the runs that give the same points: the branch from its
start, a switch at each branch point, and the cycles from each Hopf point. Isocline's time is that
of a first call on a model that it has not seen, so it includes compiling the model, finding all
branches, checking them, and the runs that say what each tipping point does.
"""

import re
import time
from dataclasses import dataclass

import xpplab

import isocline as ic

REPEATS = 3
TOLERANCES = {"epsl": 1e-9, "epsu": 1e-9, "epss": 1e-8, "dsmin": 1e-8}
KINDS = {
    "LP": ("fold", "cycle-fold"),
    "BP": ("transcritical", "pitchfork"),
    "HB": ("hopf",),
    "PD": ("period-doubling",),
}


@dataclass(frozen=True)
class Case:
    title: str
    rates: dict[str, str]
    values: dict[str, float]
    """The first is varied, and stands where AUTO starts."""
    span: tuple[float, float]
    start: dict[str, float]
    step: float = 0.05


CASES = (
    Case(
        "Spruce budworm",
        {"u": "r*u*(1-u/q)-u^2/(1+u^2)"},
        {"r": 0.1, "q": 10},
        (0.1, 0.8),
        {"u": 0.1},
    ),
    Case(
        "Grazed vegetation",
        {"v": "v*(1-v/10)-c*v^2/(v^2+h^2)"},
        {"c": 0.5, "h": 0.8},
        (0.5, 3.5),
        {"v": 9.5},
    ),
    Case(
        "Rosenzweig-MacArthur",
        {"x": "x*(1-x/k)-x*y/(1+x)", "y": "y*(0.5*x/(1+x)-m)"},
        {"k": 0.2, "m": 0.2},
        (0.2, 5),
        {"x": 0.2, "y": 0},
    ),
    Case(
        "Bazykin",
        {"x": "x-x*y/(1+a*x)-0.01*x^2", "y": "-y+x*y/(1+a*x)-d*y^2"},
        {"a": 0.05, "d": 0.3},
        (0.05, 0.9),
        {"x": 1.4, "y": 1.05},
        step=0.5,
    ),
    Case(
        "Holling-Tanner",
        {"x": "x*(1-x)-x*y/(d+x)", "y": "s*y*(1-y/x)"},
        {"s": 0.05, "d": 0.1},
        (0.05, 0.5),
        {"x": 0.27, "y": 0.27},
    ),
    Case(
        "Epidemic with treatment",
        {"s": "1-0.1*s-b*s*i", "i": "b*s*i-0.5*i-c*i/(1+4*i)"},
        {"b": 0.05, "c": 2},
        (0.05, 0.4),
        {"s": 10, "i": 0},
    ),
    Case(
        "Food chain",
        {
            "x": "x*(1-x)-5*x*y/(1+b*x)",
            "y": "5*x*y/(1+b*x)-0.1*y*z/(1+2*y)-0.4*y",
            "z": "0.1*y*z/(1+2*y)-0.01*z",
        },
        {"b": 2},
        (2, 2.35),
        {"x": 0.75, "y": 0.125, "z": 13.75},
        step=0.5,
    ),
)


def run_auto(case: Case) -> tuple[float, list[tuple[str, float]]]:
    lines = [f"{name}'={rate}" for name, rate in case.rates.items()]
    lines += [f"par {name}={value}" for name, value in case.values.items()]
    lines += [f"init {name}={value}" for name, value in case.start.items()]
    auto = xpplab.Model.from_text("\n".join([*lines, "done", ""])).auto
    low, high = case.span
    settings = {"parmin": low, "parmax": high, "ds": 0.01, "dsmax": case.step, "nmax": 400}
    settings |= {"ntst": 40, "normmax": 1e3, **TOLERANCES}
    began = time.perf_counter()
    steady = auto.equilibria(next(iter(case.values)), **settings)
    for hopf in steady.special("HB"):
        if min(hopf.u0.values()) >= 0:
            auto.continue_from(hopf, "periodic", **settings)
    seconds = time.perf_counter() - began
    points = [p for p in auto.diagram.special() if min(p.umin.values()) > -1e-7]
    return seconds, [(p.type, p.value) for p in points if p.type in KINDS and low < p.value < high]


def run_isocline(case: Case, repeat: int) -> tuple[float, "ic.Bifurcations"]:
    lines = [f"{name}' = {rate}" for name, rate in case.rates.items()]
    lines += [f"{name} = {value}" for name, value in case.values.items()]
    # New names for the states each time, so that nothing compiled or solved before is used.
    text = re.sub(rf"\b({'|'.join(case.rates)})\b", rf"\g<1>{repeat}", "\n".join(lines))
    model = ic.model(text)
    began = time.perf_counter()
    diagram = ic.bifurcations(model, {next(iter(case.values)): case.span})
    return time.perf_counter() - began, diagram


def miss(diagram: "ic.Bifurcations", kind: str, value: float) -> float:
    """How far, relatively, the nearest point of that kind is from AUTO's."""
    ours = [x for p in diagram.points if p.kind in KINDS[kind] for x in p.parameters.values()]
    return min((abs(x / value - 1) for x in ours), default=float("inf"))


def main() -> None:
    run_isocline(CASES[2], REPEATS)  # Loads the libraries.
    print("| model | AUTO's points | Isocline's | largest difference | AUTO | Isocline | ratio |")
    print("|---|---|---|---|---|---|---|")
    for case in CASES:
        theirs, points = min(run_auto(case) for _ in range(REPEATS))
        ours, diagram = min((run_isocline(case, k) for k in range(REPEATS)), key=lambda run: run[0])
        difference = max(miss(diagram, *point) for point in points)
        kinds = " ".join(kind for kind, _ in points)
        print(
            f"| {case.title} | {kinds} | {len(diagram.points)} | {difference:.0e} "
            f"| {theirs:.3f} s | {ours:.3f} s | {ours / theirs:.1f} |"
        )


if __name__ == "__main__":
    main()
