"""A program written against a release keeps working."""

from importlib import import_module

import pytest

from coughsure.cp_service.cli.main import build_parser
from coughsure.watch_agent.cli import build_parser as build_agent_parser

from .interface import arguments, list_commands, members, takes
from .release import RELEASES, listing
from .tour import TOURS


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


def test_every_name_imports_and_takes_the_same_arguments(release):
    breaks = [
        f"{module}.{fault}"
        for module, names in listing(release, "names").items()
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


@pytest.mark.parametrize(
    ("release", "command"),
    [(each, name) for each in RELEASES for name in listing(each, "commands")],
)
def test_a_command_keeps_its_flags_and_needs_no_new_one(release, command):
    released = listing(release, "commands")[command]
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


def test_every_route_answers_with_its_status_and_fields(release, app, tokens, stored):
    answers, released = TOURS[release](app, tokens).everywhere(stored), listing(release, "routes")
    lost = {route: set(facts) - set(answers[route]) for route, facts in released.items()}
    assert {route: facts for route, facts in lost.items() if facts} == {}
