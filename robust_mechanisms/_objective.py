"""The objectives, as one family: the ratio, or revenue minus α times the optimal revenue."""

from dataclasses import dataclass

from robust_mechanisms._arrays import Numbers, finite

_WEIGHTS = {"ratio": None, "revenue": 0.0, "regret": 1.0}


@dataclass(frozen=True)
class Objective:
    """`alpha` is None for the ratio. Solvers maximise, so a `loss` has its sign turned."""

    alpha: float | None
    loss: bool

    def report(self, value: Numbers) -> Numbers:
        return 0.0 - value if self.loss else value + 0.0


def parse(objective: str, alpha: float | None) -> Objective:
    if objective == "weighted":
        if alpha is None:
            raise ValueError('objective="weighted" needs alpha, a number from 0 to 1')
        weight = finite(alpha, "alpha")
        if weight.ndim or not 0 <= weight <= 1:
            raise ValueError(f"alpha must be one number from 0 to 1 (got {alpha!r})")
        return Objective(float(weight), loss=False)
    if not isinstance(objective, str) or objective not in _WEIGHTS:
        raise ValueError(
            f'objective must be "ratio", "revenue", "regret" or "weighted" (got {objective!r})'
        )
    if alpha is not None:
        raise ValueError(f'alpha belongs to objective="weighted", not to {objective!r}')
    return Objective(_WEIGHTS[objective], loss=objective == "regret")
