"""Users' own code."""

from empirics.plugins._finding import register_family, register_mechanism, register_summary

__all__ = ["register_family", "register_mechanism", "register_summary"]
