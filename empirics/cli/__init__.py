"""The `empirics` command. Each command imports what it needs when it runs, to start quickly."""

from typing import Annotated

import typer

from empirics.cli import _compare, _design, _init, _reproduce, _run
from empirics.cli._common import guarded

__all__ = ["main"]

_app = typer.Typer(
    help="Design robust price menus, and measure how they really perform.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _command in (
    _design.design,
    _compare.compare,
    _init.init,
    _run.run,
    _run.replay,
    _reproduce.reproduce,
):
    _app.command()(guarded(_command))


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print("robust-mechanisms", version("robust-mechanisms"))
        raise typer.Exit


@_app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version and exit.")
    ] = False,
) -> None:
    """The options that come before a command."""


def main() -> None:
    _app(prog_name="empirics")
