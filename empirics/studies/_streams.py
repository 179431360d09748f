"""Streams of random numbers, each seeded by the digest of a JSON text that says what it is for.

A stream therefore never depends on a place in the study, on a label or on a worker.
"""

import hashlib
import json

import numpy as np

# Stored keys and the streams of simulated buyers list the values of these, with 0 for one that is
# not set. Any other axis is named only where it is used, so that adding one changes neither.
FIRST_SUMMARY_GRIDS = ("share", "price", "confidence")

_DIGEST_BYTES = 16

as_json = json.JSONEncoder(sort_keys=True).encode


def text_digest(text: str) -> bytes:
    return hashlib.sha256(text.encode()).digest()[:_DIGEST_BYTES]


def stream(name: object, *purpose: object) -> np.random.Generator:
    return np.random.default_rng(int.from_bytes(text_digest(as_json([name, purpose]))))
