"""What a worker does with a task: unpickle it, and run it on one thread of linear algebra.

With more threads, the last digits would depend on the machine's cores.
"""

import pickle
import sys
from functools import lru_cache
from importlib.metadata import version
from typing import Any, TypeAlias

from threadpoolctl import ThreadpoolController

from empirics.description import StudyError


def one_thread() -> Any:
    """Limit BLAS to one thread: SciPy's optimisers give other last digits on more."""
    return _blas(len(sys.modules)).limit(limits=1)


@lru_cache(maxsize=1)
def _blas(modules_imported: int) -> Any:
    """Found anew after an import, which may have loaded another BLAS."""
    return ThreadpoolController().select(user_api="blas")


Call: TypeAlias = tuple[int, bytes, str]  # the arguments of `execute`

CRASHED = (
    "A plug-in may have crashed it, or memory ran out. Run with one job and no scheduler to see "
    "the fault; results that had reached the checkpoint are kept"
)


def execute(number: int, task: bytes, release: str) -> tuple[int, Any]:
    """Do the pickled task, which came from this `release`, and name the result by `number`."""
    if (here := version("robust-mechanisms")) != release:
        raise StudyError(f"a worker has robust-mechanisms {here}; install {release} on all of them")
    try:
        work = pickle.loads(task)
    except Exception as error:
        raise StudyError(
            f"a worker cannot load a plug-in ({type(error).__name__}: {error}); give the workers "
            "this version of Python and the libraries that the plug-in uses"
        ) from None
    one_thread()  # for good, since a worker's other threads may be running tasks
    return number, work()
