"""Running tasks here, in other processes, or on a Dask cluster."""

from empirics.studies.workers._pool import Workers, check_jobs, run_each
from empirics.studies.workers._remote import one_thread

__all__ = ["Workers", "check_jobs", "one_thread", "run_each"]
