import numpy as np
import pytest

import isocline as ic


@pytest.fixture
def counts(tmp_path):
    """Simulated logistic growth at two sites, one with a name that a spreadsheet would run."""
    random, lines = np.random.default_rng(0), ["Site;Year;Count"]
    for site, k in (("north", 400), ("=1+1", 900)):
        for t in range(15):
            count = k / (1 + 30 * np.exp(-0.6 * t)) * random.lognormal(0, 0.05)
            lines.append(f"{site};{2000 + t};{count:.2f}".replace(".", ","))
    path = tmp_path / "counts.csv"
    path.write_text("\n".join(lines))
    return str(path)


def test_json_and_the_saved_model(isocline, counts, tmp_path):
    saved = tmp_path / "fitted.model"
    options = ["--where", "site=north", "--fix", "r=0.6", "--forecast", 2016, "--bootstrap", 50]
    answer = isocline("fit", "logistic", counts, *options, "--json", "-o", saved).json
    assert {"rss", "log_likelihood", "aic"} < set(answer)
    assert (list(answer["estimates"]), answer["fixed"]) == (["K", "N(0)"], {"r": 0.6})
    assert answer["regimes"] == {"equilibrium": 1}
    assert answer["forecast"]["N"]["x"] == [2014, 2015, 2016]
    k = answer["estimates"]["K"]
    assert 360 < k["interval"][0] < k["value"] < k["interval"][1] < 440
    assert ic.model(saved).values == {"r": 0.6, "K": k["value"]}
    assert "t = 0 is Year 2000" in " ".join(saved.read_text().replace("#", "").split())


def test_groups_go_to_csv_with_their_text_inert(isocline, counts, tmp_path):
    table = tmp_path / "fits.csv"
    assert "2 series" in isocline("fit", "logistic", counts, "--by", "site", "-o", table).out
    labels = [line.split(",")[0] for line in table.read_text().splitlines()]
    assert labels == ["Site", "north", "'=1+1"]


@pytest.mark.parametrize("rows", [["--where", "site=north"], ["--by", "site"]])
def test_ranking(isocline, counts, tmp_path, rows):
    figure = tmp_path / "ranking.svg"
    answer = isocline("fit", "gompertz,logistic", counts, *rows, "--json", "-o", figure).json
    assert [entry["name"] for entry in answer["ranking"]] == ["logistic", "gompertz"]
    assert "<svg" in figure.read_text(encoding="utf-8")


def test_bad_input_and_the_data_file_is_never_overwritten(isocline, counts):
    assert isocline("fit", "logistic", counts, "--noise", "poisson").code == 2
    assert "whole counts" in isocline.err
    assert isocline("fit", "logistic", counts, "-o", counts).code == 2
    assert "holds the data" in isocline.err
