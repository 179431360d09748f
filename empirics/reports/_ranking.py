"""A study's ranking as a table of text, and for random markets as the report's first sentences."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from empirics._common.wording import counted, listing
from empirics.figures import broken_shares, caption, symbol, varying, whole_percent
from empirics.studies import EXACT_TIE, Markets

_FEWEST_FOR_A_TAIL = 20  # markets; with fewer, the 5% point is the worst


def ranking_table(markets: Markets, groups: pd.DataFrame) -> pd.DataFrame:
    """In each group the best mean comes first. A rank is one more than the number clearly ahead."""
    ahead, wins, broken = markets.is_ahead, markets.wins, broken_shares(markets)
    shares = {"wins": markets.average(wins), "certain wins": markets.average(_certain(markets))}
    shares["ties"] = markets.average(~markets.beats.any(axis=1) * (1 - wins))
    shares["guarantee broken"] = markets.average(broken)
    mean_margin, q05_margin = markets.margin(markets.mean_se), markets.margin(markets.q05_se)
    guarantees = markets.average(markets.column("guarantee"))
    named, rows = groups[varying(groups)], []
    places = markets.settings[varying(markets.settings)].drop(columns=named, errors="ignore")
    for group, means in enumerate(markets.mean):
        ranks = 1 + ahead[group].sum(axis=0) + 0 * means
        for place in _by_size(means):
            at, is_shared = (group, place), np.sum(ranks == ranks[place]) > 1
            row = {
                "markets": f"{markets.count[group]:,}",
                "of": caption(named.iloc[group]),
                "rank": f"{ranks[place]:.0f}{'=' * int(is_shared)}",
                "mechanism": markets.mechanisms[place],
                "mean ratio": _with_margin(means[place], mean_margin[at]),
                "5% point": _with_margin(markets.q05[at], q05_margin[at]),
                "worst ratio": f"{markets.worst[at]:.3f}",
                "mean guarantee": f"{guarantees[at]:.3f}".replace("nan", ""),
            }
            for name, share in shares.items():
                row[name] = "no guarantee" if np.isnan(share[at]) else whole_percent(share[at])
            worst = np.where(markets.group == group, markets.ratio[:, place], np.inf).argmin()
            rows.append(row | {"worst at": caption(places.iloc[worst])})
    idle = {
        "markets": named.columns.empty,
        "of": named.columns.empty,
        "worst at": places.columns.empty or markets.is_drawn.any(),
        "5% point": markets.count.max() < _FEWEST_FOR_A_TAIL,
        "mean guarantee": not markets.is_drawn.any(),
        "certain wins": "ratio_low" not in markets.cells.table,
    }
    return pd.DataFrame(rows).drop(columns=[name for name in idle if idle[name]], errors="ignore")


def _certain(markets: Markets) -> np.ndarray:
    """Wins that hold whichever of its equally robust menus each mechanism offers."""
    low = np.fmin(markets.column("ratio_low"), markets.ratio)
    high = np.fmax(markets.column("ratio_high"), markets.ratio)
    is_clear = ~(low[:, :, None] <= high[:, None, :] + EXACT_TIE)
    return np.asarray(markets.wins * (is_clear | np.eye(low.shape[1], dtype=bool)).all(axis=-1))


def _by_size(values: np.ndarray) -> list[int]:
    """The places of those that are numbers, the largest first."""
    return [int(i) for i in np.argsort(-values, kind="stable") if not np.isnan(values[i])]


def _with_margin(value: float, margin: float) -> str:
    if margin in (0, np.inf):
        return f"{value:.3f}" + " ± ?" * bool(margin)
    return f"{value:.3f} ± {max(margin, 0.001):.3f}"


def ranking_guide(markets: Markets, averaged: list[str]) -> str:
    text = (
        "The ratio is a mechanism's revenue as a share of the best posted price's. A market is one "
        "true distribution, and each counts equally. A mechanism wins a market if it beats all "
        "others there, and ties if none beats it. "
    )
    if markets.is_drawn.any() and "ratio_se" in markets.cells.table:
        text += "A random market counts with its mean over the replications, however noisy. "
    if averaged:
        text += f"The figures are averaged over {listing(map(symbol, averaged))}. "
    if "ratio_low" in markets.cells.table:
        text += "A win is certain if it holds whichever of its equally robust menus each offers. "
    if markets.is_drawn.any() or "ratio_se" in markets.cells.table:
        return text + (
            "± gives the 95% Monte Carlo interval. A rank is one more than the number of "
            "mechanisms whose mean is higher by more than the paired interval."
        )
    return text + f"The ratios are exact, so only a difference below {EXACT_TIE:f} is a tie."


def sentences_on_draws(markets: Markets, groups: pd.DataFrame, averaged: list[str]) -> list[str]:
    """For each group: who leads in the mean, and who in the lower tail."""
    named, found = groups[varying(groups) or ["family"]], []
    for group in np.flatnonzero(markets.count).tolist():
        where = f"{caption(named.iloc[group])}, {counted(markets.count[group], 'market')}"
        found.append(f"{where}: {' '.join(_leaders(markets, group))}")
    if not found:
        return ["No market has a result for every mechanism, so there is no ranking."]
    if averaged:
        found.append(f"Each figure is averaged over {listing(map(symbol, averaged))}.")
    if failed := int(markets.cells.failed.sum()):
        found.append(f"This leaves out {counted(failed, 'cell')} with a failed row.")
    if without := int(markets.without_ratio.sum()):
        found.append(f"It leaves out {counted(without, 'market')} with no buyer above the cost.")
    return found


def _leaders(markets: Markets, group: int) -> Iterator[str]:
    names, means, tails = markets.mechanisms, markets.mean[group], markets.q05[group]
    first, *others = _by_size(means)
    mean_margins, tail_margins = (
        markets.margin(errors)[group] for errors in (markets.mean_se, markets.q05_se)
    )

    def tie(what: str, places: list[int], values: np.ndarray, margins: np.ndarray) -> str:
        each = (f"{names[i]} ({_with_margin(values[i], margins[i])})" for i in places)
        return f"{listing(each)} tie for the highest {what}, within Monte Carlo error."

    mean = _with_margin(means[first], mean_margins[first])
    if tied := [i for i in others if not markets.is_ahead[group, first, i]]:
        yield tie("mean ratio", [first, *tied], means, mean_margins)
    elif others:
        margin = markets.margin(markets.difference_se(first))[group, others[0]]
        lead = _with_margin(means[first] - means[others[0]], margin)
        second = names[others[0]]
        yield f"{names[first]} has the highest mean ratio, {mean}, ahead of {second} by {lead}."
    else:
        yield f"{names[first]} has the mean ratio {mean}."
    if markets.count[group] >= _FEWEST_FOR_A_TAIL:
        first, *tied = (i for i in _by_size(tails) if markets.leads_in_tail[group, i])
        if tied:
            yield tie("5% point", [first, *tied], tails, tail_margins)
        else:
            tail = _with_margin(tails[first], tail_margins[first])
            yield f"{names[first]} has the {'highest ' * bool(others)}5% point, {tail}."
