"""Writes the reference of commands and of routes from the code. `make docs` runs it."""

import argparse
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from coughsure.cp_service.cli.main import build_parser
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.web.access.auth import READERS
from coughsure.cp_service.web.app import create_app
from coughsure.watch_agent import cli as agent

NOTICE = "<!-- Written by `make docs`. -->"


def commands_page() -> str:
    about = (
        "Add `--help` to a command to see what each of its arguments means, as in\n"
        "`coughsure report --help`."
    )
    lines = ["# Commands", NOTICE, about]
    for program in (build_parser(), agent.build_parser()):
        commands = list(_commands(program))
        uses = Counter(line for _, _, arguments in commands for line in arguments.items())
        shared = {name: text for (name, text), count in uses.items() if count > 2}
        lines += [f"## {program.prog}", "Several commands share these:", _listed(shared)]
        for name, purpose, arguments in commands:
            takes = ", ".join(f"`{argument}`" for argument in arguments)
            sentences = f"{purpose[0].upper()}{purpose[1:]}. It takes {takes}."
            lines += [f"### {name.partition(' ')[2]}", sentences]
    return "\n\n".join(filter(None, lines)) + "\n"


def _commands(parser: argparse.ArgumentParser) -> Iterator[tuple[str, str, dict[str, str]]]:
    for group in filter(_is_group, parser._actions):
        for entry in group._choices_actions:
            command = group.choices[entry.dest]
            if any(map(_is_group, command._actions)):
                yield from _commands(command)
            else:
                arguments = (_argument(each) for each in command._actions if each.dest != "help")
                yield command.prog, entry.help, dict(arguments)


def _is_group(action: argparse.Action) -> bool:
    return isinstance(action, argparse._SubParsersAction)


def _argument(action: argparse.Action) -> tuple[str, str]:
    name = "/".join(action.option_strings) or action.metavar or action.dest.upper()
    return name, (action.help or "") % vars(action)


def _listed(arguments: dict[str, str]) -> str:
    return "\n".join(f"- `{name}`: {text}" for name, text in arguments.items())


def routes_page() -> str:
    with TemporaryDirectory() as folder, closing(open_database(Path(folder))) as database:
        app = create_app(database, load_model())
        paths = app.test_client().get("/v1/openapi.json").json["paths"]
    lines = []
    for rule in sorted(app.url_map.iter_rules(), key=lambda rule: rule.rule):
        path = re.sub(r"<(?:[^>]*:)?(\w+)>", r"{\1}", rule.rule)
        for method in sorted(rule.methods):
            if operation := paths.get(path, {}).get(method.lower()):
                who = _callers(app.view_functions[rule.endpoint]._spec, operation)
                query = [p["name"] for p in operation.get("parameters", ()) if p["in"] == "query"]
                target = f"{path}?{'&'.join(query)}".rstrip("?")
                lines.append(f"- `{method} {target}` ({who}): {operation['summary']}")
    about = (
        "The brackets say which [roles](service.md#tokens) may call a route. A *reader* is a\n"
        "clinician, an admin or a wearer. No token reaches a wearer who is not its own, except an\n"
        "admin's. `/v1/openapi.json` has every field, and [the API's rules](api.md) hold for all."
    )
    return "\n\n".join(["# Routes", NOTICE, about, "\n".join(lines)]) + "\n"


def _callers(view: dict[str, Any], operation: dict[str, Any]) -> str:
    if roles := set(view.get("roles") or ()):
        return "reader" if roles == set(READERS) else ", ".join(sorted(roles))
    if view.get("auth"):
        return "any token"
    # A view that checks its own callers names them in its summary.
    return "restricted" if operation.get("security") else "open"


PAGES = {"reference/commands.md": commands_page, "reference/routes.md": routes_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (Path(__file__).parent / name).write_text(page(), encoding="utf-8")
