"""A row's key in the checkpoint: a digest of everything that its numbers depend on."""

from collections import defaultdict
from collections.abc import Iterator

from empirics.studies._plan import Plan
from empirics.studies._streams import distribution_name, json_digest
from empirics.studies.storage._superseded import TIE_RULE, may_search
from robust_mechanisms._arrays import Indices

# Part of every stored row's key. Raise it with any correction that changes a computed number,
# so that checkpoints from before the correction are recomputed rather than reused.
REVISION = 1


def row_keys(plan: Plan, rows: Indices, *, before_tie_rule: bool = False) -> Iterator[bytes]:
    """With `before_tie_rule`, the keys that these rows had until `_superseded.py` changed some."""
    study = plan.study
    for f, p, h, n, s, m in zip(*(map(int, axis) for axis in plan.places(rows)), strict=True):
        family, summary, mechanism = plan.families[f], plan.summaries[s], plan.mechanisms[m]
        truth = distribution_name(study.seed, family, plan.points[f][p])
        *grid, bias = summary.point
        biased = [summary.arguments.get("bias")] if bias or summary.code.is_plugin else []
        ruled = [TIE_RULE] if not before_tie_rule and may_search(summary, mechanism) else []
        yield json_digest(
            [REVISION, study.buyers, plan.sizes[n]],
            [truth, family.highs[h], family.code.digest],
            [summary.name, grid, summary.code.digest, *biased],
            [mechanism.name, mechanism.code.digest, *ruled],
        )


def plugin_digests(plan: Plan) -> dict[str, list[str]]:
    """Of the plan's plug-ins, by name."""
    found = defaultdict(set)
    for entry in plan.entries:
        if entry.code.is_plugin:
            found[entry.name].add(entry.code.digest)
    return {name: sorted(digests) for name, digests in found.items()}
