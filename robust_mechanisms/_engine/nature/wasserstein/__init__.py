"""Nature when the ambiguity set is a Wasserstein ball: she moves the buyers of a sample."""

from robust_mechanisms._engine.nature.wasserstein.nature import WassersteinNature

__all__ = ["WassersteinNature"]
