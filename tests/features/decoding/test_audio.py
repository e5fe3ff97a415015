import io
import os
import struct
import subprocess
import sys
import tracemalloc
import wave
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.audio import load_audio, stream_audio
from coughsure.features.decoding.encode import encode_audio
from coughsure.features.samples import MAX_CLIP_BYTES, SAMPLE_RATE
from coughsure.features.support.errors import AudioError

SOUND = synthesise("speech", np.random.default_rng(0))
FORMATS = [
    ("wav", "pcm_u8", 8_000),
    ("wav", "pcm_s16le", 16_000),
    ("wav", "pcm_s24le", 96_000),
    ("wav", "pcm_f32le", 48_000),
    ("wav", "pcm_f64le", 22_050),
    ("wav", "pcm_mulaw", 8_000),
    ("wav", "adpcm_ima_wav", 16_000),
    ("aiff", "pcm_s16be", 44_100),
    ("caf", "pcm_s16le", 44_100),
    ("flac", "flac", 44_100),
    ("mp3", "libmp3lame", 8_000),
    ("mp3", "libmp3lame", 44_100),
    ("mp4", "aac", 44_100),
    ("mp4", "alac", 44_100),
    ("3gp", "aac", 16_000),
    ("ogg", "libopus", 48_000),
    ("webm", "libopus", 48_000),
    ("wv", "wavpack", 44_100),
]
FORMATS_WITH_NO_LENGTH = [
    ("adts", "aac", 44_100),
    ("au", "pcm_s16be", 16_000),
    ("w64", "pcm_s16le", 16_000),
]


def encoded(container="wav", codec="pcm_s16le", rate=SAMPLE_RATE, samples=SOUND):
    return encode_audio(samples, container=container, codec=codec, rate=rate)


def plain_wav(samples=SOUND, rate=SAMPLE_RATE, channels=1):
    """A 44-byte header and the samples, written without FFmpeg."""
    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setparams((channels, 2, rate, 0, "NONE", ""))
        writer.writeframes(np.round(samples * 32_768).astype("<i2").tobytes())
    return file.getvalue()


def likeness(a, b):
    """The correlation at the best lag, since codecs add delay."""
    size = len(a) + len(b)
    correlation = np.fft.irfft(np.fft.rfft(a, size) * np.fft.rfft(b, size).conj())
    return correlation.max() / np.linalg.norm(a) / np.linalg.norm(b)


def assert_is_the_sound(samples):
    np.testing.assert_allclose(samples, SOUND - SOUND.mean(), atol=1e-4)


@pytest.mark.parametrize("spelling", FORMATS + FORMATS_WITH_NO_LENGTH, ids=str)
@pytest.mark.parametrize("channels", [1, 2])
def test_common_formats_give_the_same_sound(spelling, channels):
    samples = load_audio(encoded(*spelling, samples=np.tile(SOUND[:, None], channels)))
    assert samples.dtype == np.float32
    assert len(samples) == pytest.approx(len(SOUND), abs=0.15 * SAMPLE_RATE)
    assert likeness(samples, SOUND) > 0.9  # MP3 at 8 kHz, the coarsest, gives 0.94.


def test_paths_bytes_and_streams_agree_whatever_the_name(tmp_path):
    content = encoded("mp4", "aac")
    path = tmp_path / "concat:clip.mp3"
    path.write_bytes(content)
    expected = load_audio(content)
    for decode in (load_audio, lambda source: np.concatenate(list(stream_audio(source)))):
        reader, writer = os.pipe()
        os.write(writer, content)
        os.close(writer)
        midway = io.BytesIO(b"skipped" + content)
        midway.seek(7)
        with path.open("rb") as file, os.fdopen(reader, "rb") as pipe:
            for source in (path, str(path), content, file, pipe, midway):
                np.testing.assert_array_equal(decode(source), expected)


@pytest.mark.parametrize("size", [0, 4_000, len(plain_wav()), 0x7FFF_F000, 0xFFFF_FFFF])
def test_wrong_wav_sizes_lose_nothing(size):
    content = bytearray(plain_wav())
    content[4:8] = content[40:44] = struct.pack("<I", size)
    assert_is_the_sound(load_audio(bytes(content)))


@pytest.mark.parametrize("tag", [b"LIST\4\0\0\0INFO", b"TAG" + b"x" * 125])
def test_what_follows_the_data_is_not_heard(tag):
    assert_is_the_sound(load_audio(plain_wav() + tag))


