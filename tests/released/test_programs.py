"""A program written against the release keeps working."""

import json
from importlib import import_module

import pytest

from coughsure.cp_service.cli.main import build_parser
from coughsure.watch_agent.cli import build_parser as build_agent_parser

from .interface import arguments, list_commands, members, takes
from .release import FIXTURES
from .tour import Tour


def listing(name):
    return json.loads((FIXTURES / f"{name}.json").read_text())


def breaks_in(module, names):
    for path, released in names.items():
        name, _, member = path.partition(".")
        thing = getattr(module, name, None)
        if not hasattr(module, name):
            yield f"{name} is gone"
        elif member and not (hasattr(thing, member) or member in members(thing.__mro__)):
            yield f"{path} is gone"
        elif released is not None:
            thing = getattr(thing, member) if member else thing
            if not takes(thing, released):
                yield f"{path} took ({released}) and takes ({arguments(thing)})"


def test_every_name_imports_and_takes_the_same_arguments():
    breaks = [
        f"{module}.{fault}"
        for module, names in listing("names").items()
        for fault in breaks_in(import_module(module), names)
    ]
    assert not breaks, "\n".join(breaks)


@pytest.mark.parametrize(
    ("now", "is_compatible"),
    [
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a, b=1, c=2, new=3: 0, True),
        (lambda a, new=3, b=1, *, c=2: 0, False),
        (lambda a, b=1, *, new, c=2: 0, False),
        (lambda a, b, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda renamed, b=1, *, c=2: 0, False),
        (lambda a, b=1: 0, False),
    ],
)
def test_only_optional_arguments_may_be_added(now, is_compatible):
    assert takes(now, "a, b=, *, c=") == is_compatible


@pytest.mark.parametrize(("command", "released"), listing("commands").items())
def test_a_command_keeps_its_flags_and_needs_no_new_one(command, released):
    build = build_agent_parser if command.startswith("coughsure-watch") else build_parser
    flags = list_commands(build())[command]
    wider = {None: "?+*", "+": "*", "?": "*"}
    for name, was in released.items():
        now = flags[name]
        assert now["nargs"] in (was["nargs"], *wider.get(was["nargs"], "")), name
        if now["choices"]:
            assert was["choices"], name
            assert set(was["choices"]) <= set(now["choices"]), name
    for name, now in flags.items():
        assert not now["required"] or released.get(name, {}).get("required"), name


def test_every_route_answers_with_its_status_and_fields(app, tokens, stored):
    sounds = [(stored / name).read_bytes() for name in ("cough.wav", "coughs.wav")]
    answers = Tour(app, tokens).everywhere(*sounds, stored / "spool")
    lost = {route: set(facts) - set(answers[route]) for route, facts in listing("routes").items()}
    assert {route: facts for route, facts in lost.items() if facts} == {}
