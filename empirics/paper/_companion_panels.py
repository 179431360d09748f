"""The companion's panels, in the paper's order, for its figures and for their audit."""

import pandas as pd


def companion_panels(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each panel's rows, by its title: α = β first, then by β, then by ξ."""
    table = table.sort_values(["alpha", "levels"])
    symmetric = table["family"] == "symmetric Beta"
    found = {"α = β": table[symmetric]} if symmetric.any() else {}
    for _, rows in table[~symmetric].groupby(["beta", table["share"].fillna(0)]):
        beta, share = rows["beta"].iloc[0], rows["share"].iloc[0]
        found[f"β = {beta:g}" + (f", ξ = {share:g}" if pd.notna(share) else "")] = rows
    return found
