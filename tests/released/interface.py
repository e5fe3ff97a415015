"""What a program can rely on, as plain data: names, arguments, flags and routes."""

import argparse
import ast
import inspect
import re
from importlib import import_module

_MISSING = inspect.Parameter.empty


def list_modules(root):
    """For each module under `root`, its public names with their arguments."""
    listing = {}
    for path in sorted(root.rglob("*.py")):
        parts = [p for p in path.relative_to(root).with_suffix("").parts if p != "__init__"]
        if parts and "migrations" not in parts and not parts[-1].startswith("_"):
            module = import_module(".".join(["coughsure", *parts]))
            listing[module.__name__] = dict(_list_names(module, path))
    return listing


def _list_names(module, path):
    for name in sorted({*_defined_in(path), *getattr(module, "__all__", ())}):
        if name.startswith("_"):
            continue
        thing = getattr(module, name)
        yield name, arguments(thing)
        if inspect.isclass(thing):
            ours = [base for base in thing.__mro__ if base.__module__.startswith("coughsure")]
            for member in sorted(members(ours)):
                yield f"{name}.{member}", arguments(getattr(thing, member, None))


def _defined_in(path):
    for node in ast.parse(path.read_text("utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                names = (each for each in ast.walk(target) if isinstance(each, ast.Name))
                yield from (name.id for name in names if isinstance(name.ctx, ast.Store))


def members(classes):
    """Methods, constants, and the fields of dataclasses and schemas."""
    return {
        name
        for each in classes
        for name in (
            *vars(each),
            *inspect.get_annotations(each),
            *vars(each).get("_declared_fields", ()),
        )
        # The last are scikit-learn's, and vary with its version.
        if not re.fullmatch(r"_.*|set_\w+_request", name)
    }


def arguments(thing):
    """Such as "a, b=, *, c=", in which "=" marks a default. None for what is not our callable."""
    if inspect.isclass(thing):
        makers = [c for c in thing.__mro__ if {"__init__", "__new__"} & set(vars(c))]
        if not makers[0].__module__.startswith("coughsure") or hasattr(thing, "__members__"):
            return None
    elif not (inspect.isroutine(thing) and _is_ours(thing)):
        return None
    bare = [
        each.replace(annotation=_MISSING, default=_MISSING if each.default is _MISSING else ...)
        for each in inspect.signature(thing).parameters.values()
    ]
    return str(inspect.Signature(bare))[1:-1].replace("Ellipsis", "")


def _is_ours(function):
    return (getattr(function, "__module__", None) or "").startswith("coughsure")


def takes(thing, released):
    """Whether every call that fitted the `released` arguments means the same to `thing`."""
    now = inspect.signature(thing)
    in_order, by_name, required = [], [], []
    is_keyword_only = False
    for text in filter(None, released.split(", ")):
        name = text.rstrip("=")
        if text == "/":
            by_name, required = [], []
        elif text.startswith("*"):
            is_keyword_only = True
            kind = "VAR_KEYWORD" if text.startswith("**") else "VAR_POSITIONAL"
            if text != "*" and kind not in {each.kind.name for each in now.parameters.values()}:
                return False
        else:
            by_name.append(name)
            in_order += [] if is_keyword_only else [name]
            required += [name] if name == text else []
    unnamed = [name for name in in_order if name not in by_name]
    try:
        now.bind(*unnamed, **dict.fromkeys(required))
        now.bind(*unnamed, **dict.fromkeys(by_name))
        bound = now.bind_partial(*in_order).arguments
    except TypeError:
        return False
    return all(bound.get(name) == name for name in in_order if name in by_name)


def list_commands(parser):
    """For each command, its flags and (as "#1", "#2") its positional arguments."""
    flags, listing, position = {}, {}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                listing |= list_commands(command)
            continue
        position += not action.option_strings
        for name in action.option_strings or [f"#{position}"]:
            choices = action.choices and sorted(map(str, action.choices))
            flags[name] = {"nargs": action.nargs, "required": action.required, "choices": choices}
    return {parser.prog: flags, **listing}


def list_routes(app):
    """Such as "GET /v1/wearers/<>"."""
    return sorted(
        route_name(method, rule)
        for rule in app.url_map.iter_rules()
        for method in rule.methods - {"HEAD", "OPTIONS"}
    )


def route_name(method, rule):
    return f"{method} {re.sub('<[^>]+>', '<>', rule.rule)}"
