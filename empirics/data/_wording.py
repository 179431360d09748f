"""How messages quote a cell, and how names are compared."""

import re
import unicodedata


def fold(name: str) -> str:
    """A name without its letter case, spaces, underscores and hyphens."""
    return re.sub(r"[\s_\-\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold())


def show(cell: object) -> str:
    """A cell as a message quotes it: short, on one line, free of control characters."""
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    text = str(cell).strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")
