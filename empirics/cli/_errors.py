"""What surrounds every command: errors become one message and an exit status."""

import logging
import os
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from functools import wraps
from typing import Any

import typer

from empirics.cli._output import note

# These flags name columns. An argument of the same name, such as a quantile's share, is a number.
_COLUMNS = {"column", "weight", "price", "share", "accepted", "offered", "refused"}


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Bad input exits with 2, a computation that failed with 1; notes go to standard error."""

    @wraps(command)
    def run(**options: Any) -> None:
        if reconfigure := getattr(sys.stdout, "reconfigure", None):
            reconfigure(errors="replace")  # a legacy code page has no ∞
        log, handler = logging.getLogger("empirics"), logging.StreamHandler()
        log.setLevel(logging.INFO)
        log.addHandler(handler)
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: note(message)
                command(**options)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit(1) from None
        except (ValueError, OSError, ArithmeticError, BrokenExecutor) as error:
            note(f"Error: {error}")
            raise typer.Exit(2 if isinstance(error, ValueError | OSError) else 1) from None
        except KeyboardInterrupt:
            note("Interrupted.")
            raise typer.Exit(130) from None
        finally:
            log.removeHandler(handler)

    return run


def naming_its_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Make a command's notes and errors name flags, where Python's would name arguments."""

    @wraps(command)
    def run(**options: Any) -> None:
        from empirics._common.naming import naming_flags

        with naming_flags(options.keys() - _COLUMNS):
            command(**options)

    return run
