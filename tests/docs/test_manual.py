import argparse
import re
import runpy

import pytest

from coughsure.cp_service.cli.main import build_parser
from coughsure.watch_agent import cli as agent

LINK = re.compile(r"\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)")


def prose(page):
    """A page without its code blocks, whose comments look like headings."""
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.+)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def commands(parser):
    groups = [each for each in parser._actions if isinstance(each, argparse._SubParsersAction)]
    below = [command for group in groups for command in group.choices.values()]
    return [leaf for command in below for leaf in commands(command)] or [parser]


@pytest.fixture
def pages(repository):
    own = [repository / "README.md", repository / "CONTRIBUTING.md"]
    return [*own, *sorted(repository.glob("docs/**/*.md"))]


def test_every_relative_link_and_anchor_resolves(pages):
    links = [(page, *link) for page in pages for link in LINK.findall(prose(page))]
    broken = []
    for page, path, anchor in links:
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append((page.name, path, anchor))
    assert links
    assert not broken


def test_the_index_lists_every_page(repository):
    docs = repository / "docs"
    listed = {docs / path for path, _ in LINK.findall(prose(docs / "README.md"))}
    assert listed == set(docs.glob("*/*.md"))


def test_the_reference_is_what_the_code_gives(repository):
    for name, page in runpy.run_path(str(repository / "docs/generate.py"))["PAGES"].items():
        assert (repository / "docs" / name).read_text(encoding="utf-8") == page(), "run `make docs`"


def test_the_reference_names_every_command_and_flag(repository):
    page = (repository / "docs/reference/commands.md").read_text(encoding="utf-8")
    for program, text in zip(
        (build_parser(), agent.build_parser()), page.split("\n## ")[1:], strict=True
    ):
        sections = dict(re.findall(r"(?m)^### (.+)\n\n(.+)", text))
        for command in commands(program):
            flags = {flag for action in command._actions for flag in action.option_strings}
            named = re.findall(r"--[\w-]+", sections[command.prog.partition(" ")[2]])
            assert flags - {"-h", "--help"} <= set(named), command.prog


def test_every_benchmark_and_variable_that_the_manual_names_exists(repository, pages):
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    benchmarks = {path.stem.replace("_", "-") for path in repository.glob("benchmarks/*.py")}
    assert set(re.findall(r"make bench-([\w-]+)", text)) - benchmarks == set()
    folders = ("cp_service", "features", "watch_agent", "tests")
    code = "".join(
        path.read_text(encoding="utf-8")
        for folder in folders
        for path in (repository / folder).rglob("*.py")
    )
    assert {name for name in re.findall(r"COUGHSURE_\w+", text) if name not in code} == set()
