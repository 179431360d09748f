"""Random markets: the random parameters of a family, and the two built-in random families.

Draw k depends on the seed, on the family's name, ranges and truncation, and on k. More draws
therefore extend a stored study, and draw k has the same random parameters at every point of the
family's grid (common random numbers).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from empirics.description import Family, RandomValue, StudyError
from empirics.distributions import BetaMixture, Discrete, Distribution
from empirics.plugins import check_names
from empirics.studies._streams import stream
from robust_mechanisms._arrays import Array, Indices

# So many draws share a stream, since to seed one costs more than a whole market does. Every draw
# depends on this number, so it must never change.
_BLOCK = 100
_INSIDE = 1e-9  # of a range: an end itself is never drawn, so a family need not allow it
_MIXTURE_SHAPES = RandomValue(loguniform=(1, 30))


@dataclass(frozen=True, eq=False)
class Draws:
    """The random numbers of one family. Each of `following` equals a random parameter."""

    family: list[Any]
    ranges: dict[str, RandomValue]
    following: dict[str, str]

    @classmethod
    def of(cls, family: Family, name: str, seed: int) -> "Draws":
        following = {k: other for k, other in family._following.items() if other in family._random}
        return cls([seed, name, family.truncate], family._random, following)

    @cached_property
    def description(self) -> dict[str, Any]:
        """The random parameters, as plain data."""
        ranges = {name: one.model_dump(exclude_none=True) for name, one in self.ranges.items()}
        return ranges | self.following

    def generator(self, draw: int) -> np.random.Generator:
        """For a plug-in that takes `rng`."""
        return stream(self.family, self.description, "rng", draw)

    def uniforms(self, draws: Indices, purpose: str, count: int) -> Array:
        """Numbers that are uniform on (0, 1), of shape (draws, count)."""
        blocks, block = np.unique(draws // _BLOCK, return_inverse=True)
        streams = (
            stream(self.family, self.description, purpose, count, i) for i in blocks.tolist()
        )
        numbers = np.array([rng.random((_BLOCK, count)) for rng in streams])
        return np.asarray(np.maximum(numbers[block, draws % _BLOCK], np.finfo(float).tiny))

    def parameters(self, draws: Indices) -> dict[str, Array]:
        """The value of each random parameter in each of these draws."""
        return self._at({name: self.uniforms(draws, name, 1)[:, 0] for name in self.ranges})

    def near_ends(self) -> Iterator[dict[str, Array]]:
        """Each parameter just inside each end of its range, with the others in their middles."""
        middles = dict.fromkeys(self.ranges, np.array([0.5]))
        for name in self.ranges:
            for probability in _INSIDE, 1 - _INSIDE:
                yield self._at(middles | {name: np.array([probability])})

    def _at(self, probabilities: dict[str, Array]) -> dict[str, Array]:
        values = {name: one.quantile(probabilities[name]) for name, one in self.ranges.items()}
        return values | {name: values[other] for name, other in self.following.items()}


def _weights(source: Draws, draws: Indices, count: int) -> Array:
    """Exponential numbers, which are Dirichlet(1, …, 1) once they are divided by their sum."""
    return np.asarray(-np.log(source.uniforms(draws, "weights", count)))


def _random_discrete(source: Draws, draws: Indices, atoms: int) -> Distribution:
    return Discrete(source.uniforms(draws, "values", atoms), _weights(source, draws, atoms))


def _random_mixture(source: Draws, draws: Indices, components: int) -> Distribution:
    alpha, beta = (
        _MIXTURE_SHAPES.quantile(source.uniforms(draws, shape, components))
        for shape in ("alpha", "beta")
    )
    return BetaMixture(alpha, beta, _weights(source, draws, components))


class RandomFamily(NamedTuple):
    """Random distributions on [0, 1]. The one `argument` counts their parts, up to `most`."""

    argument: str
    most: int
    markets: Callable[[Draws, Indices, int], Distribution]

    def check(self, family: Family) -> None:
        check_names([*family._arguments, *family.options], [self.argument], [self.argument])
        if not family.draws:
            raise StudyError(
                f"{family.name} is random, so say how many markets to draw: draws = 1000"
            )
        for point in family._grid():
            size = (point | family.options).get(self.argument, "a random range")
            if isinstance(size, bool) or size not in range(1, self.most + 1):
                raise StudyError(
                    f"{self.argument} must be a whole number from 1 to {self.most:,}, or a grid "
                    f"of them (got {size})"
                )


RANDOM_FAMILIES = {
    "random-discrete": RandomFamily("atoms", 1000, _random_discrete),
    "random-mixture": RandomFamily("components", 100, _random_mixture),
}
