"""The layout file: a room's size, and where its nodes hang."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from coughsure.features.samples import Floats
from coughsure.features.support.errors import CoughsureError
from coughsure.features.support.toml_file import read_toml

VERSION = 1
MAX_NODES = 16
MAX_SIDE_M = 30.0


@dataclass(frozen=True)
class Node:
    """Two level microphones. Seen from the room, the first channel is the one on the left."""

    name: str
    x: float
    y: float
    facing: float  # degrees anticlockwise from the x axis
    height: float = 1.5
    spacing: float = 0.15

    @property
    def microphones(self) -> Floats:
        """Shape (2, 3)."""
        angle = np.radians(self.facing)
        half = np.array([-np.sin(angle), np.cos(angle), 0]) * self.spacing / 2
        return np.array([self.x, self.y, self.height]) + np.array([-half, half])


@dataclass(frozen=True)
class Layout:
    """In metres from one corner, with x along the width."""

    width: float
    depth: float
    nodes: Sequence[Node]

    def match(self, recordings: Sequence[Path]) -> list[Path | None]:
        """Each node's recording: by name if the files bear the nodes' names, or else in order."""
        by_name = {path.stem.casefold(): path for path in recordings}
        names = [node.name.casefold() for node in self.nodes]
        if len(by_name) == len(recordings) and set(by_name) <= set(names):
            return [by_name.get(name) for name in names]
        if len(recordings) != len(names):
            raise CoughsureError(
                f"{len(recordings)} recordings for {len(names)} nodes: give one for each node in "
                f"the layout's order, or name each file after its node, as {self.nodes[0].name}.wav"
            )
        for name, path in zip(names, recordings, strict=True):
            if path.stem.casefold() in set(names) - {name}:
                raise CoughsureError(f"{path} has one node's name but stands in another's place")
        if len({path.resolve() for path in recordings}) < len(recordings):
            raise CoughsureError("one recording is given for two nodes")
        return list(recordings)


def load_layout(path: Path) -> Layout:
    table = read_toml(path)
    try:
        return _layout(table)
    except CoughsureError as error:
        raise CoughsureError(f"{path}: {error}") from None


def _layout(table: dict[str, Any]) -> Layout:
    if str(table.get("version", VERSION)) != str(VERSION):
        raise CoughsureError(f"this release reads only version = {VERSION}")
    _check_keys(table, ("version", "width", "depth", "node"))
    width, depth = (_number(table, side, 1, MAX_SIDE_M) for side in ("width", "depth"))
    entries = table.get("node")
    if not isinstance(entries, list) or not 1 <= len(entries) <= MAX_NODES:
        raise CoughsureError(f"a layout needs from 1 to {MAX_NODES} [[node]] tables")
    nodes = []
    for number, entry in enumerate(entries, start=1):
        try:
            nodes.append(_node(entry, str(number), width, depth))
        except CoughsureError as error:
            raise CoughsureError(f"node {number}: {error}") from None
    if len({node.name.casefold() for node in nodes}) < len(nodes):
        raise CoughsureError("two nodes have the same name")
    return Layout(width, depth, nodes)


def _node(entry: Any, default_name: str, width: float, depth: float) -> Node:
    if not isinstance(entry, dict):
        raise CoughsureError("must be a [[node]] table")
    _check_keys(entry, ("name", "x", "y", "facing", "height", "spacing"))
    x, y = _number(entry, "x", 0, width), _number(entry, "y", 0, depth)
    _, away_from_wall = min((x, 0), (y, 90), (width - x, 180), (depth - y, 270))
    return Node(
        str(entry.get("name") or default_name),
        x,
        y,
        facing=_number(entry, "facing", -360, 360, away_from_wall),
        height=_number(entry, "height", 0, 5, Node.height),
        spacing=_number(entry, "spacing", 0.02, 1, Node.spacing),
    )


def _check_keys(table: dict[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            raise CoughsureError(f"unknown key {key}; use {', '.join(known)}")


def _number(
    table: dict[str, Any], key: str, low: float, high: float, default: float | None = None
) -> float:
    value: Any = table.get(key, default)
    if type(value) not in (int, float) or not low <= value <= high:
        unit = "degrees" if key == "facing" else "metres"
        raise CoughsureError(f"{key} must be a number of {unit} from {low:g} to {high:g}")
    return float(value)
