"""A table's columns are known by name and role, wherever they stand."""

import pandas as pd
import pytest

from empirics import Study, read_results, run_study
from empirics.studies import columns_of, setting_columns

GRID = {"name": "beta", "parameters": {"alpha": [1, 2, 3], "beta": [1, 2]}}
SETTINGS = {"family", "alpha", "beta", "summary", "share", "price", "confidence"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("roles")
    run_study(Study(families=[GRID], summaries=["mean"]), out=out)
    return out


def with_own_columns(table):
    own = table.assign(gain=table.ratio - table.guarantee, centre=table.alpha / table.beta + 0.1)
    own["centre"] += table.alpha
    return own.assign(note="mine", menus=[[1, 2]] * len(table))


def inserted_first(table):
    table.insert(1, "gain", table.ratio - table.guarantee)
    return table


CHANGES = {
    "as it is": lambda table: table,
    "sorted": lambda table: table.sort_index(axis=1),
    "moved": lambda table: table[[*table.columns.drop("alpha"), "alpha"]],
    "added to": with_own_columns,
    "added to and sorted": lambda table: with_own_columns(table).sort_index(axis=1),
    "inserted into": inserted_first,
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("reader", ["read_results", "pandas"])
def test_the_settings_survive_a_change_of_columns(folder, reader, change):
    plain = reader == "pandas"
    table = pd.read_csv(folder / "results.csv") if plain else read_results(folder).table
    changed = CHANGES[change](table)
    assert set(setting_columns(changed)) == SETTINGS
    assert set(columns_of(changed, "market")) == {"family", "alpha", "beta"}


def test_a_renamed_parameter_is_still_a_setting(folder):
    table = read_results(folder).table.rename(columns={"alpha": "shape"})
    assert set(columns_of(table, "market")) == {"family", "shape", "beta"}
