"""Trajectories of .ode and SBML files beside those of XPPAUT and libRoadRunner.

    python benchmarks/formats.py [SBML_FOLDER] [--ode FOLDER] [--each]

Needs the program xppaut, whose Debian package has the examples, and the `bench` extra. Each file
that is read is also written again, and the peer must give the same run from what was written.
"""

import argparse
import re
import shutil
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import isocline as ic

EXAMPLES = Path("/usr/share/doc/xppaut/examples/ode")
# XPPAUT keeps its output in single precision.
ODE_TOLERANCE, SBML_TOLERANCE = 1e-5, 1e-6
POINTS = 41


def distance(ours, theirs):
    """The largest error of any column, relative to that column's size."""
    if ours.shape != theirs.shape:
        return np.inf
    size = np.maximum(abs(theirs).max(axis=0), 1e-9 * abs(theirs).max() + 1e-300)
    return float((abs(ours - theirs) / size).max())


def run_xppaut(text, model, length, method, folder):
    """The states, at tolerances that make the file's own method and step irrelevant."""
    options = f"total={length},trans={float(model.start)},nout=1,bound=1e30,maxstor=100000"
    every = 100 if method == "cvode" and model.kind == "flow" else 1  # It gives up on long strides.
    if model.kind == "flow":
        options += f",meth={method},dt={length / (POINTS - 1) / every},toler=1e-12,atoler=1e-12"
    body = re.split(r"(?im)^\s*d(?:one)?\s*$", text)[0]
    # With named sets it would run each of them instead.
    body = re.sub(r"(?im)^(only .*|set [^}]*})", "", body)
    (folder / "run.ode").write_text(f"{body}\n@ {options}\ndone\n")
    (folder / "output.dat").unlink(missing_ok=True)
    subprocess.run(["xppaut", "run.ode", "-silent"], cwd=folder, capture_output=True, timeout=60)
    return np.loadtxt(folder / "output.dat", ndmin=2)[::every, 1 : 1 + len(model.states)]


def compare_ode(path, model, folder):
    """Over the file's own span, or where nearby runs part, over as much of it as they agree on."""
    start, length = float(model.start), model.until - float(model.start)
    length = min(length, 1000) if model.kind == "map" else length
    points = POINTS if model.kind == "flow" else None

    def run(subject, rtol):
        found = ic.simulate(subject, start + length, points=points, rtol=rtol)
        return np.column_stack([found[name] for name in model.state_names]), found.stops

    nudged = zip(model.initial_names, model.initial_state, strict=True)
    nearby = model.set({name: x * (1 + 1e-12) for name, x in nudged})
    for _ in range(12):
        (ours, stops), (other, other_stops) = run(model, 1e-12), run(nearby, 1e-11)
        if not (stops or other_stops) and abs(ours).max() < 1e20 and distance(ours, other) < 1e-6:
            break
        length = length / 2 if points else length // 2
    ic.convert(model, folder / "again.ode")
    texts = [x.read_text(errors="replace") for x in (path, folder / "again.ode")]
    for method in ("83dp", "cvode"):  # The first fails on stiff models.
        errors = [distance(ours, run_xppaut(text, model, length, method, folder)) for text in texts]
        if max(errors) < ODE_TOLERANCE:
            break
    return *errors, length / (model.until - start)


def compare_sbml(path, model, folder):
    import roadrunner

    ours = ic.simulate(model, points=POINTS)
    ic.convert(model, folder / "again.xml")
    errors = []
    for file in (path, folder / "again.xml"):
        peer = roadrunner.RoadRunner(str(file))
        peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-12, 1e-16
        species = peer.model.getFloatingSpeciesIds() + peer.model.getBoundarySpeciesIds()
        amounts = [x for x in species if peer.getHasOnlySubstanceUnits(x)]
        known = {*species, *peer.model.getGlobalParameterIds(), *peer.model.getCompartmentIds()}
        names = [x for x in (*model.state_names, *model.quantities) if x in known]
        columns = [f"[{x}]" if x in species and x not in amounts else x for x in names]
        theirs = np.array(peer.simulate(0, ours.t[-1], POINTS, columns))
        errors.append(distance(np.column_stack([ours[x] for x in names]), theirs))
    return *errors, 1.0


def survey(title, paths, compare, tolerance, each):
    rows, refusals = [], Counter()
    for path in paths:
        try:
            model = ic.model(path)
        except ic.NotationError as error:
            refusals[error.cause] += 1
            if each:
                print(f"{path.name}:{error.place and error.place.line}: {error.cause}")
            continue
        with tempfile.TemporaryDirectory() as folder:
            try:
                rows.append((path.name, *compare(path, model, Path(folder))))
            except (OSError, ValueError, ic.IsoclineError) as error:
                print(f"{path.name}: not compared: {error}")
                rows.append((path.name, np.inf, np.inf, 0.0))
        if each:
            print("{}: {:.1e}, written again {:.1e}, over {:.0%} of the span".format(*rows[-1]))
    good = [row for row in rows if row[1] < tolerance and row[2] < tolerance]
    worst = max((max(row[1:3]) for row in good), default=np.nan)
    print(f"\n| {title} | files |\n|---|---|")
    print(f"| match to {tolerance:g}, read and written (worst {worst:.1e}) | {len(good)} |")
    print(f"| of those, over a part of the span | {sum(row[3] < 1 for row in good)} |")
    differing = [row[0] for row in rows if row not in good]
    print(f"| differ {' '.join(differing)} | {len(differing)} |")
    for cause, count in refusals.most_common():
        print(f"| refused: {cause} | {count} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sbml", nargs="?", type=Path)
    parser.add_argument("--ode", type=Path, default=EXAMPLES)
    parser.add_argument("--each", action="store_true", help="print a line for each file")
    asked = parser.parse_args()
    if shutil.which("xppaut") and (files := sorted(asked.ode.glob("*.ode"))):
        survey("XPPAUT", files, compare_ode, ODE_TOLERANCE, asked.each)
    else:
        print("XPPAUT is left out: the program or its files are missing.")
    if asked.sbml:
        files = sorted([*asked.sbml.glob("*.xml"), *asked.sbml.glob("*.sbml")])
        survey("libRoadRunner", files, compare_sbml, SBML_TOLERANCE, asked.each)
