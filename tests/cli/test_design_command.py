import json
import math

import numpy as np
import pytest
from scipy import stats
from support import command, write

from empirics import DataError, Empirical, design_from_experiment, evaluate
from robust_mechanisms import ContradictionError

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


def test_carsons_refusals(tmp_path):
    file = write(tmp_path, {"carson.csv": CARSON})
    flags = "--experiment", file, "--accepted", "yes", "--offered", "asked", "--high", 250
    one = designed(*flags, "--levels", 1, "--two-sided")
    assert [*one["prices"], one["guarantee"]] == pytest.approx([120, 120 / 250], abs=1e-8)
    assert designed(*flags, "--levels", 2, "--two-sided")["guarantee"] >= 0.529791 - 5e-7
    assert (
        "--two-sided refusals count too, and the guarantee is 0.48."
        in command("design", *flags, "--levels", 1).stderr
    )
    cautious = designed(*flags, "--levels", 1, "--two-sided", "--confidence", 0.95)["experiment"][0]
    bounds = stats.binomtest(178, 264).proportion_ci(1 - 0.05 / 4)
    assert (cautious["assumed_share"], cautious["assumed_at_most"]) == pytest.approx(bounds)
    shaped = command("design", *flags, "--levels", 1, "--two-sided", "--shape", "mhr")
    assert shaped.returncode == 2
    assert "Leave out --shape, or allow for sampling error with --confidence 0.95" in shaped.stderr


def test_rising_shares_are_pooled_or_found_impossible():
    test = {"price": [0, 1, 2, 3], "accepted": [9, 20, 210, 10], "n": [10, 100, 300, 100]}
    options = {"offered": "n", "high": 4, "levels": 1, "two_sided": True}
    pooled = design_from_experiment(test, **options)
    assert pooled.band["at_most"].tolist() == pytest.approx([1, 230 / 400, 230 / 400, 0.1])
    assert pooled.design.guarantee == pytest.approx(2 / 3)
    assert "isotonic" in pooled.notes[-1]
    with pytest.raises(ContradictionError, match=r"No falling.* accept 1, but .* accept 2"):
        design_from_experiment(test, confidence=0.95, **options)


def test_no_price_is_advised_where_nothing_is_guaranteed():
    test = {"price": [1, 1], "accepted": [1, 0]}
    found = design_from_experiment(test, high=math.inf, shape="mhr", levels=1)
    assert found.recommendation.startswith("This evidence guarantees no share")
    assert "the guarantee is 0.85" in found.notes[-1]


def test_shares_alone_support_no_confidence(tmp_path):
    file = write(tmp_path, {"ab.csv": "price,conversion\n10,62%\n20,41%\n"})
    flags = "--experiment", file, "--share", "conversion", "--high", 25, "--levels", 1
    assert designed(*flags)["guarantee"] == pytest.approx(0.41)
    assert "nan" not in command("design", *flags).stdout
    assert "with --offered" in command("design", *flags, "--confidence", 0.9).stderr
    with pytest.raises(DataError, match="with `offered`"):
        design_from_experiment(file, share="conversion", high=25, levels=1, confidence=0.9)


@pytest.mark.parametrize(
    ("text", "flags"),
    [("$5,$10\n1,1\n1,0\n", "--ladder"), ("price,accepted,no\n5,2,0\n10,1,1\n", "--refused no")],
)
def test_the_flags_of_the_layouts(tmp_path, text, flags):
    file = write(tmp_path, {"test.csv": text})
    found = designed("--experiment", file, *flags.split(), "--high", 10, "--levels", 1)
    assert [row["share"] for row in found["experiment"]] == [1, 0.5]


