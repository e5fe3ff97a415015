"""A microphone on a sound card, through the optional `sounddevice` package."""

from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from itertools import repeat
from typing import Any

from coughsure.features.decoding.wav import encode_wav
from coughsure.features.samples import SAMPLE_RATE, Samples
from coughsure.watch_agent.sources.base import SourceError
from coughsure.watch_agent.sources.resample import BLOCK_S, resample


class SoundCard:
    """`device` is an index or part of a name, as `python -m sounddevice` lists them."""

    live = True

    def __init__(self, device: str = "") -> None:
        try:
            import sounddevice
        except ImportError:
            raise SourceError("the sound card needs: pip install '.[soundcard]'") from None
        except OSError as error:
            raise SourceError(f"the sound card needs PortAudio (libportaudio2): {error}") from None
        self._library = sounddevice
        self._device = int(device) if device.isdecimal() else device or None
        with self._explained():
            self._rate = self._choose_rate()

    def record(self, start_s: float, duration_s: float) -> bytes:
        with self._microphone() as microphone:
            samples = _read(microphone, round(duration_s * self._rate))
        return encode_wav(samples, self._rate)

    def stream(self) -> Generator[Samples, None, None]:
        with self._microphone() as microphone:
            sizes = repeat(round(BLOCK_S * self._rate))
            yield from resample((_read(microphone, size) for size in sizes), self._rate)

    def _choose_rate(self) -> int:
        native = self._library.query_devices(self._device, "input")["default_samplerate"]
        try:
            self._library.check_input_settings(self._device, channels=1, samplerate=SAMPLE_RATE)
        except self._library.PortAudioError:
            return round(native)
        return SAMPLE_RATE

    @contextmanager
    def _microphone(self) -> Iterator[Any]:
        settings = {"device": self._device, "samplerate": self._rate, "dtype": "float32"}
        # The stream's own `with` would leave it open if starting failed.
        with (
            self._explained(),
            closing(self._library.InputStream(channels=1, **settings)) as microphone,
        ):
            microphone.start()
            yield microphone

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (self._library.PortAudioError, ValueError) as error:
            raise SourceError(f"sound card: {' '.join(str(error).split())}") from error


def _read(microphone: Any, frames: int) -> Samples:
    samples, _overflowed = microphone.read(frames)  # a clip with a dropout beats no clip
    return samples[:, 0]
