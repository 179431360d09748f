"""Streams of random numbers, each seeded by the digest of a JSON text that says what it is for.

A stream therefore never depends on a place in the study, on a label or on a worker.
"""

import hashlib
import json

import numpy as np

# The settings of a summary that always enter a checkpoint's keys and the seeds of simulated buyers,
# as 0 if unset. Any other axis enters only where it is used, so that adding one changes neither.
ALWAYS_KEYED = ("share", "price", "confidence")

_DIGEST_BYTES = 16

as_json = json.JSONEncoder(sort_keys=True).encode


def text_digest(text: str) -> bytes:
    return hashlib.sha256(text.encode()).digest()[:_DIGEST_BYTES]


def stream(name: object, *purpose: object) -> np.random.Generator:
    return np.random.default_rng(int.from_bytes(text_digest(as_json([name, purpose]))))
