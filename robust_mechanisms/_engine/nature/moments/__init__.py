"""The adversary for a moment ambiguity set: E[φₖ(V)] ≥ 0 or = 0, with piecewise quadratic φₖ.

This is the paper's setting. By duality (its Proposition 1), a guarantee holds if multipliers λₖ
exist under which no single buyer refutes it. `buyers` states those conditions, `cuts` hands them to
the seller, and `worst` solves the primal problem by column generation.
"""

from robust_mechanisms._engine.nature.moments.nature import MomentNature

__all__ = ["MomentNature"]
