"""What a study is made of."""

from empirics.description._study import (
    SUMMARY_GRIDS,
    Family,
    Mechanism,
    Range,
    SameAs,
    Scalar,
    Study,
    StudyError,
    Summary,
    as_study,
    load_study,
    unknown,
)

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
