import sys

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from empirics._common import progress
from empirics.studies.workers import _pool

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Hypothesis also draws the constants that it finds in whichever of our modules have been imported.
# A seeded test would then get other examples after any edit, or after another test. No setting
# turns that off, so its store is left empty.
providers = sys.modules.get("hypothesis.internal.conjecture.providers")  # old versions have none
if hasattr(providers, "_get_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture(scope="session", autouse=True)
def _nothing_proves_long():
    """Or a busy machine would print progress, and move studies out of the test's own process."""
    day = 86_400.0
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(progress, "FIRST_REPORT", day)
        patch.setattr(_pool, "_TRIAL", day)
        yield


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    """The test processes fill the cores already, and BLAS threads would only spin beside them."""
    import scipy.linalg  # noqa: F401  It has a BLAS of its own, which must be loaded to be limited.

    with threadpool_limits(1):
        yield