def test_people_and_counts_agree_and_rising_shares_get_a_note():
    people = {"price": [5, 5, 5, 5, 8, 8, 8, 8], "accepted": [1, 1, 0, 0, 1, 1, 1, 0]}
    counts = {"price": [8, 5], "accepted": [3, 2], "n": [4, 4]}
    first = design_from_experiment(people, high=10, levels=1)
    second = design_from_experiment(counts, offered="n", high=10, levels=1)
    assert first.design.guarantee == second.design.guarantee == 0.75
    assert "rises with the price (from 5 to 8)" in first.notes[-1]


@pytest.mark.slow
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
    assert all(part in text for part in ("0.499021", "0.5 to 1", "As lotteries", "Worst case"))
    assert "just below 0.4" in command("design", "--mean", 0.5, "--prices", 0.4).stdout


@pytest.mark.parametrize(
    ("flags", "guarantee"),
    [  # from independent grid programmes
        ("--mean 0.5 --std 0.2 --high 1 --levels 1", 0.44389),
        ("--mean 0.5 --std 0.2 --low 0 --levels 1", 0.44389),
        ("--mean 0.5 --deviation 0.15 --levels 1", 0.53050),
        ("--mean 0.4 --demand 0.7:0-0.1 --levels 1", 0.31337),
        ("--mean 0.4 --demand 0.7:-1e-1 --levels 1", 0.31337),
        ("--demand 1:0.45-0.55 --shape mhr --high 10 --levels 1", 0.82624),
        ("--demand 2:0.7 --demand 4:0.35 --shape regular --high 10 --levels 1", 0.89271),
    ],
)
def test_the_flags_for_each_kind_of_knowledge(flags, guarantee):
    assert designed(*flags.split())["guarantee"] == pytest.approx(guarantee, abs=5e-4)


def test_a_continuous_worst_case():
    """Allouah, Bahamou and Besbes give e·q·ln(1/q) for a large share q."""
    flags = "--demand", "1:0.8", "--shape", "mhr", "--high", "inf", "--levels", 1
    found = designed(*flags)
    assert found["guarantee"] == pytest.approx(math.e * 0.8 * math.log(1 / 0.8), abs=1e-6)
    worst = found["worst_case"]
    assert np.interp(1, worst["valuations"], np.log(worst["shares"])) == pytest.approx(
        math.log(0.8)
    )
    assert "continuous demand curve" in command("design", *flags).stdout


def test_high_with_std_is_used_and_says_so(tmp_path):
    flags = "design", "--mean", 0.5, "--std", 0.2, "--levels", 1
    assert "--high bounds the valuations too" in command(*flags, "--high", 1).stderr
    assert command(*flags, "--high", "inf").stdout == command(*flags).stdout
    assert command(*flags, "--out", tmp_path).returncode == 0
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--mean 45 --levels 2", "--mean cannot exceed --high"),
        ("--mean 45 --levels 2", "(got --mean 45.0, --high 1.0)"),
        ("--mean 0.5 --levels 2 --objective weighted", "--objective weighted needs --alpha"),
        ("--demand 1:0.5 --high inf --levels 1", "--high must be finite unless a shape"),
        ("--mean 0.5 --levels 2 --gap 0", "--gap must be"),
        ("--demand 0.4:60 --levels 2", "0.6 for 60%"),
        ("--demand 0.4:0.7-0.5 --levels 2", "lower one first"),
        ("--demand 0.4:- --levels 2", "40:0.5-0.7"),
        ("--demand 4:0.5 --levels 2", "--demand 4:0.5: prices must lie"),
        ("--demand 0.4:0.5 --shape convex --levels 2", "--shape must be regular or mhr"),
        ("--deviation 0.1 --levels 2", "need --mean"),
        ("--sample a.csv --experiment b.csv --levels 2", "not both"),
        ("--sample a.csv --low 0 --levels 2", "either --sample or --low"),
        ("--sample a.csv --two-sided --levels 2", "for --two-sided you need --experiment"),
        ("--experiment a.csv --column v --levels 2", "need --sample"),
        ("--sample a.csv --levels 2", "needs --high"),
        ("--sample a.csv --high 1 --confidence 95 --levels 2", "--confidence must be"),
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
