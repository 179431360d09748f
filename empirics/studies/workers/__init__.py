"""Running tasks here, in other processes, or on a Dask cluster."""

from empirics.studies.workers._blas import one_thread
from empirics.studies.workers._pool import Workers, check_jobs, run_each

__all__ = ["Workers", "check_jobs", "one_thread", "run_each"]
