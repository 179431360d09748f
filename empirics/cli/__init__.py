"""The `empirics` command. Each command imports what it needs when it runs, to start quickly."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from empirics.cli import _advise, _compare, _init, _reproduce, _run, design
from empirics.cli._errors import guarded

__all__ = ["main"]


def _without_types_of_flags(parameters: list[Any]) -> list[Any]:
    """Typer's help would show <bool> after a flag, as if it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types_of_flags(super().get_params(ctx))


class _Program(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types_of_flags(super().get_params(ctx))


_app = typer.Typer(
    cls=_Program,
    help="Design robust price menus, and measure how they really perform.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _command in (
    _advise.advise,
    design.design,
    _compare.compare,
    _init.init,
    _run.run,
    _run.replay,
    _reproduce.reproduce,
):
    _app.command(cls=_Command)(guarded(_command))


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
