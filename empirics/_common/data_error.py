"""The error for bad data, which the check of `high` raises too."""


class DataError(ValueError):
    """The data cannot be read, or could be read in more than one way.

    The message names the row, the value, and the argument or flag that settles it.
    """
