"""One run at a time in a folder, by a file lock, which the system drops if its process dies."""

import errno
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock, Timeout

from empirics.description import StudyError

NO_LOCKS_REMEDY = (
    "its file system has no locks, as on some network drives. Choose a folder on a local disk, "
    "and copy it afterwards"
)

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


def lock_folder(folder: Path) -> AbstractContextManager[object]:
    """Create the folder and lock it, until the result is left as a context."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if held := _lock(folder / ".lock"):
            return held
        # filelock can report a missing lock service as a lock that is taken. Nobody holds this one.
        with (
            TemporaryDirectory(prefix=".", dir=folder) as fresh,
            _lock(Path(fresh, "lock")) or nullcontext() as trial,
        ):
            has_locks = trial is not None
    except OSError as error:
        raise StudyError(f"cannot write to {folder}: {error.strerror}") from None
    if not has_locks:
        raise StudyError(f"cannot lock {folder}; {NO_LOCKS_REMEDY}")
    raise StudyError(f"another run is writing to {folder}; wait for it, or choose another folder")


def _lock(file: Path) -> AbstractContextManager[object] | None:
    """None if it is taken, or the file system has no locks."""
    try:
        return FileLock(file).acquire(blocking=False)
    except (Timeout, NotImplementedError):
        return None
    except OSError as error:
        if error.errno in _NO_LOCKS:
            return None
        raise
