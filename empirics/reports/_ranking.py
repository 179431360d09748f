"""The table that ranks a study's mechanisms, and how to read it."""

import numpy as np
import pandas as pd

from empirics.figures import (
    EXACT_TIE,
    Outcomes,
)


def ranking(outcomes: Outcomes) -> pd.DataFrame:
    """As text, the best mean first. A rank is one more than the number that are clearly ahead."""
    overall, cells = outcomes.overall, outcomes.by_cell
    ranks = 1 + overall.beats[0].sum(axis=0)
    rows = []
    for place in np.argsort(-overall.ratio[0], kind="stable"):
        wins, broken = cells.winner == place, outcomes.broken[:, place]
        broken = broken[~np.isnan(broken)]
        shared = np.sum(ranks == ranks[place]) > 1
        rows.append(
            {
                "rank": f"{ranks[place]}{'=' if shared else ''}",
                "mechanism": outcomes.mechanisms[place],
                "mean ratio": f"{overall.ratio[0, place]:.3f}",
                "worst ratio": f"{outcomes.ratio[:, place].min():.3f}",
                "wins": share_text(wins.mean()),
                "certain wins": share_text(np.mean(wins & cells.certain)),
                "ties": share_text(np.mean(cells.leaders[:, place] & ~wins)),
                "guarantee broken": share_text(broken.mean()) if len(broken) else "no guarantee",
                "worst at": outcomes.cell_caption(outcomes.ratio[:, place].argmin()),
            }
        )
    idle = {"worst at": len(outcomes.cells) == 1, "certain wins": not outcomes.has_ranges}
    return pd.DataFrame(rows).drop(columns=[name for name in idle if idle[name]])


def ranking_guide(outcomes: Outcomes) -> str:
    text = (
        "The ratio is a mechanism's revenue as a share of the best posted price's. A cell is one "
        "true distribution and what the seller knows of it; each counts equally. A mechanism wins "
        "a cell if it beats all others there, and ties if it shares the lead. "
    )
    if outcomes.has_ranges:
        text += "A win is certain if it holds whichever of its equally robust menus each offers. "
    if outcomes.replicated:
        return text + "A difference within its 95% Monte Carlo interval is a tie."
    return text + f"The ratios are exact, so only a difference below {EXACT_TIE:f} is a tie."


def share_text(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    if share in (0, 1) or 0.01 <= share <= 0.99:
        return f"{share:.0%}"
    return "<1%" if share < 0.5 else ">99%"
