"""A program written against the release still finds its names, arguments and flags."""

import inspect
import pkgutil
import re

import pytest
import typer
from support import ROOT

from empirics.cli import _app

LINES = (ROOT / "tests" / "released.txt").read_text(encoding="utf-8").splitlines()
NAMES = [
    m.groups("") for m in map(re.compile(r"(\w+\.[\w.]+)(?:\((.*)\))?:?(.*)").match, LINES) if m
]
COMMANDS = [m.groups() for m in map(re.compile(r"empirics ?(\w*):(.*)").match, LINES) if m]


def test_every_line_is_read():
    assert len(NAMES) + len(COMMANDS) == sum(not line.startswith("#") for line in LINES)


@pytest.mark.parametrize(("name", "arguments", "members"), NAMES, ids=[n[0] for n in NAMES])
def test_a_released_name_keeps_its_arguments_and_members(name, arguments, members):
    package, _, short = name.rpartition(".")
    assert short in pkgutil.resolve_name(package).__all__
    found = pkgutil.resolve_name(name)
    for member in members.split():
        assert hasattr(found, member) or re.search(
            rf"(self\.|^    ){member}\b",
            "".join(inspect.getsource(base) for base in found.__mro__[:-1]),
            re.M,
        ), member
    if arguments:
        signature = inspect.signature(found)
        ordered = re.findall(r"\w+", arguments.partition("*")[0])
        assert list(signature.parameters)[: len(ordered)] == ordered
        signature.bind_partial(*ordered)
        signature.bind(**dict.fromkeys(re.findall(r"\w+", arguments)))
        signature.bind(**dict.fromkeys(re.findall(r"(\w+)(?:,|$)", arguments)))


@pytest.mark.parametrize(("name", "flags"), COMMANDS, ids=[c[0] for c in COMMANDS])
def test_a_released_command_keeps_its_flags(name, flags):
    program = typer.main.get_command(_app)
    parameters = (program.commands[name] if name else program).params
    assert set(flags.split()) <= {flag for p in parameters for flag in p.opts + p.secondary_opts}
