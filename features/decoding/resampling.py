"""FFmpeg's resampler, set up to start no threads.

PyAV's own `AudioResampler` starts some, which last until garbage is next collected. A process that
was forked meanwhile lacks those threads, and its own collection waits for them for ever.
"""

from collections.abc import Iterator
from contextlib import suppress

import av

from coughsure.features.samples import SAMPLE_RATE


class Resampler:
    """Turns frames of the first one's format into interleaved floats at 16 kHz."""

    def __init__(self, first: av.AudioFrame) -> None:
        self._graph = graph = av.filter.Graph()
        graph.threads = 1
        layout = first.layout.name
        graph.link_nodes(
            graph.add(
                "abuffer",
                sample_rate=str(first.sample_rate),
                sample_fmt=first.format.name,
                channel_layout=layout,
            ),
            graph.add(
                "aformat", sample_rates=str(SAMPLE_RATE), sample_fmts="flt", channel_layouts=layout
            ),
            graph.add("abuffersink"),
        ).configure()

    def resample(self, frame: av.AudioFrame | None) -> Iterator[av.AudioFrame]:
        """None flushes it."""
        self._graph.push(frame)
        with suppress(BlockingIOError, EOFError):
            while isinstance(out := self._graph.pull(), av.AudioFrame):
                yield out