@pytest.mark.parametrize("spelling", [("flac", "flac"), ("mp3", "libmp3lame")], ids=str)
def test_a_closing_tag_is_not_damage(spelling):
    assert likeness(load_audio(encoded(*spelling) + b"TAG" + b"x" * 125), SOUND) > 0.95


@pytest.mark.parametrize("gains", [(1, -1), (0, 1), (1, 0), (0, 0, 0, 1, 0, 0), (1, -1) * 4])
def test_cancelling_and_dead_channels(gains):
    assert_is_the_sound(load_audio(plain_wav(np.outer(SOUND, gains), channels=len(gains))))


def test_an_offset_is_removed():
    assert_is_the_sound(load_audio(encoded(codec="pcm_f32le", samples=SOUND + 0.3)))


def test_a_change_of_rate_midway():
    samples = load_audio(encoded("adts", "aac", 44_100) + encoded("adts", "aac", 22_050))
    assert len(samples) == pytest.approx(2 * len(SOUND), rel=0.1)


@pytest.mark.parametrize("spelling", FORMATS, ids=str)
@pytest.mark.parametrize("share", [0.3, 0.7])
def test_a_truncated_file_is_called_truncated(spelling, share):
    content = encoded(*spelling)
    with pytest.raises(AudioError, match="truncated"):
        load_audio(content[: int(share * len(content))])


@pytest.mark.parametrize(
    ("cause", "content"),
    [
        ("empty", b""),
        ("not audio", b"<html>Not found</html>"),
        ("truncated", plain_wav()[:30]),
        ("too short", plain_wav(SOUND[:0])),
        ("too short", plain_wav(SOUND[:500])),
        ("silent", plain_wav(np.zeros(44_100), 44_100)),
        ("silent", plain_wav(np.full(44_100, 0.5), 44_100)),
        ("not finite", encoded(codec="pcm_f32le", samples=np.append(SOUND, np.nan))),
        ("sample rate", plain_wav(rate=1)),
        ("sample rate", plain_wav(rate=1_000_000)),
        ("too many channels", plain_wav(np.outer(SOUND, np.ones(17)), channels=17)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(cause, content):
    with pytest.raises(AudioError, match=cause):
        load_audio(content)


def test_paths_that_cannot_be_clips(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_CLIP_BYTES + 1)
    for name, cause in [("gone", "no such file"), ("", "directory"), ("huge", "too large")]:
        with pytest.raises(AudioError, match=cause) as refusal:
            load_audio(tmp_path / name)
        assert str(tmp_path) not in str(refusal.value)


def test_a_playlist_opens_no_other_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "clip.wav").write_bytes(plain_wav())
    with pytest.raises(AudioError, match="not audio"):
        load_audio(b"ffconcat version 1.0\nfile clip.wav\n")


def test_a_long_recording_streams_in_little_memory_but_is_no_clip():
    content = encoded("flac", "flac", samples=np.zeros(600 * SAMPLE_RATE, np.float32))
    tracemalloc.start()
    count = sum(len(block) for block in stream_audio(content))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 600 * SAMPLE_RATE
    assert peak < 5e6
    # The refusal comes before the decoder reaches the cut.
    with pytest.raises(AudioError, match="too long"):
        load_audio(content[: len(content) // 2])


def test_the_longest_clip_is_accepted():
    samples = np.resize(SOUND, 120 * SAMPLE_RATE)
    assert len(load_audio(encoded(rate=44_100, samples=samples))) == len(samples)


@given(st.sampled_from(FORMATS), st.dictionaries(st.integers(0, 120), st.integers(0, 255)))
def test_a_damaged_header_gives_samples_or_an_audio_error(spelling, damage):
    content = bytearray(encoded(*spelling))
    for position, value in damage.items():
        content[position] = value
    with suppress(AudioError):
        assert np.isfinite(load_audio(bytes(content))).all()


def test_the_decoder_imports_nothing_slow():
    code = "import sys, coughsure.features.decoding.audio\n"
    code += "print({'scipy', 'librosa'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_real_odd_files(data):
    refused = {"silence": "silent", "too-short": "too short", "not-audio": "not audio"}
    clean = load_audio(data / "odd-audio" / "clean.wav")
    for path in (data / "odd-audio").iterdir():
        if path.stem in refused:
            with pytest.raises(AudioError, match=refused[path.stem]):
                load_audio(path)
        else:
            assert likeness(load_audio(path), clean) > 0.98, path.name
