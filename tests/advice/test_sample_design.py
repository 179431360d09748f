"""A menu from a sample's confidence band."""

import json
import logging
import math
import threading

import numpy as np
import pytest
from scipy import stats
from support import command, write

from empirics import DataError, Empirical, design_from_sample, evaluate
from empirics._common import progress
from empirics.sellers._confidence import local_level
from robust_mechanisms import ContradictionError

VALUES = np.random.default_rng(0).gamma(9, 5, 60).round(2)


def test_one_price_against_a_plain_search():
    """For the price p, nature holds demand at its floor there, and lifts it at a rival price."""
    ordered, size, high = np.sort(VALUES), len(VALUES), 300
    rank = np.arange(1, size + 1)
    low, top = stats.beta(rank, size + 1 - rank).interval(1 - local_level(size, 0.9))
    rivals = np.append(ordered, high)
    most = np.array([min(1 - low[ordered < rival], default=1) for rival in rivals])

    def guarantee(price):
        least = max(1 - top[ordered >= price])
        below = max(
            rival * share for rival, share in zip(np.minimum(rivals, price), most, strict=True)
        )
        above = max(rivals * np.minimum(most, least))
        return price * least / max(below, above)

    found = design_from_sample(VALUES, high=high, levels=1, confidence=0.9)
    best = max(ordered, key=guarantee)
    assert found.design.guarantee == pytest.approx(guarantee(best), abs=1e-7)
    assert found.design.menu.prices.tolist() == [best]
    earned = best * np.mean(best <= VALUES)
    assert found.ratio == pytest.approx(earned / max(v * np.mean(v <= VALUES) for v in VALUES))


@pytest.mark.parametrize(
    "truth", [stats.beta(2, 3, scale=10), stats.rv_discrete(values=([0, 4, 10], [0.3, 0.6, 0.1]))]
)
def test_the_guarantee_holds_whenever_the_band_does(truth):
    rng, held = np.random.default_rng(1), []
    for _ in range(15):
        found = design_from_sample(
            truth.rvs(size=40, random_state=rng), high=10, levels=1, confidence=0.7
        )
        share = truth.sf(np.nextafter(found.band["price"], -1)).round(12)
        held.append(((found.band["at_least"] <= share) & (share <= found.band["at_most"])).all())
        if held[-1]:
            assert evaluate(found.design.menu, truth).ratio >= found.design.guarantee - 1e-7
    assert sum(held) >= 8


def test_counts_stand_for_rows_and_the_worst_case_is_in_the_band():
    counted = design_from_sample([0, 4, 10], weight=[30, 60, 10], high=12, levels=2)
    listed = design_from_sample(np.repeat([0, 4, 10], [30, 60, 10]), high=12, levels=2)
    assert (counted.design.guarantee, counted.count) == (listed.design.guarantee, 100)
    worst = Empirical(counted.worst_case.valuations, counted.worst_case.probabilities)
    assert evaluate(counted.design.menu, worst).ratio == pytest.approx(
        counted.design.guarantee, abs=1e-6
    )
    for price, _, least, most in counted.band.to_numpy():
        assert least - 1e-7 <= worst.probabilities[worst.values >= price].sum() <= most + 1e-7


@pytest.mark.parametrize(
    "options", [{"weight": [0.5, 1.5]}, {"weight": [2, 3], "sampling_weights": True}]
)
def test_no_confidence_is_claimed_for_sampling_weights(options):
    with pytest.raises(DataError, match="sampling weights"):
        design_from_sample([1, 2], high=5, levels=1, **options)


def test_a_shape_does_without_an_upper_bound_unless_the_sample_rules_it_out():
    with pytest.raises(ValueError, match="high must be finite"):
        design_from_sample(VALUES, high=math.inf, levels=1)
    shaped = design_from_sample(VALUES, high=math.inf, levels=1, shape="mhr")
    assert shaped.design.guarantee > design_from_sample(VALUES, high=1e4, levels=1).design.guarantee
    assert "monotone hazard rate" in shaped.recommendation
    with pytest.raises(ContradictionError, match="leave out `shape`"):
        design_from_sample([1, 50, 100], weight=[500] * 3, high=100, levels=1, shape="mhr")


def test_the_command_and_its_page(tmp_path):
    file = write(tmp_path, {"v.csv": "<b>wtp\n" + "\n".join(map(str, VALUES))})
    flags = "design", "--sample", file, "--high", 300, "--levels", 1
    found = json.loads(command(*flags, "--json").stdout)
    expected = design_from_sample(VALUES, high=300, levels=1)
    assert (found["guarantee"], found["confidence"]) == (expected.design.guarantee, 0.95)
    assert (found["sample"]["count"], len(found["band"])) == (60, len(expected.band))
    text = command(*flags, "--out", tmp_path / "out").stdout
    assert text.endswith(f"Recommendation: {expected.recommendation}\n")
    assert f"Post the price {found['prices'][0]}. With 95% confidence" in text
    assert "Post the price" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_results_print_and_keep_the_users_text_as_text():
    found = design_from_sample({"<i>v": [1, 2, None]}, high=5, levels=1)
    assert str(found).startswith(found.recommendation + "\nNote: Left out 1 row")
    assert "&lt;i&gt;v" in found._repr_html_()


def test_only_long_work_reports_progress(monkeypatch, caplog):
    caplog.set_level(logging.INFO, "empirics")
    with progress.working("Quick"):
        pass
    monkeypatch.setattr(progress, "FIRST_REPORT", 0.01)
    with progress.working("Slow"):
        while not caplog.messages:
            threading.Event().wait(0.01)
    assert {message.split()[0] for message in caplog.messages} == {"Slow"}
