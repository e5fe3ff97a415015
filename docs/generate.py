"""Writes the reference of commands and of routes from the code. `make docs` runs it."""

import argparse
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from coughsure.cp_service.cli.main import build_parser
from coughsure.cp_service.model.model_file import load_model
from coughsure.cp_service.store.engines.database import open_database
from coughsure.cp_service.web.access.auth import READERS
from coughsure.cp_service.web.app import create_app
from coughsure.watch_agent import cli as agent

NOTICE = "<!-- Written by `make docs`. -->"


def commands_page() -> str:
    lines = ["# Commands", NOTICE]
    for program in (build_parser(), agent.build_parser()):
        commands = list(_commands(program))
        uses = Counter(line for _, _, arguments in commands for line in arguments.items())
        shared = {name: text for (name, text), count in uses.items() if count > 2}
        lines += [f"## {program.prog}", "Options that several commands share:", _listed(shared)]
        for name, purpose, arguments in commands:
            own = {flag: text for flag, text in arguments.items() if shared.get(flag) != text}
            also = ", ".join(f"`{flag.split()[0]}`" for flag in arguments if flag not in own)
            sentence = f"{purpose[0].upper()}{purpose[1:]}." + (f" Takes {also}." if also else "")
            lines += [f"### {name.partition(' ')[2]}", sentence, _listed(own)]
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
    name = ", ".join(action.option_strings) or action.metavar or action.dest.upper()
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
                roles = set(app.view_functions[rule.endpoint]._spec.get("roles") or ())
                everyone = "any token" if operation.get("security") else "open"
                who = "reader" if roles == set(READERS) else ", ".join(sorted(roles)) or everyone
                query = [p["name"] for p in operation.get("parameters", ()) if p["in"] == "query"]
                target = f"{path}?{'&'.join(query)}".rstrip("?")
                lines.append(f"- `{method} {target}` ({who}): {operation['summary']}")
    about = (
        "A *reader* is a clinician, an admin or that wearer. `/v1/openapi.json` has every field,\n"
        "and [the API's rules](api.md) hold for all routes."
    )
    return "\n\n".join(["# Routes", NOTICE, about, "\n".join(lines)]) + "\n"


PAGES = {"reference/commands.md": commands_page, "reference/routes.md": routes_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (Path(__file__).parent / name).write_text(page(), encoding="utf-8")
