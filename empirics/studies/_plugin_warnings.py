"""What the plug-ins of a run warned of: each warning once, with a count."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from empirics.studies._plan import Entry, Plan
from empirics.studies._records import Warned
from robust_mechanisms._arrays import Indices

_NUMBER = re.compile(r"[-+]?\b(0x[0-9a-f]+|\d+\.?\d*(e[-+]?\d+)?)")
_MOST_LINES = 10  # more would bury the other cautions


class PluginWarning(TypedDict):
    """An entry of the manifest: the plug-in gave this warning in `count` `of` so many `unit`."""

    kind: str
    plugin: str
    message: str
    count: int
    of: int
    unit: str


def tally(plan: Plan, warned: dict[int, Warned], replications: Indices) -> list[PluginWarning]:
    """`replications` are those that each row of the table rests on; none if it failed.

    Messages that differ only in their numbers are one warning, of which the first is quoted.
    """
    if not warned:
        return []
    at, rows = plan.places(plan.rows), plan.rows
    sampled = "replications" if plan.study.replications else None
    # Rows that share a distribution, or a summary of it, share its warning too.
    distributions = at.family * len(rows) + at.point
    cells = rows // len(plan.mechanisms)
    kinds: dict[str, tuple[Sequence[Entry], Indices, Indices, str]] = {
        "family": (plan.families, at.family, distributions, "distributions"),
        "summary": (plan.summaries, at.summary, cells, sampled or "cells"),
        "mechanism": (plan.mechanisms, at.mechanism, rows, sampled or "rows"),
    }
    found = []
    for kind, (entries, entry_of, group_of, unit) in kinds.items():
        labels = np.array([entry.label for entry in entries], dtype=object)[entry_of]
        used = np.minimum(replications, 1) if kind == "family" else replications
        quoted: dict[tuple[str, str], str] = {}
        cases = defaultdict[tuple[str, str], set[tuple[int, int]]](set)
        for row, replication, message in _of_kind(warned, kind):
            if replication < replications[row]:
                alike = labels[row], _NUMBER.sub("#", message)
                quoted.setdefault(alike, message)
                cases[alike].add((group_of[row], min(replication, used[row] - 1)))
        totals = {
            label: _total(group_of[labels == label], used[labels == label])
            for label in {label for label, _ in quoted}
        }
        for alike, message in quoted.items():
            label, count = alike[0], len(cases[alike])
            found.append(
                PluginWarning(
                    kind=kind,
                    plugin=label,
                    message=message,
                    count=count,
                    of=totals[label],
                    unit=unit,
                )
            )
    return sorted(found, key=lambda warning: -warning["count"])


def _of_kind(warned: dict[int, Warned], kind: str) -> list[tuple[int, int, str]]:
    """The row, the replication and the message of each such warning, in that order."""
    notices = ((row, notice) for row, of_row in warned.items() for notice in of_row)
    return sorted((row, one.replication, one.message) for row, one in notices if one.kind == kind)


def _total(groups: Indices, counts: Indices) -> int:
    """The sum of each group's largest count."""
    names, group = np.unique(groups, return_inverse=True)
    largest = np.zeros(len(names), dtype=np.intp)
    np.maximum.at(largest, group, counts)
    return int(largest.sum())


def warning_lines(warnings: list[PluginWarning]) -> list[str]:
    """For the terminal and the report."""
    line = "The {kind} {plugin} warned in {count:,} of {of:,} {unit}: {message}"
    lines = [line.format_map(warning) for warning in warnings[:_MOST_LINES]]
    if rest := warnings[_MOST_LINES:]:
        lines.append(
            f"Rarer warnings from plug-ins: {len(rest):,}. A run's manifest lists them all."
        )
    return lines
