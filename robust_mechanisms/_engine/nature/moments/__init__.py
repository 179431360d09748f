"""Nature when statements are about moments: E[φ(V)] ≥ 0 or = 0 for piecewise quadratic φ."""

from robust_mechanisms._engine.nature.moments.nature import MomentNature

__all__ = ["MomentNature"]
