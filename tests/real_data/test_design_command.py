import json

import numpy as np
import pytest
from scipy import stats
from support import command, write

from empirics import Empirical, design_from_experiment, evaluate

# Carson, Mitchell, Hanemann, Kopp, Presser and Ruud (1992), as given in the R package DCchoice.
CARSON = "price,yes,asked\n10,178,264\n30,138,267\n60,129,255\n120,88,257\n"


def designed(*flags):
    result = command("design", *flags, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def test_carsons_experiment(tmp_path):
    file = write(tmp_path, {"carson.csv": CARSON})
    flags = "--experiment", file, "--accepted", "yes", "--offered", "asked", "--high", 250
    one = designed(*flags, "--levels", 1)
    assert one["guarantee"] == pytest.approx(88 / 257, abs=1e-8)
    assert "taken as true" in one["notes"][0]
    assert designed(*flags, "--levels", 2)["guarantee"] >= 0.439124 - 5e-7
    tested = designed(*flags, "--prices", "10,30,60,120")
    assert tested["guarantee"] == pytest.approx(0.396947, abs=5e-7)
    cautious = designed(*flags, "--levels", 1, "--confidence", 0.95)
    bound = stats.binomtest(88, 257, alternative="greater").proportion_ci(1 - 0.05 / 4).low
    assert cautious["guarantee"] == pytest.approx(bound, abs=1e-8)
    assert "assumed share" in command("design", *flags, "--levels", 1).stdout


def test_people_and_counts_agree_and_rising_shares_get_a_note():
    people = {"price": [5, 5, 5, 5, 8, 8, 8, 8], "accepted": [1, 1, 0, 0, 1, 1, 1, 0]}
    counts = {"price": [8, 5], "accepted": [3, 2], "n": [4, 4]}
    first = design_from_experiment(people, high=10, levels=1)
    second = design_from_experiment(counts, offered="n", high=10, levels=1)
    assert first.design.guarantee == second.design.guarantee == 0.75
    assert "rises with the price (from 5 to 8)" in first.notes[-1]


def test_the_simultaneous_bounds_hold_as_often_as_stated():
    truth, prices = Empirical([1, 2, 3, 4]), np.array([2, 3, 4])
    rng, shares = np.random.default_rng(0), np.array([0.75, 0.5, 0.25])
    held = []
    for _ in range(150):
        test = {"price": prices, "accepted": rng.binomial(60, shares), "n": [60] * 3}
        result = design_from_experiment(test, offered="n", high=4, prices=[1, 2], confidence=0.8)
        held.append((result.table["assumed_share"] <= shares).all())
        if held[-1]:
            assert evaluate(result.design.menu, truth).ratio >= result.design.guarantee - 1e-9
    assert 0.8 <= np.mean(held) < 1


def test_a_menu_from_flags():
    found = designed("--low", 25, "--high", 100, "--levels", 2)
    assert found["prices"] == [25, 50]
    assert found["probabilities"] == pytest.approx([2 / 3, 1 / 3])
    assert found["worst_case"]["value"] == pytest.approx(1 / 3, abs=1e-6)
    assert found["lotteries"][1]["payment"] == pytest.approx(100 / 3)
    assert designed("--mean", 1, "--std", 1, "--levels", 1)["guarantee"] == pytest.approx(
        0.1705, abs=5e-5
    )
    both = designed("--mean", 0.5, "--quantile", "0.4:0.6", "--quantile", "0.6:0.5", "--levels", 1)
    assert both["guarantee"] >= 0.5 - 1e-9
    text = command("design", "--mean", 0.5, "--levels", "inf").stdout
    assert all(part in text for part in ("0.499022", "0.5 to 1", "As lotteries", "Worst case"))
    assert "just below 0.4" in command("design", "--mean", 0.5, "--prices", 0.4).stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--mean 45 --levels 2", "cannot exceed high"),
        ("--mean 0.5", "--levels 2"),
        ("--mean 0.5 --levels 0", "positive integer"),
        ("--levels 2", "say what is known"),
        ("--quantile 0.4 --levels 2", "40:0.6"),
        ("--std 1 --levels 2", "need --mean"),
        ("--mean 0.5 --confidence 0.9 --levels 2", "need --experiment"),
        ("--mean 0.2 --exact --low 0.5 --levels 2", "contradict"),
        ("--experiment none.csv --levels 2", "needs --high"),
        ("--experiment none.csv --high 1 --levels 2", "none.csv"),
    ],
)
def test_bad_input_gets_one_message(flags, message):
    result = command("design", *flags.split())
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert result.stderr.count("\n") == 1
