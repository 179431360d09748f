"""Holding linear algebra to one thread, so that no number depends on the machine's cores."""

import sys
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController


def one_thread() -> Any:
    """Limit BLAS to one thread: SciPy's optimisers give other last digits on more."""
    return _blas(len(sys.modules)).limit(limits=1)


@lru_cache(maxsize=1)
def _blas(modules_imported: int) -> Any:
    """Found anew after an import, which may have loaded another BLAS."""
    return ThreadpoolController().select(user_api="blas")
