"""What a study is made of, as the user states it. `docs/studies.md` describes every key."""

from empirics.description._axes import AXES, FAMILY_GRIDS, SUMMARY_GRIDS, Role, grid_settings
from empirics.description._family import Family
from empirics.description._loading import as_study, load_study
from empirics.description._mechanism import Mechanism
from empirics.description._study import Study
from empirics.description._study_error import StudyError, unknown
from empirics.description._summary import Summary
from empirics.description._value_grids import RandomValue, combinations, in_order
from empirics.description._values import Scalar

__all__ = [
    "AXES",
    "FAMILY_GRIDS",
    "SUMMARY_GRIDS",
    "Family",
    "Mechanism",
    "RandomValue",
    "Role",
    "Scalar",
    "Study",
    "StudyError",
    "Summary",
    "as_study",
    "combinations",
    "grid_settings",
    "in_order",
    "load_study",
    "unknown",
]
