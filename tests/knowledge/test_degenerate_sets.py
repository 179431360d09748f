"""Sets that leave nature almost no choice, or just fail to leave her any."""

import math

import numpy as np
import pytest
from engine.direct import confirmed

from robust_mechanisms import (
    ContradictionError,
    Mean,
    Menu,
    Quantile,
    Segment,
    Support,
    design,
    worst_case,
)

# Each is satisfiable up to an excess of 0, and no further.
TIGHT = [
    lambda excess: Mean(0.24 - excess, exact=True) & Quantile(0.4, 0.6),
    lambda excess: Mean(0.65 + excess) & Segment([(0, 0.3)], 0.5),
    lambda excess: Segment([(0, 0.3)], 0.5 + excess) & Quantile(0.6, 0.5),
    lambda excess: Mean(0.3 - excess, exact=True) & Mean(0.3),
]


@pytest.mark.parametrize("tight", TIGHT)
@pytest.mark.parametrize("excess", [1e-9, 1e-10, 1e-11, 1e-12])
def test_a_contradiction_below_the_solvers_tolerance_is_refused(tight, excess):
    with pytest.raises(ContradictionError):
        worst_case(Menu([0.2]), tight(excess))
    confirmed(Menu([0.2]), tight(-excess))


@pytest.mark.parametrize("tight", TIGHT)
def test_a_rounding_error_is_no_contradiction(tight):
    exact = confirmed(Menu([0.2]), tight(0.0))
    assert confirmed(Menu([0.2]), tight(1e-15)) == pytest.approx(exact)


@pytest.mark.parametrize(("levels", "objective"), [(1, "regret"), (math.inf, "ratio")])
def test_a_share_of_buyers_at_exactly_zero(levels, objective):
    # The other half must be at 1, so the price 1 loses nothing.
    best = design(Segment([(0, 0)], 0.5) & Mean(0.5), levels, objective=objective)
    assert best.guarantee == pytest.approx(float(objective == "ratio"), abs=1e-12)


@pytest.mark.parametrize("known", [Mean(1), Mean(0.24001, exact=True) & Quantile(0.4, 0.6)])
def test_any_number_of_levels_is_as_good_as_one_price(known):
    one, endless = (design(known, n, objective="regret").guarantee for n in (1, math.inf))
    assert endless <= one + 1e-12


def test_bands_guard_against_valuations_far_from_any_price():
    # Nature can put 54% of buyers at 0.7157, above every price and on no breakpoint.
    known = Quantile(0.65, 0.54) & Mean(0.49, exact=True) & Support(0.225)
    best = design(known, math.inf, objective="regret", gap=1e-4)
    assert confirmed(best.menu, known, objective="regret") == pytest.approx(best.guarantee)
    spread = design(known, prices=np.linspace(0.61, 0.65, 9), objective="regret")
    assert best.guarantee < spread.guarantee
