"""A row's key in the checkpoint: a digest of its settings and of its plug-ins' code.

The versions of packages, and whatever else a plug-in reads, are left to `_review.py`.

The digest is taken of a JSON list with four parts: the sampling, the market, the summary and the
mechanism. Many rows share each part, so a part is encoded once and the texts are joined.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache

from empirics.description import AXES
from empirics.studies._plan import Plan
from empirics.studies._streams import ALWAYS_KEYED, as_json, text_digest
from empirics.studies.storage._superseded import TIE_RULE, may_search
from robust_mechanisms._arrays import Indices

_KEY_VERSION = 1  # of this layout. A correction to the numbers is entered in `_superseded.py`.

# The axes that have a place of their own in a key, and for the others the value that sets nothing.
_PLACED = ("high", *ALWAYS_KEYED, "bias")
_UNSET = {axis.name: axis.unset for axis in AXES if axis.name not in _PLACED}


def row_keys(plan: Plan, rows: Indices, *, before_tie_rule: bool = False) -> Iterator[bytes]:
    """With `before_tie_rule`, the keys that these rows had until `_superseded.py` changed some."""
    study = plan.study
    sampling = [as_json([_KEY_VERSION, study.buyers, size]) for size in plan.sizes]

    @lru_cache(maxsize=1)  # the rows of a market are neighbours
    def market(index: int, point: int, condition: int) -> str:
        family = plan.families[index]
        truth = family.market_name(plan.points[index][point])
        settings = family.conditions[condition]
        return as_json([truth, settings.get("high"), family.code.digest, *_named(settings)])

    @cache
    def seller(summary_index: int, mechanism_index: int) -> str:
        summary, mechanism = plan.summaries[summary_index], plan.mechanisms[mechanism_index]
        grid = [summary.arguments.get(name, 0.0) for name in ALWAYS_KEYED]
        bias = summary.arguments.get("bias")
        biased = [bias] if bias or summary.code.is_plugin else []
        ruled = [TIE_RULE] if not before_tie_rule and may_search(summary, mechanism) else []
        parts = (
            [summary.name, grid, summary.code.digest, *biased, *_named(summary.arguments)],
            [mechanism.name, mechanism.code.digest, *ruled, *["certified"] * mechanism.certify],
        )
        return ", ".join(map(as_json, parts))

    for f, p, c, n, s, m in zip(*(index.tolist() for index in plan.places(rows)), strict=True):
        yield text_digest(f"[{sampling[n]}, {market(f, p, c)}, {seller(s, m)}]")


def _named(settings: dict[str, float]) -> list[dict[str, float]]:
    """The settings without a place of their own, or nothing if there are none."""
    used = {name: value for name, value in settings.items() if _UNSET.get(name, value) != value}
    return [used] if used else []


def plugin_digests(plan: Plan) -> dict[str, list[str]]:
    """Of the plan's plug-ins, by name."""
    found = defaultdict(set)
    for entry in plan.entries:
        if entry.code.is_plugin:
            found[entry.name].add(entry.code.digest)
    return {name: sorted(digests) for name, digests in found.items()}
