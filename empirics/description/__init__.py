"""What a study is made of, as the user states it. `docs/studies.md` describes every key."""

from empirics.description._family import Family
from empirics.description._loading import as_study, load_study
from empirics.description._mechanism import Mechanism
from empirics.description._study import Study
from empirics.description._study_error import StudyError, unknown
from empirics.description._summary import SUMMARY_GRIDS, Summary
from empirics.description._value_grids import Range, SameAs
from empirics.description._values import Scalar

__all__ = [
    "SUMMARY_GRIDS",
    "Family",
    "Mechanism",
    "Range",
    "SameAs",
    "Scalar",
    "Study",
    "StudyError",
    "Summary",
    "as_study",
    "load_study",
    "unknown",
]
