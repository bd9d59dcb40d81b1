import subprocess
import sys
import time

import numpy as np
import pytest
import xarray as xr

import isocline as ic
from isocline.cli import main


def answer(isocline, *arguments):
    return isocline("sweep", *arguments, "--json").json


def test_two_axes_with_a_mark_and_a_spectrum(isocline):
    axes = ["--vary", "L=3:75:3:log", "--vary", "b=0.5,3.4"]
    found = answer(isocline, "hassell", *axes, "--mark", "potato beetle: L=75, b=3.4", "--spectrum")
    assert found["axes"]["L"] == pytest.approx([3, 15, 75])
    assert found["period"] == [[1, 1], [1, 1], [1, 2]]
    assert np.shape(found["spectrum"]) == (3, 2, 1)
    assert found["marks"]["potato beetle"]["regime"] == "cycle"


def test_hysteresis_and_sections(isocline):
    found = answer(isocline, "spruce-budworm", "--vary", "r=0.3:0.7:3", "--hysteresis")
    assert found["bistable"] == [False, True, False]
    found = answer(isocline, "hastings-powell", "--vary", "b1=3", "--section", "y = 0.1")
    assert found["samples"]["y"][0] == pytest.approx([0.1] * 64)


def test_warnings_go_to_standard_error(isocline):
    printed = isocline("sweep", "tent-map", "--vary", "r=1.5:2:2")
    assert "chaos" in printed.out
    assert "rounding" in printed.err


def test_a_killed_sweep_resumes_and_leaves_only_its_file(tmp_path):
    path = tmp_path / "chart.nc"
    command = ["sweep", "hassell", "--vary", "L=2:200:250", "--vary", "b=1:12:200"]
    command += ["--until", "2000", "--threads", "1", "-o", str(path)]
    script = "import sys, isocline.cli; isocline.cli.main(sys.argv[1:])"
    done = tmp_path / "chart.nc.partial" / "done.npy"
    with subprocess.Popen([sys.executable, "-c", script, *command]) as process:
        while process.poll() is None and not (
            done.with_name("sweep.json").exists() and np.load(done).any()
        ):
            time.sleep(0.005)
        process.kill()
    assert not path.exists()
    assert not np.load(done).all()
    assert main([*command, "--resume"]) == 0
    assert list(tmp_path.iterdir()) == [path]
    whole = ic.sweep("hassell", {"L": (2, 200, 250), "b": (1, 12, 200)}, until=2000)
    with xr.open_dataset(path) as saved:
        xr.testing.assert_identical(saved, whole.to_xarray())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--vary", "r=0:1:5:log"], "above 0"),
        (["--vary", "r=1:2:3", "--vary", "r=1:2:4"], "twice"),
        (["--mark", "r=2"], "LABEL:NAME=VALUE"),
        (["--figure", "pie", "-o", "pie.png"], "orbit-diagram"),
        (["--figure", "section"], "needs -o"),
        (["--resume"], "-o FILE"),
    ],
)
def test_refusals(isocline, arguments, message):
    assert isocline("sweep", "ricker", *arguments).code == 2
    assert message in isocline.err


@pytest.mark.parametrize(
    ("figure", "axes", "message"),
    [
        ("regime-chart", [], "--vary twice"),
        ("exponent-chart", ["r=1:2:3", "K=5"], "--vary twice"),
        ("exponent-chart", ["r=1:2:3", "K=5:6:1"], "--vary twice"),
        ("orbit-diagram", ["r=1:2", "K=1,2"], "one --vary"),
        ("hysteresis", ["r"], "--hysteresis"),
    ],
)
def test_a_figure_that_cannot_apply_is_refused_first(isocline, tmp_path, figure, axes, message):
    asked = [f"--vary={axis}" for axis in axes]
    run = isocline("sweep", "ricker", *asked, "--figure", figure, "-o", str(tmp_path / "a.png"))
    assert (run.code, run.out) == (2, "")
    assert message in isocline.err
    assert not list(tmp_path.iterdir())


def test_a_figure_that_only_the_runs_rule_out_says_where_they_are(isocline, tmp_path):
    asked = ["x[t+1] = r*x; r = 2", "--vary", "r=2:3:3", "-o", str(tmp_path / "a.png")]
    assert isocline("sweep", *asked, "--figure", "section").code == 2
    assert "a.png.partial; --resume" in isocline.err
    assert isocline("sweep", *asked, "--resume").code == 0
    assert [path.name for path in tmp_path.iterdir()] == ["a.png"]
