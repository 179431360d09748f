import pytest
from support import command


@pytest.mark.parametrize("name", [[], ["advise"], ["design"], ["compare"]])
def test_a_flag_is_not_shown_with_a_value(name):
    shown = command(*name, "--help").stdout
    assert "--help" in shown
    assert "<bool>" not in shown
