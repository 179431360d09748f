"""What a report opens on: the ranking of a study's mechanisms, and a few sentences about it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from empirics.report._contest import EXACT_TIE, Contest, Standings
from empirics.report._settings import caption, listed, symbol, value_text, varying

_MOST_RIVALS = 2


def ranking(contest: Contest) -> pd.DataFrame:
    """As text, the best mean first. A rank is one more than the number that are clearly ahead."""
    overall, cells = _overall(contest), contest.by_cell
    ranks = 1 + overall.beats[0].sum(axis=0)
    rows = []
    for place in np.argsort(-overall.ratio[0], kind="stable"):
        wins, broken = cells.winner == place, contest.broken[:, place]
        broken = broken[~np.isnan(broken)]
        rows.append(
            {
                "rank": f"{ranks[place]}{'=' * int(np.sum(ranks == ranks[place]) > 1)}",
                "mechanism": contest.mechanisms[place],
                "mean ratio": f"{overall.ratio[0, place]:.3f}",
                "worst ratio": f"{contest.ratio[:, place].min():.3f}",
                "wins": _percent(wins.mean()),
                "certain wins": _percent(np.mean(wins & cells.certain)),
                "ties": _percent(np.mean(cells.leaders[:, place] & ~wins)),
                "guarantee broken": _percent(broken.mean()) if len(broken) else "no guarantee",
                "worst at": _where(contest, contest.ratio[:, place].argmin()),
            }
        )
    idle = {"worst at": len(contest.cells) == 1, "certain wins": not contest.has_ranges}
    return pd.DataFrame(rows).drop(columns=[name for name in idle if idle[name]])


def ranking_guide(contest: Contest) -> str:
    text = (
        "The ratio is a mechanism's revenue as a share of the best posted price's. A cell is one "
        "true distribution and what the seller knows of it; each counts equally. A mechanism wins "
        "a cell if it beats all others there, and ties if it shares the lead. "
    )
    if contest.has_ranges:
        text += "A win is certain if it holds whichever of its equally robust menus each offers. "
    if contest.replicated:
        return text + "A difference within its 95% Monte Carlo interval is a tie."
    return text + f"The ratios are exact, so only a difference below {EXACT_TIE:f} is a tie."


def sentences(contest: Contest) -> list[str]:
    if contest.cells.empty:
        return ["No cell has a result for every mechanism, so there is no ranking."]
    found = [_best(contest), *_rivals(contest), *_certainty(contest)]
    found += [*_safest(contest), *_guarantees(contest)]
    if contest.unranked:
        found.append(f"Not ranked, having failed in most cells: {listed(contest.unranked)}.")
    if contest.left_out:
        found.append(f"This leaves out {counted(contest.left_out, 'cell')} with a failed row.")
    return found


def _overall(contest: Contest) -> Standings:
    return contest.standings(np.zeros(len(contest.cells), dtype=np.intp))


def _best(contest: Contest) -> str:
    overall, count = _overall(contest), len(contest.cells)
    ratio, names = overall.ratio[0], contest.mechanisms
    first, *others = np.argsort(-ratio, kind="stable")
    earns = f"{ratio[first]:.1%} of the best posted price's revenue"
    earns += f", on average over {count:,} cells" * (count > 1)
    if not others:
        return f"{names[first]} earns {earns}."
    if tied := [names[place] for place in others if overall.leaders[0, place]]:
        within = ", within Monte Carlo error" * contest.replicated
        return f"{listed([names[first], *tied])} tie for first place{within}, with {earns}."
    lead = f"{_points(overall.lead[0])} ahead of {names[others[0]]}"
    text = f"{names[first]} does best: it earns {earns}, {lead}."
    if count > 1:
        wins = int(np.sum(contest.by_cell.winner == first))
        text += f" It wins {'all' if wins == count else f'{wins:,}' if wins else 'none'} of them."
    return text


def _rivals(contest: Contest) -> Iterator[str]:
    """Where the best mechanism stops winning."""
    cells, first = contest.by_cell, _overall(contest).ratio[0].argmax()
    wins = np.bincount(cells.winner[cells.winner >= 0], minlength=len(contest.mechanisms))
    wins[first] = 0
    for rival in np.argsort(-wins, kind="stable")[: min(_MOST_RIVALS, np.count_nonzero(wins))]:
        won = cells.winner == rival
        ahead = np.where(won, contest.ratio[:, rival] - contest.ratio[:, first], 0)
        yield (
            f"{contest.mechanisms[rival]} wins {counted(wins[rival], 'cell')}"
            f"{_confined(contest, won)}. It is {'up to ' * int(wins[rival] > 1)}"
            f"{_points(ahead.max())} ahead of {contest.mechanisms[first]}, at "
            f"{_where(contest, ahead.argmax())}."
        )


def _certainty(contest: Contest) -> Iterator[str]:
    """How many wins do not depend on the choice among equally robust menus."""
    cells = contest.by_cell
    wins, certain = int(np.sum(cells.winner >= 0)), int(cells.certain.sum())
    if not (contest.has_ranges and wins and len(contest.mechanisms) > 1):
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
    whose = listed([f"{each[place]:,} for {contest.mechanisms[place]}" for place in most_first])
    yield (
        f"Of the {wins:,} wins, {certain:,} {'is' if certain == 1 else 'are'} certain: {whose}. "
        f"Elsewhere {overlap}"
    )


def _safest(contest: Contest) -> Iterator[str]:
    if len(contest.cells) == 1:
        return
    at = contest.ratio.argmin(axis=0), np.arange(len(contest.mechanisms))
    worst, margin = contest.ratio[at], contest.margin(contest.column("ratio_se"))[at]
    best = worst.argmax()
    # In one cell the two face the same samples. In two cells, their errors at most add up.
    paired = contest.by_cell.margin[at[0], at[1], best]
    reach = np.maximum(np.where(at[0] == at[0][best], paired, margin + margin[best]), EXACT_TIE)
    names = [contest.mechanisms[place] for place in np.flatnonzero(worst[best] - worst <= reach)]
    if len(names) > 1:
        yield f"{listed(names)} tie for the highest minimum, with {worst[best]:.1%}."
    else:
        whose = "has the highest minimum over the cells:" if len(worst) > 1 else "earns at worst"
        yield f"{names[0]} {whose} {worst[best]:.1%}, at {_where(contest, at[0][best])}."


def _guarantees(contest: Contest) -> Iterator[str]:
    if np.isnan(contest.broken).all():
        return
    broken = np.nan_to_num(contest.broken)
    if not broken.any():
        yield "No guarantee was broken."
        return
    cells = broken.max(axis=1) > 0
    text = f"A guarantee was broken in {counted(cells.sum(), 'cell')}{_confined(contest, cells)}."
    cell, place = np.unravel_index(broken.argmax(), broken.shape)
    if contest.replicated:
        text += (
            f" That of {contest.mechanisms[place]} broke most often: in "
            f"{_percent(broken.max())} of the replications at {_where(contest, cell)}."
        )
    else:
        short = np.where(broken > 0, contest.column("guarantee") - contest.ratio, 0)
        cell, place = np.unravel_index(short.argmax(), short.shape)
        text += (
            f" {contest.mechanisms[place]} fell furthest short, by {_points(short.max())} at "
            f"{_where(contest, cell)}."
        )
    yield text


def _confined(contest: Contest, chosen: NDArray[np.bool_]) -> str:
    """Such as `, all with α ≤ 2`: the one condition that fits these cells and the fewest others."""
    found = {0.8: ""}  # a condition that most cells meet says little
    for name in varying(contest.cells) if chosen.sum() > 1 else ():
        every = contest.cells[name]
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


def _where(contest: Contest, cell: int | np.intp) -> str:
    return caption(contest.cells[varying(contest.cells) or ["family"]].iloc[int(cell)])


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * int(number != 1)}"


def _points(difference: float) -> str:
    return f"{100 * difference:{'.1f' if difference >= 0.001 else '.1g'}} points"


def _percent(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    if share in (0, 1) or 0.01 <= share <= 0.99:
        return f"{share:.0%}"
    return "<1%" if share < 0.5 else ">99%"
