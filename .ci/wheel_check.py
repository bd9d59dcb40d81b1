"""Build the wheel, install it alone outside the checkout, and use it as a new user would."""

import json
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MODEL = "dN/dt = r N (1 - N/K) - a N P/(1 + N); dP/dt = P (0.5 N/(1 + N) - m); r=1; a=1; K=3; m=0.2"

with tempfile.TemporaryDirectory() as folder:

    def run(*command):
        return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout

    run(sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT)
    venv.create(Path(folder, "env"), with_pip=True)
    programs = Path(folder, "env", "Scripts" if sys.platform == "win32" else "bin")
    (wheel,) = Path(folder).glob("*.whl")
    run(programs / "python", "-m", "pip", "install", "-q", "-c", ROOT / "constraints.txt", wheel)

    answer = json.loads(run(programs / "isocline", "analyze", MODEL, "--json", "-o", "report.html"))
    report = Path(folder, "report.html").read_text(encoding="utf-8")
    assert answer["failures"] == {}, answer["failures"]
    assert answer["equilibria"]["complete"]
    assert len(answer["equilibria"]["equilibria"]) == 3
    assert "<figure>" in report
    assert "could not be drawn" not in report
    assert b"ricker" in run(programs / "isocline", "models")
print("The wheel works outside the checkout.")
