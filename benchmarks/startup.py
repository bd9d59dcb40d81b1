"""Whole processes, beside the imports that any Python tool for this work must pay for."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MODEL = "dN/dt = r N (1 - N/K) - a N P/(1 + N); dP/dt = P (0.5 N/(1 + N) - m); r=1; a=1; K=3; m=0.2"
ISOCLINE = str(Path(sys.executable).with_name("isocline"))
STACK = "sympy, scipy.optimize, matplotlib.pyplot"
REPORT = ["-o", "report.html"]
CASES = [
    ("`--help`", ["--help"], "numpy", 3),
    ("`equilibria`, planar flow", ["equilibria", MODEL], "sympy", 3),
    (
        "report of equilibria and time course",
        ["analyze", MODEL, "--only", "equilibria,simulate", *REPORT],
        STACK,
        5,
    ),
    ("full report", ["analyze", MODEL, *REPORT], STACK, 10),
    ("full report, with a range", ["analyze", "rosenzweig-macarthur", *REPORT], STACK, 10),
    ("full report, Ricker map", ["analyze", "ricker", *REPORT], STACK, 10),
]
ROUNDS = 5


def measure(command, folder):
    """Seconds, and the peak memory in MB of the largest process."""
    cached = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    began = time.perf_counter()
    process = subprocess.Popen(
        command, cwd=folder, env=cached, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {command}")
    return time.perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


print("| work | time | memory | beside importing | its time | ratio | target |")
print("|---|---|---|---|---|---|---|")
with tempfile.TemporaryDirectory() as folder:
    for name, arguments, modules, target in CASES:
        commands = [ISOCLINE, *arguments], [sys.executable, "-c", f"import {modules}"]
        _warm_up, *rounds = ([measure(c, folder) for c in commands] for _ in range(ROUNDS + 1))
        ours, theirs = (statistics.median(pair[k][0] for pair in rounds) for k in (0, 1))
        memory = max(pair[0][1] for pair in rounds)
        print(
            f"| {name} | {ours:.2f} s | {memory:.0f} MB | {modules} | {theirs:.2f} s "
            f"| {ours / theirs:.1f} | at most {target} |",
            flush=True,
        )
