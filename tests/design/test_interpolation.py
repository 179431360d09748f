"""Interpolated menus for a batch of nearly equal sets."""

import numpy as np
import pytest
from engine.direct import confirmed, sign

from robust_mechanisms import Mean, MeanDeviation, MeanVariance, design
from robust_mechanisms._interpolation import design_nearby


@pytest.mark.parametrize(
    ("build", "values", "levels", "goal"),
    [
        (lambda x: Mean(x), [0.38, 0.41, 0.47, 1e-4, 1.0], 3, {}),
        (lambda x: Mean(x, exact=True), [0.38, 0.41], 2, {"objective": "regret"}),
        (lambda x: MeanVariance(3, 3 * np.array(x)), [1.7, 2.0, 0.0], 2, {}),
        (lambda x: MeanDeviation(0.5, x), [0.1, 0.2], 1, {}),
        (lambda x: Mean(x), [0.57, 0.2, 0.6], 3, {"cost": 0.3}),
    ],
)
def test_each_menu_has_its_guarantee_and_nearly_that_of_design(build, values, levels, goal):
    goal = {"objective": "ratio"} | goal
    batch = design_nearby(build(values), levels, **goal)
    for row, value in enumerate(values):
        known, guarantee = build(value), batch.guarantee[row]
        assert guarantee == pytest.approx(design(known, levels, **goal).guarantee, abs=1e-6)
        if value:
            assert sign(goal) * (confirmed(batch.menu[row], known, **goal) - guarantee) > -1e-8
        alone = design_nearby(build([value]), levels, **goal)
        assert alone.guarantee[0] == guarantee
        assert alone.menu[0].lotteries() == batch.menu[row].lotteries()


def test_a_change_of_branch_is_not_interpolated_across():
    # The best second price jumps across the mean at 0.49025, where there is a formula to compare.
    means = np.array([0.47, 0.4902, 0.4903, 0.5])
    formula = design(Mean(means), 2)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("robust_mechanisms._interpolation.formula", lambda *_: None)
        nearby = design_nearby(Mean(means), 2)
    assert nearby.method == "price search"
    assert nearby.guarantee == pytest.approx(formula.guarantee, abs=1e-6)
    assert nearby.menu.prices == pytest.approx(formula.menu.prices, abs=1e-5)
