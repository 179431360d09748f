"""Cache validation: which results in a checkpoint may be reused.

An equal key is enough for built-in code under the same versions, unless a later release has
corrected the row. For a plug-in, or under other versions, there is a spot check: a few results of
each earlier run, its probes, are computed again and must agree.
"""

import logging
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from empirics._common.wording import counted
from empirics.studies._grouping import grouped
from empirics.studies._plan import Entry, Plan
from empirics.studies._records import OUTCOME, RANGE, Records, by_name, versions
from empirics.studies.storage._checkpoint import Checkpoint
from empirics.studies.storage._keys import plugin_digests, row_keys
from empirics.studies.storage._superseded import (
    CORRECTED_NOTE,
    CORRECTIONS,
    TIE_NOTE,
    may_search,
)
from empirics.studies.storage.format_1 import (
    explain_dropped_plugin,
    further_probes,
    has_unknown_versions,
)
from robust_mechanisms._arrays import Indices, Mask

# Replications `start` to `stop` of a row, which a run has stored.
SPAN = np.dtype([(name, np.intp) for name in ("row", "start", "stop", "run")])

Probe: TypeAlias = tuple[int, int]  # a row, and one of its replications
Probed: TypeAlias = dict[Probe, dict[str, float]]  # the numbers of each, by name

_PROBES = 3  # the start, the middle and the end
_MOST_TRIED = 50  # spans, in search of a replication that had a menu
# Another processor may give other last digits, and revenue is flat at the best price.
_TOLERANCE = 1e-9
_PRICE_TOLERANCE = 1e-5

_log = logging.getLogger("empirics")


class _Cause(NamedTuple):
    """Something that may have changed since a `run`, and what a warning calls it."""

    run: int
    scope: str
    words: str


