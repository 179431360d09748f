"""The sentences that a study's report opens on."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from empirics._common.wording import counted, listing
from empirics.figures import (
    EXACT_TIE,
    Outcomes,
    symbol,
    value_text,
    varying,
    whole_percent,
)

_MOST_RIVALS = 2
_MOST_CELLS = 0.8  # a condition that so many of the cells meet says little


def sentences(outcomes: Outcomes) -> list[str]:
    if outcomes.cells.empty:
        return ["No cell has a result for every mechanism, so there is no ranking."]
    found = [_best(outcomes), *_rivals(outcomes), *_certainty(outcomes)]
    found += [*_safest(outcomes), *_guarantees(outcomes)]
    if outcomes.unranked:
        found.append(f"Not ranked, having failed in most cells: {listing(outcomes.unranked)}.")
    if outcomes.left_out:
        found.append(f"This leaves out {counted(outcomes.left_out, 'cell')} with a failed row.")
    return found


def _best(outcomes: Outcomes) -> str:
    overall, count = outcomes.overall, len(outcomes.cells)
    ratio, names = overall.ratio[0], outcomes.mechanisms
    first, *others = np.argsort(-ratio, kind="stable")
    earns = f"{ratio[first]:.1%} of the best posted price's revenue"
    if count > 1:
        earns += f", on average over {counted(count, 'cell')}"
    if unlike := [name for name in ("family", "summary") if name in varying(outcomes.cells)]:
        kinds = (f"{outcomes.cells[name].nunique()} {name[:-1]}ies" for name in unlike)
        earns += f" of {listing(kinds)}"
    if not others:
        return f"{names[first]} earns {earns}."
    if tied := [names[place] for place in others if overall.leaders[0, place]]:
        within = ", within Monte Carlo error" if outcomes.replicated else ""
        return f"{listing([names[first], *tied])} tie for first place{within}, with {earns}."
    lead = f"{_points(overall.lead[0])} ahead of {names[others[0]]}"
    text = f"{names[first]} does best: it earns {earns}, {lead}."
    if count > 1:
        wins = int(np.sum(outcomes.by_cell.winner == first))
        how_many = {0: "none", count: "all"}.get(wins, f"{wins:,}")
        text += f" It wins {how_many} of them."
    return text


def _rivals(outcomes: Outcomes) -> Iterator[str]:
    """Where the best mechanism stops winning."""
    cells, first = outcomes.by_cell, outcomes.overall.ratio[0].argmax()
    wins = np.bincount(cells.winner[cells.winner >= 0], minlength=len(outcomes.mechanisms))
    wins[first] = 0
    for rival in np.argsort(-wins, kind="stable")[: min(_MOST_RIVALS, np.count_nonzero(wins))]:
        won = cells.winner == rival
        ahead = np.where(won, outcomes.ratio[:, rival] - outcomes.ratio[:, first], 0)
        yield (
            f"{outcomes.mechanisms[rival]} wins {counted(wins[rival], 'cell')}"
            f"{_confined(outcomes, won)}. It is {'up to ' if wins[rival] > 1 else ''}"
            f"{_points(ahead.max())} ahead of {outcomes.mechanisms[first]}, at "
            f"{outcomes.cell_caption(ahead.argmax())}."
        )


def _certainty(outcomes: Outcomes) -> Iterator[str]:
    """How many wins do not depend on the choice among equally robust menus."""
    cells = outcomes.by_cell
    wins, certain = int(np.sum(cells.winner >= 0)), int(cells.certain.sum())
    if not (outcomes.has_ranges and wins and len(outcomes.mechanisms) > 1):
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
    whose = listing([f"{each[place]:,} for {outcomes.mechanisms[place]}" for place in most_first])
    yield (
        f"Of the {wins:,} wins, {certain:,} {'is' if certain == 1 else 'are'} certain: {whose}. "
        f"Elsewhere {overlap}"
    )


def _safest(outcomes: Outcomes) -> Iterator[str]:
    """Whose worst cell is the best."""
    if len(outcomes.cells) == 1:
        return
    cell, mechanism = outcomes.ratio.argmin(axis=0), np.arange(len(outcomes.mechanisms))
    worst = outcomes.ratio[cell, mechanism]
    margin = outcomes.margin(outcomes.column("ratio_se"))[cell, mechanism]
    best = worst.argmax()
    # In one cell the two face the same samples. In two cells, their errors at most add up.
    paired = outcomes.by_cell.margin[cell, mechanism, best]
    reach = np.maximum(np.where(cell == cell[best], paired, margin + margin[best]), EXACT_TIE)
    names = [outcomes.mechanisms[place] for place in np.flatnonzero(worst[best] - worst <= reach)]
    if len(names) > 1:
        yield f"{listing(names)} tie for the highest minimum, with {worst[best]:.1%}."
    else:
        whose = "has the highest minimum over the cells:" if len(worst) > 1 else "earns at worst"
        yield f"{names[0]} {whose} {worst[best]:.1%}, at {outcomes.cell_caption(cell[best])}."


def _guarantees(outcomes: Outcomes) -> Iterator[str]:
    if np.isnan(outcomes.broken).all():
        return
    broken = np.nan_to_num(outcomes.broken)
    if not broken.any():
        yield "No guarantee was broken."
        return
    cells = broken.max(axis=1) > 0
    text = f"A guarantee was broken in {counted(cells.sum(), 'cell')}{_confined(outcomes, cells)}."
    cell, place = np.unravel_index(broken.argmax(), broken.shape)
    if outcomes.replicated:
        text += (
            f" That of {outcomes.mechanisms[place]} broke most often: in "
            f"{whole_percent(broken.max())} of the replications at {outcomes.cell_caption(cell)}."
        )
    else:
        short = np.where(broken > 0, outcomes.column("guarantee") - outcomes.ratio, 0)
        cell, place = np.unravel_index(short.argmax(), short.shape)
        text += (
            f" {outcomes.mechanisms[place]} fell furthest short, by {_points(short.max())} at "
            f"{outcomes.cell_caption(cell)}."
        )
    yield text


def _confined(outcomes: Outcomes, chosen: NDArray[np.bool_]) -> str:
    """Such as `, all with α ≤ 2`: the one condition that fits these cells and the fewest others."""
    found = {_MOST_CELLS: ""}  # by the share of cells that meet the condition
    for name in varying(outcomes.cells) if chosen.sum() > 1 else ():
        every = outcomes.cells[name]
        these = every[chosen]
        if these.notna().all() and (condition := _condition(these, every)):
            share = every.between(these.min(), these.max()).mean()
            found.setdefault(share, f", all with {symbol(name)} {condition}")
    return found[min(found)]


def _condition(these: "pd.Series[Any]", every: "pd.Series[Any]") -> str | None:
    """The range of these values of a setting. Several texts have none."""
    low, high = these.min(), these.max()
    if low == high:
        return f"= {value_text(low)}"
    if isinstance(low, str):
        return None
    if low == every.min():
        return f"≤ {value_text(high)}"
    if high == every.max():
        return f"≥ {value_text(low)}"
    return f"from {value_text(low)} to {value_text(high)}"


def _points(difference: float) -> str:
    """To a tenth of a percentage point, or as many places as tell it from 0."""
    points = 100 * difference
    return f"{points:.1f} points" if points >= 0.1 else f"{points:.1g} points"
