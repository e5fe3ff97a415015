"""Each folder's `__init__` says what it is for, and names the modules that others may use."""

import ast

import pytest

PACKAGES = ("cp_service", "datasets", "features", "watch_agent")


@pytest.fixture(scope="module")
def trees(repository):
    """By the parts of each module's name."""
    paths = (path for package in PACKAGES for path in (repository / package).rglob("*.py"))
    return {
        path.relative_to(repository).with_suffix("").parts: ast.parse(path.read_text("utf-8"))
        for path in paths
    }


def offered(tree):
    for node in tree.body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
            return ast.literal_eval(node.value)
    return []


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("coughsure."):
            yield from ((*node.module.split(".")[1:], alias.name) for alias in node.names)


def uses(trees):
    """Each folder that a module reaches into from outside, and what it takes from there."""
    for user, tree in trees.items():
        for parts in imported(tree) if user[:2] != ("cp_service", "released") else ():
            for depth in range(1, len(parts)):
                folder = parts[:depth]
                if (*folder, "__init__") in trees and user[:depth] != folder:
                    yield user, folder, parts[depth]


def test_every_folder_says_what_it_is_for(trees):
    inits = {parts: tree for parts, tree in trees.items() if parts[-1] == "__init__"}
    assert [parts for parts, tree in inits.items() if not ast.get_docstring(tree)] == []


def test_others_use_only_what_a_folder_names(trees):
    trespasses = {
        f"{'/'.join(user)} uses {name}, which {'/'.join(folder)} does not name"
        for user, folder, name in uses(trees)
        if name not in offered(trees[*folder, "__init__"])
    }
    assert not trespasses
