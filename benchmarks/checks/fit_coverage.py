"""Do 95% intervals cover the truth? Each case fits 500 simulated data sets, with no guess.

    python benchmarks/checks/fit_coverage.py [DATA_SETS]

The exit code is 1 if any share is outside 92% to 98%.
"""

import sys

import numpy as np
import pandas as pd

import isocline as ic

SETS = int(sys.argv[1]) if len(sys.argv) > 1 else 500
LOGISTIC = "N' = r*N*(1 - N/K)", {"r": 0.5, "K": 400, "N(0)": 10}
PREDATION = (
    "N' = N*(a - b*P); P' = P*(c*N - d)",
    {"a": 0.55, "b": 0.028, "c": 0.024, "d": 0.8, "N(0)": 34, "P(0)": 6},
)
EPIDEMIC = "S' = -b*S*I; I' = b*S*I - g*I", {"b": 0.0022, "g": 0.45, "S(0)": 762, "I(0)": 2}
SPARSE = "N' = r*N; r = 0 in [-1, 1]", {"r": -0.1, "N(0)": 8}
RICKER = "N[t+1] = N*exp(r*(1 - N/K))", {"r": 2.7, "K": 100}
NOISES = {
    "normal": lambda random, mean: random.normal(mean, 12),
    "lognormal": lambda random, mean: mean * random.lognormal(0, 0.2, mean.shape),
    "poisson": lambda random, mean: random.poisson(mean),
    "negbin": lambda random, mean: random.negative_binomial(12, 12 / (12 + mean)),
}


def runs(case, noise, points, observed, random):
    """Fits to data sets that share their times, and the curve that they were drawn about."""
    model = ic.model(case[0])
    run = ic.simulate(model.set(case[1]), until=points + 2, points=points + 3)
    counts = {x: NOISES[noise](random, np.tile(run[x][:points], SETS)) for x in observed}
    labels = {"set": np.repeat(range(SETS), points), "t": np.tile(run.t[:points], SETS)}
    return ic.fit(model, pd.DataFrame(labels | counts), by="set", noise=noise), run


def chaos(random):
    text, truth = RICKER
    sizes = [np.full(SETS, 50.0)]
    for _ in range(39):
        growth = truth["r"] * (1 - sizes[-1] / truth["K"])
        sizes.append(NOISES["lognormal"](random, sizes[-1] * np.exp(growth)))
    for series in np.transpose(sizes):
        yield ic.fit(text, {"t": range(40), "N": series}, one_step=True, noise="lognormal")


def covers(ends, truth):
    return ends[0] <= truth <= ends[1]


def profile_shares(fits, truth):
    hits = np.array([[covers(fit[name].interval, x) for name, x in truth.items()] for fit in fits])
    return dict(zip(truth, hits.sum(axis=0) / SETS, strict=True))


def band_shares(fits, run, noise, random):
    """Of the true curve, and of a new observation, three steps past the data."""
    truth, hits = run["N"][-1], []
    for fit in fits:
        band, new = fit.predict([run.t[-1]])["N"], NOISES[noise](random, np.array(truth))
        hits.append([covers(band.confidence[:, 0], truth), covers(band.prediction[:, 0], new)])
    return dict(zip(["confidence band", "prediction band"], np.sum(hits, 0) / SETS, strict=True))


def cases(random):
    for noise in NOISES:
        fits, run = runs(LOGISTIC, noise, 20, ["N"], random)
        bands = band_shares(fits, run, noise, random) if noise == "lognormal" else {}
        yield f"logistic, 20 counts, {noise}", profile_shares(fits, LOGISTIC[1]) | bands
    fits, _ = runs(EPIDEMIC, "poisson", 15, ["I"], random)
    yield "SIR, 15 counts of I alone, poisson", profile_shares(fits, EPIDEMIC[1])
    fits, _ = runs(PREDATION, "lognormal", 21, ["N", "P"], random)
    yield "predator and prey, 21 counts of each, lognormal", profile_shares(fits, PREDATION[1])
    yield "chaotic Ricker, 40 counts, one step ahead", profile_shares(chaos(random), RICKER[1])
    fits, _ = runs(SPARSE, "negbin", 30, ["N"], random)
    yield "decline, 30 counts with many zeros, negbin", profile_shares(fits, SPARSE[1])


def main():
    print(f"| case | share of {SETS} intervals that hold the truth |\n|---|---|")
    shares = []
    for name, found in cases(np.random.default_rng(0)):
        print(f"| {name} | {', '.join(f'{k} {x:.1%}' for k, x in found.items())} |", flush=True)
        shares += found.values()
    return int(not all(0.92 <= share <= 0.98 for share in shares))


if __name__ == "__main__":
    sys.exit(main())
