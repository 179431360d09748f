"""Imports Matplotlib. Every package that draws imports `empirics.figures` first.

A command run from a notebook inherits an MPLBACKEND that may exist only in the notebook's
environment, and Matplotlib then refuses to load. Our figures need no back end, so the setting is
applied if it is valid and otherwise ignored.
"""

import os
import sys
from contextlib import suppress

if "matplotlib" not in sys.modules and (_wanted := os.environ.get("MPLBACKEND")):
    del os.environ["MPLBACKEND"]
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _wanted
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _wanted
