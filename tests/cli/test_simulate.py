import pandas as pd
import pytest
import xarray as xr

LOGISTIC = "dN/dt = r*N*(1 - N/K); r = 0.6 in [0.2, 1]; K = 1000; N(0) = 200"


def test_json(isocline):
    answer = isocline("simulate", LOGISTIC, "--until", 10, "--points", 3, "--json").json
    assert answer["t"] == [0, 5, 10]
    assert answer["states"]["N"] == pytest.approx([200, 833.9252302012, 990.1823335417], rel=1e-9)


def test_a_blow_up_is_an_answer_with_a_warning(isocline):
    run = isocline("simulate", "N' = N^2; N(0) = 1", "--until", 2)
    assert run.code == 0
    assert "infinite near t = 1." in run.err


def test_euler(isocline):
    options = ["--until", 2, "--method", "euler", "--step", 1, "--json"]
    assert isocline("simulate", LOGISTIC, *options).json["states"]["N"] == pytest.approx(
        [200, 296, 421.0304]
    )


def test_grids_go_to_files(isocline, tmp_path):
    options = ["--vary", "r", "--vary", "N(0)=1,2", "--vary", "K=10:30:3", "--points", 4]
    for name in ("runs.csv", "runs.nc"):
        assert isocline("simulate", LOGISTIC, *options, "-o", tmp_path / name).code == 0
    table = pd.read_csv(tmp_path / "runs.csv")
    grid = xr.load_dataset(tmp_path / "runs.nc")
    assert dict(grid.sizes) == {"r": 5, "N(0)": 2, "K": 3, "t": 4}
    assert table["N"].to_numpy() == pytest.approx(grid["N"].to_numpy().ravel())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--until", "-1"], "later than the start"),
        (["--until", "nan"], "must be a number"),
        (["--vary", "K"], "has no range"),
        (["--vary", "K=1,x"], "not a finite number"),
        (["--vary", "K=1,2", "--vary", "K=3"], "twice"),
        (["--vary", "K=1:2:1e14"], "memory"),
    ],
)
def test_bad_input(isocline, options, cause):
    run = isocline("simulate", LOGISTIC, *options)
    assert run.code == 2
    assert cause in run.err
