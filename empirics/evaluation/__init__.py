"""What a menu earns under a true distribution: exactly, and from simulated buyers."""

from empirics.evaluation._exact import Evaluation, evaluate, evaluate_markets
from empirics.evaluation._simulation import Simulation, simulate, simulate_buyers

__all__ = [
    "Evaluation",
    "Simulation",
    "evaluate",
    "evaluate_markets",
    "simulate",
    "simulate_buyers",
]
