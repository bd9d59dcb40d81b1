"""The same idea has the same name, meaning and refusal in every analysis."""

import math
from functools import partial

import pytest

import isocline as ic

BUDGETED = [ic.analyze, ic.bifurcations, ic.theory, partial(ic.check, conserved="N")]


@pytest.mark.parametrize("analysis", BUDGETED)
@pytest.mark.parametrize("budget", [0, -1, math.nan, math.inf, "long"])
def test_a_budget_must_be_a_positive_time(analysis, budget):
    with pytest.raises(ic.InputError, match="budget must be a positive number of seconds"):
        analysis("logistic", budget=budget)


@pytest.mark.parametrize(
    "ask",
    [
        lambda: ic.analyze("logistic", only="cycles, equilibira"),
        lambda: ic.theory("logistic", only=["r0,equilibira"]),
    ],
)
def test_a_misspelt_name_is_refused_with_the_likely_one(ask):
    with pytest.raises(ic.InputError, match=r"'equilibira' is not a \w+.\nDid you mean equilibria"):
        ask()
