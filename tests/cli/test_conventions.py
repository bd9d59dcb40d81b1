"""What holds for every command."""

import subprocess
import sys

import pytest

import isocline as ic
from isocline.cli.app import COMMANDS


@pytest.mark.parametrize("command", COMMANDS)
def test_help(isocline, command):
    assert isocline(command, "--help").code == 0
    assert "--set" in isocline.out


def test_help_imports_no_mathematics():
    program = (
        "import sys; from isocline.cli import main; main(['--help'])\n"
        "sys.exit(bool({'numpy', 'sympy', 'scipy', 'matplotlib', 'lark'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True).returncode == 0


def test_set_reaches_parameters_and_initial_values(isocline):
    answer = isocline("simulate", "logistic", "--set", "N(0)=5", "--set", "r=0", "--json").json
    assert answer["format"] == 1
    assert set(answer["states"]["N"]) == {5}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["equilibria", "dN/dt = rN"], "model:1:9: 'rN' has no value"),
        (["equilibria", "missing.model"], "not a file"),
        (["equilibria", "dN/dt = r N"], "r has no value"),
        (["equilibria", "logistic", "--set", "K"], "NAME=VALUE"),
        (["equilibria", "logistic", "--set", "k=1"], "no parameter"),
        (["equilibria", "logistic", "-o", "out.docx"], ".csv"),
        (["equilibria", "logistic", "-o", "no/such/out.csv"], "does not exist"),
        (["analyze", "logistic", "--set", "N(0)=-1"], "outside its domain"),
        (["analyze", "logistic", "--only", "equilibra"], "Did you mean equilibria?"),
        (["analyze", "logistic", "--noise", "normal"], "without data"),
        (["analyse", "logistic"], "analyze"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(isocline, arguments, words):
    assert (isocline(*arguments).code, isocline.out) == (2, "")
    assert words in isocline.err


def test_a_fault_exits_with_1_and_leaves_the_old_file(isocline, tmp_path, monkeypatch):
    def broken(table, path):
        path.write_text("half")
        raise RuntimeError("on purpose")

    monkeypatch.delenv("ISOCLINE_DEBUG", raising=False)
    monkeypatch.setattr("isocline.results.files.write_csv", broken)
    (tmp_path / "out.csv").write_text("earlier")
    assert isocline("equilibria", "logistic", "-o", tmp_path / "out.csv").code == 1
    assert "on purpose" in isocline.err
    assert "Traceback" not in isocline.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("ending", "start"),
    [
        (".png", b"\x89PNG"),
        (".pdf", b"%PDF"),
        (".svg", b"<svg"),
        (".html", b"<!DOCTYPE html>"),
        (".csv", b"N,stability"),
        (".json", b'{"format": 1'),
    ],
)
def test_the_ending_picks_the_format(isocline, tmp_path, ending, start):
    assert isocline("equilibria", "logistic", "-o", tmp_path / f"out{ending}").code == 0
    assert (tmp_path / f"out{ending}").read_bytes().startswith(start)


def test_the_catalogue_is_listed_and_copied(isocline, tmp_path):
    names = {entry["name"] for entry in isocline("models", "--json").json["models"]}
    assert {"spruce-budworm", "ricker", "logistic-map", "hassell", "sir", "seir"} < names
    isocline("models", "ricker", "--set", "r=3", "-o", tmp_path / "mine.model")
    assert ic.model(tmp_path / "mine.model") == ic.model("ricker").set(r=3)


def test_ctrl_c_says_so(isocline, monkeypatch):
    def interrupt(source):
        raise KeyboardInterrupt

    monkeypatch.setattr("isocline.modelling.load", interrupt)
    assert isocline("equilibria", "logistic").code == 130
    assert isocline.err == "Interrupted.\n"
