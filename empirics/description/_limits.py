"""How large a study may be. The limits bound its memory, its disk and its time."""

MOST_ROWS = 2_000_000
MOST_PER_CELL = 50_000_000  # replications times mechanisms
MOST_STORED = 200_000_000  # replications times rows
MOST_OBSERVATIONS = 10_000_000
MOST_DRAWS = 10**12
MOST_BYTES = 10_000_000  # of its file


def check_limit(what: str, size: int, most: int) -> None:
    if size > most:
        raise ValueError(
            f"the study has {size:,} {what}, past the limit of {most:,}; "
            "make it smaller or split it into several"
        )
