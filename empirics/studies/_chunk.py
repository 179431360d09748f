"""A chunk: the part of a study that a worker computes at one go."""

from dataclasses import dataclass

from empirics.sellers import ResolvedMechanism, ResolvedSummary
from empirics.studies._families import Point, ResolvedFamily
from empirics.studies._plan import Places, Plan
from robust_mechanisms._arrays import Indices


@dataclass(frozen=True, eq=False)
class Chunk:
    """Replications `start` to `stop` of some `rows` with one family and sample size."""

    rows: Indices
    start: int
    stop: int
    at: Places
    family: ResolvedFamily
    points: dict[int, Point]
    size: int
    summaries: list[ResolvedSummary]
    mechanisms: list[ResolvedMechanism]
    buyers: int
    alternatives: bool
    has_draws: bool  # whether any family of the study does

    @classmethod
    def of(cls, plan: Plan, rows: Indices, start: int, stop: int) -> "Chunk":
        """With only as much of the plan as a worker needs."""
        at = plan.places(rows)
        grid = plan.points[int(at.family[0])]
        points = {p: grid[p] for p in dict.fromkeys(at.point.tolist())}
        family, size = plan.families[int(at.family[0])], plan.sizes[int(at.size[0])]
        study = plan.study
        shared = plan.summaries, plan.mechanisms, study.buyers, study.alternatives, study._has_draws
        return cls(rows, start, stop, at, family, points, size, *shared)

    @property
    def weight(self) -> int:
        """The number of results."""
        return len(self.rows) * (self.stop - self.start)
