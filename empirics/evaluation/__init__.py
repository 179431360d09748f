"""What a menu earns under a true distribution: exactly, and from simulated buyers."""

from empirics.evaluation._exact import Evaluation, evaluate
from empirics.evaluation._simulation import Simulation, simulate

__all__ = ["Evaluation", "Simulation", "evaluate", "simulate"]
