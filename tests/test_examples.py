"""Every example in the manual runs, and prints what the manual shows."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import isocline as ic

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NUMBER = re.compile(r"-?\d+(?:,\d{3})*\.?\d*(?:e-?\d+)?")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "MPLBACKEND": "agg", "PYTHONUTF8": "1"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, f"{command[-1]}\n{done.stderr}"
    return done.stdout + done.stderr


def same_line(shown, printed):
    """Estimates differ a little between processors; the other tests hold the digits."""
    if NUMBER.sub("#", shown).split() != NUMBER.sub("#", printed).split():
        return False
    ours, theirs = (
        [float(x.replace(",", "")) for x in NUMBER.findall(s)] for s in (shown, printed)
    )
    return ours == pytest.approx(theirs, rel=0.03, abs=1e-4)


@each_page
def test_models_are_read_and_links_lead_somewhere(page):
    for text in blocks(page, "model"):
        assert ic.model(text).states
    for target in re.findall(r"\]\((?!http)([\w./-]+\.\w+|\.\./\w+)[#)]", page.read_text("utf-8")):
        assert (page.parent / target).exists()


def test_the_manual_lists_the_whole_catalogue_and_api():
    def quoted(page):
        return set(re.findall(r"`([\w-]+)[`(]", (ROOT / "docs" / page).read_text("utf-8")))

    assert set(ic.models()) <= quoted("catalogue.md")
    assert set(ic.__all__) <= quoted("python.md")


@pytest.mark.examples
@each_page
def test_commands_and_programs(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    for session in blocks(page, "console"):
        for entry in re.split(r"^\$ ", session.replace("\\\n", ""), flags=re.M)[1:]:
            command, *shown = entry.splitlines()
            printed = run(["bash", "-o", "pipefail", "-c", command], tmp_path).splitlines()
            for line in (line for line in shown if line.strip(". ")):
                assert any(same_line(line, other) for other in printed), "\n".join([line, *printed])
    if programs := blocks(page, "python"):
        (tmp_path / "page.py").write_text("\n".join(programs), "utf-8")
        run([sys.executable, "page.py"], tmp_path)


@pytest.mark.examples
def test_the_notebook():
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=ROOT / "examples")
    shown = {
        kind for c in notebook.cells for o in c.get("outputs", ()) for kind in o.get("data", ())
    }
    assert {"image/png", "text/html"} <= shown
