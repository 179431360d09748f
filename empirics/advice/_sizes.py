"""Which menu size `compare` recommends."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from empirics._common.text import percent_text
from empirics.advice._from_sample import SampleDesign

_WORTH_MORE_PRICES = 0.05  # the least gain in the guarantee for which a larger menu is advised
_WORTH_MENTIONING = 0.001  # a smaller gain would not show in a percentage


@dataclass(eq=False)
class SizeChoice:
    """Chooses among ascending menu `sizes`, and designs only those that it must."""

    sizes: list[float]
    design_for: Callable[[float], SampleDesign]
    designs: dict[float, SampleDesign] = field(default_factory=dict)

    def design(self, size: float) -> SampleDesign:
        if size not in self.designs:
            self.designs[size] = self.design_for(size)
        return self.designs[size]

    def _guarantee(self, size: float) -> float:
        return float(self.design(size).design.guarantee)

    @cached_property
    def size(self) -> float:
        finite = [size for size in self.sizes if size < math.inf] or self.sizes
        return next(
            size
            for size in finite
            if (enough := self._guarantee(size) + _WORTH_MORE_PRICES) >= 1
            or enough >= self._guarantee(finite[-1])
        )

    def words(self) -> str:
        words, largest = self.design(self.size).recommendation, max(self.designs)
        if self._guarantee(largest) > self._guarantee(self.size) + _WORTH_MENTIONING:
            gain = percent_text(self._guarantee(largest), down=True)
            words += f" With up to {largest:g} prices the guarantee would be {gain}."
        return words
