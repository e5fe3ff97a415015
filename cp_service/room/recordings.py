"""The nodes' files as stereo streams. A file that fails silences its node and stops no other."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from coughsure.cp_service.room.alignment import Window, aligned_windows
from coughsure.cp_service.room.layout import Layout
from coughsure.features.decoding.audio import stream_channels
from coughsure.features.samples import Samples
from coughsure.features.support.errors import AudioError

Warn = Callable[[str], object]


def read_windows(layout: Layout, recordings: Sequence[Path], warn: Warn) -> Iterator[Window]:
    """Warns once about each node that is left out for any of the time."""
    troubled: set[int] = set()

    def leave_out(node: int, cause: str) -> None:
        if node not in troubled:
            troubled.add(node)
            warn(f"going on without node {layout.nodes[node].name}: {cause}")

    def stream(node: int, path: Path | None) -> Iterator[Samples]:
        if path is None:
            leave_out(node, "it has no recording")
            return
        try:
            for block in stream_channels(path):
                if block.shape[1] != 2:
                    raise AudioError(f"not stereo: it has {block.shape[1]} channel(s)")
                yield block
        except AudioError as error:
            leave_out(node, f"{path}: {error}")

    streams = [stream(node, path) for node, path in enumerate(layout.match(recordings))]
    has_heard = False
    for window in aligned_windows(streams):
        for node in sorted(set(range(len(streams))) - set(window.nodes)):
            leave_out(node, f"it is silent or has ended by {window.end_s:.0f} s")
        has_heard |= bool(window.nodes)
        yield window
    if not has_heard:
        raise AudioError("no node has a stereo recording with sound in it")
