"""Two prices for a mean and a deviation, against nature and the general search."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from robust_mechanisms import Mean, MeanDeviation, design, worst_case
from robust_mechanisms._interpolation import design_nearby

parts = st.floats(0.01, 0.99) | st.floats(-4, -1).map(lambda power: 10**power)


@settings(max_examples=10)
@given(parts, parts, st.sampled_from([1.0, 1e-6, 37.3]))
def test_nature_confirms_it_and_the_search_finds_no_better(mean, spread, high):
    mean, deviation = mean * high, 2 * spread * mean * (1 - mean) * high
    found = design_nearby(MeanDeviation(np.array([mean]), deviation, high), 2)
    known = MeanDeviation(mean, deviation, high)
    assert worst_case(found.menu[0], known).value == pytest.approx(found.guarantee[0], abs=1e-7)
    assert design(known, 2, method="numerical").guarantee <= found.guarantee[0] + 1e-7
    assert design(known, 2).guarantee == pytest.approx(found.guarantee[0], abs=2e-6)


@pytest.mark.parametrize("levels", [2, 3])
def test_knowing_the_deviation_too_never_lowers_the_guarantee(levels):
    with_deviation = design(MeanDeviation(0.0677807, 0.0889364), levels)
    assert with_deviation.guarantee >= design(Mean(0.0677807), 2).guarantee - 1e-7
