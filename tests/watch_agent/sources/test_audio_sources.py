import io
import sys
import wave
from itertools import islice

import numpy as np
import pytest

from coughsure.features.decoding.wav import encode_wav
from coughsure.watch_agent.sources import SourceError, open_audio


def tone(hertz, rate, frames, first=0):
    return 0.5 * np.sin(2 * np.pi * hertz * np.arange(first, first + frames) / rate)


def length(wav):
    with wave.open(io.BytesIO(wav)) as file:
        return file.getnframes(), file.getframerate()


class SoundDevice:
    """The part of `sounddevice` that is used, with one microphone that hears 440 Hz."""

    class PortAudioError(Exception):
        pass

    def __init__(self):
        self.rates, self.fails_at, self.is_open, self.is_started = {48_000}, None, False, False

    def query_devices(self, device=None, kind=None):
        if device not in (None, 0, "USB"):
            raise ValueError(f"No {kind} device matching {device!r}")
        return {"name": "USB Audio", "max_input_channels": 1, "default_samplerate": 48_000.0}

    def check_input_settings(self, device=None, channels=None, dtype=None, *, samplerate=None):
        if samplerate not in self.rates:
            raise self.PortAudioError("Invalid sample rate", -9997)

    def InputStream(self, *, samplerate, device, channels, dtype):  # noqa: N802
        self.check_input_settings(device, channels, dtype, samplerate=samplerate)
        self.is_open, self.rate, self.position = True, samplerate, 0
        return self

    def start(self):
        if self.fails_at == "start":
            raise self.PortAudioError("Device unavailable", -9985)
        self.is_started = True

    def read(self, frames):
        if self.fails_at == "read" or not self.is_started:
            raise self.PortAudioError("Device unavailable", -9985)
        samples = tone(440, self.rate, frames, self.position)
        self.position += frames
        return samples.astype(np.float32)[:, None], False

    def close(self):
        self.is_open = self.is_started = False


@pytest.fixture
def card(monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", SoundDevice())
    return sys.modules["sounddevice"]


@pytest.mark.parametrize("rate", [16_000, 48_000])
@pytest.mark.parametrize("spec", ["soundcard", "soundcard:0", "soundcard:USB"])
def test_the_card_is_open_only_while_it_records(card, spec, rate):
    card.rates.add(rate)
    source = open_audio(spec)
    assert not card.is_open
    assert length(source.record(99, 0.5)) == (rate // 2, rate)
    assert not card.is_open


@pytest.mark.parametrize("step", ["start", "read"])
def test_a_failing_card_is_closed(card, step):
    card.fails_at = step
    with pytest.raises(SourceError, match="Device unavailable"):
        open_audio("soundcard").record(0, 1)
    assert not card.is_open


def test_the_card_streams_at_16_khz_until_closed(card):
    blocks = open_audio("soundcard").stream()
    samples = np.concatenate(list(islice(blocks, 3)))
    blocks.close()
    assert not card.is_open
    np.testing.assert_allclose(samples[50:], tone(440, 16_000, len(samples))[50:], atol=0.01)


def test_a_missing_device_or_package_is_named(card, monkeypatch):
    with pytest.raises(SourceError, match="No input device matching 'HDMI'"):
        open_audio("soundcard:HDMI")
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    with pytest.raises(SourceError, match=r"pip install '\.\[soundcard\]'"):
        open_audio("soundcard")


def test_a_file_gives_the_window_or_nothing(tmp_path):
    (tmp_path / "a.wav").write_bytes(encode_wav(tone(440, 8000, 8000), 8000))
    source = open_audio(str(tmp_path / "a.wav"))
    assert length(source.record(0.25, 5)) == (6000, 8000)
    assert source.record(0.95, 5) is None


@pytest.mark.parametrize("rate", [8000, 16_000, 22_050, 44_100, 96_000])
def test_a_file_streams_at_16_khz_without_aliases(tmp_path, rate):
    too_high = tone(10_000, rate, rate) / 2 if rate > 20_000 else 0
    (tmp_path / "a.wav").write_bytes(encode_wav(tone(3000, rate, rate) + too_high, rate))
    samples = np.concatenate(list(open_audio(str(tmp_path / "a.wav")).stream()))
    assert 15_900 < len(samples) <= 16_000
    np.testing.assert_allclose(samples[50:], tone(3000, 16_000, len(samples))[50:], atol=0.005)
