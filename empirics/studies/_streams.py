"""Names for a study's distributions, and the random numbers that follow from them."""

import hashlib
import json
from typing import Any

import numpy as np

from empirics.studies._families import Point, ResolvedFamily

# Stored keys and the streams of simulated buyers list the values of these, with 0 for one that is
# not set. Any other axis is named only where it is used, so that adding one changes neither.
FIRST_SUMMARY_GRIDS = ("share", "price", "confidence")

_EXACT_FLOATS = 2**53  # every whole number below this is a float too
_DIGEST_BYTES = 16


def stream(
    seed: int, family: ResolvedFamily, point: Point, *purpose: object
) -> np.random.Generator:
    """Random numbers that depend on what they are for, and not on a place in the study."""
    digest = text_digest(as_json([distribution_name(seed, family, point), purpose]))
    return np.random.default_rng(int.from_bytes(digest))


def distribution_name(seed: int, family: ResolvedFamily, point: Point) -> list[Any]:
    plain = {k: float(v) if type(v) is int and v < _EXACT_FLOATS else v for k, v in point.items()}
    return [seed, family.name, plain, family.truncate]  # 1 and 1.0 agree


as_json = json.JSONEncoder(sort_keys=True).encode


def text_digest(text: str) -> bytes:
    return hashlib.sha256(text.encode()).digest()[:_DIGEST_BYTES]
