"""What a report opens on: the ranking of a study's mechanisms, and a few sentences about it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from empirics.figures import (
    EXACT_TIE,
    Ratios,
    Standings,
    caption,
    listed,
    symbol,
    value_text,
    varying,
)

_MOST_RIVALS = 2


def ranking(ratios: Ratios) -> pd.DataFrame:
    """As text, the best mean first. A rank is one more than the number that are clearly ahead."""
    overall, cells = _overall(ratios), ratios.by_cell
    ranks = 1 + overall.beats[0].sum(axis=0)
    rows = []
    for place in np.argsort(-overall.ratio[0], kind="stable"):
        wins, broken = cells.winner == place, ratios.broken[:, place]
        broken = broken[~np.isnan(broken)]
        rows.append(
            {
                "rank": f"{ranks[place]}{'=' * int(np.sum(ranks == ranks[place]) > 1)}",
                "mechanism": ratios.mechanisms[place],
                "mean ratio": f"{overall.ratio[0, place]:.3f}",
                "worst ratio": f"{ratios.ratio[:, place].min():.3f}",
                "wins": _percent(wins.mean()),
                "certain wins": _percent(np.mean(wins & cells.certain)),
                "ties": _percent(np.mean(cells.leaders[:, place] & ~wins)),
                "guarantee broken": _percent(broken.mean()) if len(broken) else "no guarantee",
                "worst at": _where(ratios, ratios.ratio[:, place].argmin()),
            }
        )
    idle = {"worst at": len(ratios.cells) == 1, "certain wins": not ratios.has_ranges}
    return pd.DataFrame(rows).drop(columns=[name for name in idle if idle[name]])


def ranking_guide(ratios: Ratios) -> str:
    text = (
        "The ratio is a mechanism's revenue as a share of the best posted price's. A cell is one "
        "true distribution and what the seller knows of it; each counts equally. A mechanism wins "
        "a cell if it beats all others there, and ties if it shares the lead. "
    )
    if ratios.has_ranges:
        text += "A win is certain if it holds whichever of its equally robust menus each offers. "
    if ratios.replicated:
        return text + "A difference within its 95% Monte Carlo interval is a tie."
    return text + f"The ratios are exact, so only a difference below {EXACT_TIE:f} is a tie."


def sentences(ratios: Ratios) -> list[str]:
    if ratios.cells.empty:
        return ["No cell has a result for every mechanism, so there is no ranking."]
    found = [_best(ratios), *_rivals(ratios), *_certainty(ratios)]
    found += [*_safest(ratios), *_guarantees(ratios)]
    if ratios.unranked:
        found.append(f"Not ranked, having failed in most cells: {listed(ratios.unranked)}.")
    if ratios.left_out:
        found.append(f"This leaves out {counted(ratios.left_out, 'cell')} with a failed row.")
    return found


def _overall(ratios: Ratios) -> Standings:
    return ratios.standings(np.zeros(len(ratios.cells), dtype=np.intp))


def _best(ratios: Ratios) -> str:
    overall, count = _overall(ratios), len(ratios.cells)
    ratio, names = overall.ratio[0], ratios.mechanisms
    first, *others = np.argsort(-ratio, kind="stable")
    earns = f"{ratio[first]:.1%} of the best posted price's revenue"
    earns += f", on average over {count:,} cells" * (count > 1)
    if not others:
        return f"{names[first]} earns {earns}."
    if tied := [names[place] for place in others if overall.leaders[0, place]]:
        within = ", within Monte Carlo error" * ratios.replicated
        return f"{listed([names[first], *tied])} tie for first place{within}, with {earns}."
    lead = f"{_points(overall.lead[0])} ahead of {names[others[0]]}"
    text = f"{names[first]} does best: it earns {earns}, {lead}."
    if count > 1:
        wins = int(np.sum(ratios.by_cell.winner == first))
        text += f" It wins {'all' if wins == count else f'{wins:,}' if wins else 'none'} of them."
    return text


def _rivals(ratios: Ratios) -> Iterator[str]:
    """Where the best mechanism stops winning."""
    cells, first = ratios.by_cell, _overall(ratios).ratio[0].argmax()
    wins = np.bincount(cells.winner[cells.winner >= 0], minlength=len(ratios.mechanisms))
    wins[first] = 0
    for rival in np.argsort(-wins, kind="stable")[: min(_MOST_RIVALS, np.count_nonzero(wins))]:
        won = cells.winner == rival
        ahead = np.where(won, ratios.ratio[:, rival] - ratios.ratio[:, first], 0)
        yield (
            f"{ratios.mechanisms[rival]} wins {counted(wins[rival], 'cell')}"
            f"{_confined(ratios, won)}. It is {'up to ' * int(wins[rival] > 1)}"
            f"{_points(ahead.max())} ahead of {ratios.mechanisms[first]}, at "
            f"{_where(ratios, ahead.argmax())}."
        )


def _certainty(ratios: Ratios) -> Iterator[str]:
    """How many wins do not depend on the choice among equally robust menus."""
    cells = ratios.by_cell
    wins, certain = int(np.sum(cells.winner >= 0)), int(cells.certain.sum())
    if not (ratios.has_ranges and wins and len(ratios.mechanisms) > 1):
        return
    if certain == wins:
        yield "Every win is certain: it holds whichever of the equally robust menus are offered."
        return
    overlap = "the ranges of equally robust menus overlap, so the choice of menu can decide."
    if not certain:
        yield f"No win is certain: {overlap}"
        return
    each = np.bincount(cells.winner[cells.certain])
    most_first = np.argsort(-each, kind="stable")[: np.count_nonzero(each)]
    whose = listed([f"{each[place]:,} for {ratios.mechanisms[place]}" for place in most_first])
    yield (
        f"Of the {wins:,} wins, {certain:,} {'is' if certain == 1 else 'are'} certain: {whose}. "
        f"Elsewhere {overlap}"
    )


def _safest(ratios: Ratios) -> Iterator[str]:
    if len(ratios.cells) == 1:
        return
    at = ratios.ratio.argmin(axis=0), np.arange(len(ratios.mechanisms))
    worst, margin = ratios.ratio[at], ratios.margin(ratios.column("ratio_se"))[at]
    best = worst.argmax()
    # In one cell the two face the same samples. In two cells, their errors at most add up.
    paired = ratios.by_cell.margin[at[0], at[1], best]
    reach = np.maximum(np.where(at[0] == at[0][best], paired, margin + margin[best]), EXACT_TIE)
    names = [ratios.mechanisms[place] for place in np.flatnonzero(worst[best] - worst <= reach)]
    if len(names) > 1:
        yield f"{listed(names)} tie for the highest minimum, with {worst[best]:.1%}."
    else:
        whose = "has the highest minimum over the cells:" if len(worst) > 1 else "earns at worst"
        yield f"{names[0]} {whose} {worst[best]:.1%}, at {_where(ratios, at[0][best])}."


def _guarantees(ratios: Ratios) -> Iterator[str]:
    if np.isnan(ratios.broken).all():
        return
    broken = np.nan_to_num(ratios.broken)
    if not broken.any():
        yield "No guarantee was broken."
        return
    cells = broken.max(axis=1) > 0
    text = f"A guarantee was broken in {counted(cells.sum(), 'cell')}{_confined(ratios, cells)}."
    cell, place = np.unravel_index(broken.argmax(), broken.shape)
    if ratios.replicated:
        text += (
            f" That of {ratios.mechanisms[place]} broke most often: in "
            f"{_percent(broken.max())} of the replications at {_where(ratios, cell)}."
        )
    else:
        short = np.where(broken > 0, ratios.column("guarantee") - ratios.ratio, 0)
        cell, place = np.unravel_index(short.argmax(), short.shape)
        text += (
            f" {ratios.mechanisms[place]} fell furthest short, by {_points(short.max())} at "
            f"{_where(ratios, cell)}."
        )
    yield text


def _confined(ratios: Ratios, chosen: NDArray[np.bool_]) -> str:
    """Such as `, all with α ≤ 2`: the one condition that fits these cells and the fewest others."""
    found = {0.8: ""}  # a condition that most cells meet says little
    for name in varying(ratios.cells) if chosen.sum() > 1 else ():
        every = ratios.cells[name]
        these = every[chosen]
        if these.isna().any():
            continue
        low, high = these.min(), these.max()
        if low == high:
            condition = f"= {value_text(low)}"
        elif isinstance(low, str):
            continue
        elif low == every.min():
            condition = f"≤ {value_text(high)}"
        elif high == every.max():
            condition = f"≥ {value_text(low)}"
        else:
            condition = f"from {value_text(low)} to {value_text(high)}"
        found.setdefault(every.between(low, high).mean(), f", all with {symbol(name)} {condition}")
    return found[min(found)]


def _where(ratios: Ratios, cell: int | np.intp) -> str:
    return caption(ratios.cells[varying(ratios.cells) or ["family"]].iloc[int(cell)])


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * int(number != 1)}"


def _points(difference: float) -> str:
    return f"{100 * difference:{'.1f' if difference >= 0.001 else '.1g'}} points"


def _percent(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    if share in (0, 1) or 0.01 <= share <= 0.99:
        return f"{share:.0%}"
    return "<1%" if share < 0.5 else ">99%"