class Review:
    """`compute_again` gives the numbers of those probes that do not fail."""

    def __init__(
        self, plan: Plan, checkpoint: Checkpoint, compute_again: Callable[[list[Probe]], Probed]
    ) -> None:
        self._plan, self._checkpoint, self._compute_again = plan, checkpoint, compute_again

    def trusted(self) -> tuple[Records, set[tuple[int, int]]]:
        """The spans to use, and the pairs of a row and a run to pass over."""
        stored = self._stored_spans()
        self._explain_superseded(np.setdiff1d(self._plan.rows, stored["row"]))
        corrected = self._corrected(stored)
        if len(rows := np.setdiff1d(stored["row"][corrected], stored["row"][~corrected])):
            warnings.warn(CORRECTED_NOTE.format(rows=counted(len(rows), "row")), stacklevel=2)
        outdated = corrected | self._lacks_numbers(stored)
        stored, incomplete = stored[~outdated], stored[outdated]
        doubted, refuted = self._doubted(stored)
        self._explain(stored[~doubted], stored[doubted], sorted({cause.words for cause in refuted}))
        passed_over = np.concatenate([stored[doubted], incomplete])
        return stored[~doubted], set(passed_over[["row", "run"]].tolist())

    def _stored_spans(self) -> Records:
        """Those that the plan has a use for, in order of row and start."""
        plan, most = self._plan, self._plan.study.replications or 1
        spans = (
            (row, start, stop, run)
            for row, key in enumerate(row_keys(plan, plan.rows))
            for start, stop, run in self._checkpoint.spans(key)
            if start < most
        )
        return np.fromiter(spans, dtype=SPAN)

    def _doubted(self, spans: Records) -> tuple[Mask, set[_Cause]]:
        """Which spans are not to be believed, and the causes that probes have borne out."""
        plan, at = self._plan, self._plan.places(spans["row"])
        labels = np.unique([summary.label for summary in plan.summaries], return_inverse=True)[1]
        alike = spans["run"], at.family, labels[at.summary], at.mechanism
        suspects = [
            (group, causes, dict(self._probes(spans[group])))
            for group in grouped(np.arange(len(spans)), *alike)
            if (causes := self._causes_for_doubt(spans[group[0]]))
        ]
        again = self._compute_again([probe for _, _, stored in suspects for probe in stored])
        refuted: set[_Cause] = set()
        for _, causes, stored in suspects:
            if not all(probe in again and _close(stored[probe], again[probe]) for probe in stored):
                refuted |= causes
        # What has changed for one group is in doubt for all that it had a part in.
        doubted = np.zeros(len(spans), dtype=bool)
        for group, causes, _ in suspects:
            doubted[group] = bool(causes & refuted)
        return doubted, refuted

    def _corrected(self, spans: Records) -> Mask:
        """Whether each was stored before a correction that concerns its row."""
        plan, runs, at = self._plan, self._checkpoint.runs, self._plan.places(spans["row"])
        corrected = np.zeros(len(spans), dtype=bool)
        for revision, concerns in enumerate(CORRECTIONS, start=1):
            older = [number for number, run in runs.items() if run.revision < revision]
            has = partial(concerns, alternatives=plan.study.alternatives)
            pairs = np.array([[has(s, m) for m in plan.mechanisms] for s in plan.summaries])
            corrected |= pairs[at.summary, at.mechanism] & np.isin(spans["run"], older)
        return corrected

    def _lacks_numbers(self, spans: Records) -> Mask:
        """Whether each was stored without a number that its row now needs."""
        plan, runs = self._plan, self._checkpoint.runs

        def without(names: tuple[str, ...]) -> Mask:
            lacking = [number for number, run in runs.items() if not set(names) <= set(run.outcome)]
            return np.isin(spans["run"], lacking)

        ranged = np.array([plan.study.alternatives and m.is_menu_size for m in plan.mechanisms])
        needs_range = ranged[plan.places(spans["row"]).mechanism]
        return np.asarray(without(OUTCOME) | (needs_range & without(RANGE)))

    def _explain_superseded(self, missing: Indices) -> None:
        """Say so if some of these rows are stored, but from before the rule for equal menus."""
        plan, at = self._plan, self._plan.places(missing)
        searched = np.array([[may_search(s, m) for m in plan.mechanisms] for s in plan.summaries])
        rows = missing[searched[at.summary, at.mechanism]]
        former_keys = row_keys(plan, rows, before_tie_rule=True)
        if count := sum(bool(self._checkpoint.spans(key)) for key in former_keys):
            warnings.warn(TIE_NOTE.format(rows=counted(count, "row")), stacklevel=2)

    def _causes_for_doubt(self, span: Records) -> set[_Cause]:
        """Whatever could have changed since its run without a trace in its key."""
        plan, number = self._plan, int(span["run"])
        at, run = plan.places(np.array([span["row"]])), self._checkpoint.runs[number]
        family = plan.families[at.family[0]]
        entries: dict[str, Entry] = {
            "family": family,
            "summary": plan.summaries[at.summary[0]],
            "mechanism": plan.mechanisms[at.mechanism[0]],
        }
        causes = {
            _Cause(number, kind, f"the {kind} {entry.label}")
            for kind, entry in entries.items()
            if entry.code.is_plugin
        }
        if has_unknown_versions(run) or run.versions != versions():
            causes.add(_Cause(number, family.label, "an installed package"))
        return causes

    def _probes(self, spans: Records) -> Iterator[tuple[Probe, dict[str, float]]]:
        """Probes from the start, the middle and the end of a group, with their stored numbers."""
        places = [(int(share * (len(spans) - 1)), share) for share in np.linspace(0, 1, _PROBES)]
        run = self._checkpoint.runs[spans["run"][0]]
        places += [(place, 0.0) for place in further_probes(run, self._plan, spans["row"])]
        for place, share in places:
            yield self._probe(spans.take(range(place, place + _MOST_TRIED), mode="wrap"), share)

    def _probe(self, spans: Records, share: float) -> tuple[Probe, dict[str, float]]:
        """The replication that is this `share` of the way through the first span with a menu.

        One without a menu says little, since the mechanism was never asked.
        """
        most = self._plan.study.replications or 1
        for row, start, _, run in spans.tolist():
            (key,) = row_keys(self._plan, np.array([row]))
            pieces = self._checkpoint.load(key, start, start)
            piece = next(piece for number, piece in pieces if number == run)
            sold = np.flatnonzero(piece.outcomes["degenerate"][: most - start] == 0)
            if len(sold):
                break
        chosen = int(sold[int(share * (len(sold) - 1))]) if len(sold) else 0
        return (row, start + chosen), by_name(piece.truth[0], piece.outcomes[chosen])

    def _explain(self, trusted: Records, doubted: Records, causes: list[str]) -> None:
        """Say why results are computed again, unless a later run has already done so."""
        if len(rows := np.setdiff1d(doubted["row"], trusted["row"])):
            warnings.warn(
                "Stored results no longer come out the same, so they are computed again for "
                f"{counted(len(rows), 'row')}. What may have changed: {', '.join(causes)}.",
                stacklevel=2,
            )
        runs = self._checkpoint.runs.values()
        for name, digests in plugin_digests(self._plan).items():
            before = {digest for run in runs for digest in run.plugins.get(name, ())}
            if before and not before.issuperset(digests):
                _log.info("The plug-in %s or its options changed, so it is computed again.", name)
            elif not before:
                explain_dropped_plugin(name, runs)


def _close(stored: dict[str, float], again: dict[str, float]) -> bool:
    for name in stored.keys() & again.keys():
        tolerance = _PRICE_TOLERANCE if name == "optimal_price" else _TOLERANCE
        if not np.isclose(stored[name], again[name], rtol=tolerance, atol=0, equal_nan=True):
            return False
    return True
