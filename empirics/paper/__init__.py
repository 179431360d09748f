"""The figures and tables of Shixin Wang's "The Power of Simple Menus in Robust Selling
Mechanisms", and an audit of its electronic companion."""

import empirics.figures  # noqa: F401  (it must be the first to import Matplotlib)
from empirics.paper._reproduce import reproduce

__all__ = ["reproduce"]
