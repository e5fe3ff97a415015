"""A WAV file that stands in for a microphone."""

from collections.abc import Generator, Iterator
from pathlib import Path

from coughsure.features.decoding.wav import WavFile, encode_wav
from coughsure.features.samples import MIN_CLIP_S, Samples
from coughsure.watch_agent.sources.base import SourceError
from coughsure.watch_agent.sources.resample import BLOCK_S, resample


class AudioFile:
    live = False

    def __init__(self, path: Path) -> None:
        try:
            self._wav = WavFile(path)
        except OSError as error:
            raise SourceError(f"{path}: cannot be read: {error.strerror}") from error

    def record(self, start_s: float, duration_s: float) -> bytes | None:
        samples = self._wav.read(start_s, duration_s)
        if len(samples) < MIN_CLIP_S * self._wav.rate:
            return None
        return encode_wav(samples, self._wav.rate)

    def stream(self) -> Generator[Samples, None, None]:
        yield from resample(self._blocks(), self._wav.rate)

    def _blocks(self) -> Iterator[Samples]:
        done = 0
        while len(block := self._wav.read(done / self._wav.rate, BLOCK_S)):
            done += len(block)
            yield block
