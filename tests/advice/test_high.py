"""The upper bound that a user gives."""

import pytest

from empirics import DataError, compare, design_from_experiment, design_from_sample


@pytest.mark.parametrize("high", [0, -1, "100"])
def test_one_that_is_not_positive_is_a_data_error_as_released(high):
    for call in (
        lambda: compare([1, 2], high=high),
        lambda: design_from_sample([1, 2], high=high, levels=1),
        lambda: design_from_experiment({"price": [1], "accepted": [1]}, high=high, levels=1),
    ):
        with pytest.raises(DataError, match="must be a positive number"):
            call()
