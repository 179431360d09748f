"""The `empirics` command. Each command imports what it needs when it runs, to start quickly."""

import typer

from empirics.cli import _compare, _design, _reproduce, _run
from empirics.cli._common import guarded

__all__ = ["main"]

_app = typer.Typer(
    help="Design robust price menus, and measure how they really perform.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _command in _reproduce.reproduce, _run.run, _run.replay, _design.design, _compare.compare:
    _app.command()(guarded(_command))


def main() -> None:
    _app(prog_name="empirics")
