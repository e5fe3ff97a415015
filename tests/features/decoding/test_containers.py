"""Containers beyond a recorder's usual ones, whole and cut short."""

import io

import av
import numpy as np
import pytest
import soundfile

from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding import audio
from coughsure.features.decoding.audio import load_audio, stream_audio
from coughsure.features.decoding.containers import bare, open_container
from coughsure.features.decoding.encode import encode_audio
from coughsure.features.decoding.wav import WavFile, encode_wav
from coughsure.features.samples import SAMPLE_RATE
from coughsure.features.support.errors import AudioError

SOUND = synthesise("speech", np.random.default_rng(0))
ID3_TAG = b"ID3\3\0\0\0\0\1\0" + bytes(128)


def encoded(container, codec, rate=SAMPLE_RATE, samples=SOUND):
    return encode_audio(samples, container=container, codec=codec, rate=rate, bit_rate=128_000)


def by_libsndfile(container, samples=SOUND, **options):
    file = io.BytesIO()
    soundfile.write(file, samples, SAMPLE_RATE, format=container, **options)
    return file.getvalue()


def video(container, **options):
    file = io.BytesIO()
    with av.open(file, "w", container, options) as output:
        picture = output.add_stream("mpeg4", rate=5, width=32, height=32)
        sound = output.add_stream("libmp3lame", rate=SAMPLE_RATE, layout="mono", bit_rate=64_000)
        frame = av.AudioFrame.from_ndarray(SOUND[None], format="flt", layout="mono")
        frame.sample_rate, frame.pts = SAMPLE_RATE, 0
        for _ in range(5):
            black = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8), format="rgb24")
            output.mux(picture.encode(black))
        output.mux(picture.encode(None) + sound.encode(frame) + sound.encode(None))
    return file.getvalue()


STATE_THEIR_SIZE = {
    "rf64": lambda: by_libsndfile("RF64"),
    "big-endian wav": lambda: by_libsndfile("WAV", endian="BIG"),
    "w64": lambda: by_libsndfile("W64"),
    "au": lambda: by_libsndfile("AU"),
    "aiff": lambda: by_libsndfile("AIFF"),
    "wma": lambda: encoded("asf", "wmav2", 44_100),
    "tagged wav": lambda: ID3_TAG + encode_wav(SOUND),
    "tagged flac": lambda: ID3_TAG + by_libsndfile("FLAC"),
    "avi video": lambda: video("avi"),
    "mp4 video": lambda: video("mp4"),
    "matroska video": lambda: video("matroska"),
}
ALL = STATE_THEIR_SIZE | {
    "mpeg-ts video": lambda: video("mpegts"),
    "mpeg-ps": lambda: encoded("mpeg", "mp2", 44_100),
    "flv": lambda: encoded("flv", "aac", 44_100),
    "ac-3": lambda: encoded("ac3", "ac3", 48_000),
    "live matroska video": lambda: video("matroska", live="1"),
}


@pytest.mark.parametrize("kind", ALL)
def test_the_sound_comes_back(kind):
    samples = load_audio(ALL[kind]())
    size = len(samples) + len(SOUND)
    correlation = np.fft.irfft(np.fft.rfft(samples, size) * np.fft.rfft(SOUND, size).conj())
    assert correlation.max() / np.linalg.norm(samples) / np.linalg.norm(SOUND) > 0.95


@pytest.mark.parametrize("kind", STATE_THEIR_SIZE)
def test_a_cut_is_reported_in_a_clip_and_in_a_stream(kind):
    content = STATE_THEIR_SIZE[kind]()
    for decode in (load_audio, lambda cut: list(stream_audio(cut))):
        with pytest.raises(AudioError, match="truncated"):
            decode(content[: len(content) * 2 // 3])


def test_opening_a_video_decodes_no_picture():
    """MPEG-TS leaves the picture's width to be learnt from the picture itself."""
    content = video("mpegts")
    with av.open(io.BytesIO(content)) as usual, open_container(bare(io.BytesIO(content))) as ours:
        assert [each.streams.video[0].codec_context.width for each in (usual, ours)] == [32, 0]


@pytest.mark.parametrize(("container", "codec"), [("ipod", "aac"), ("flac", "flac")])
def test_a_tag_that_is_not_utf_8_changes_nothing(container, codec):
    clean = encoded(container, codec)
    tagged = clean.replace(b"Lavf", b"L\xe4vf")
    assert tagged != clean
    np.testing.assert_array_equal(load_audio(tagged), load_audio(clean))


def test_amr_frames_are_decoded():
    """There is no encoder at hand, so these are 20 ms frames of random bits at 12.2 kbit/s."""
    rng = np.random.default_rng(0)
    content = b"#!AMR\n" + b"".join(b"\x3c" + rng.bytes(31) for _ in range(50))
    assert len(load_audio(content)) == SAMPLE_RATE


def test_samples_are_counted_over_all_channels(monkeypatch):
    monkeypatch.setattr(audio, "MAX_CLIP_SAMPLES", 4 * len(SOUND))
    content = by_libsndfile("FLAC", np.tile(SOUND[:, None], 8))
    with pytest.raises(AudioError, match="too long for its rate and channels"):
        load_audio(content)
    assert sum(map(len, stream_audio(content))) == len(SOUND)


def test_a_step_in_the_offset_adds_no_later_clicks():
    samples = np.zeros(40 * SAMPLE_RATE)
    samples[13 * SAMPLE_RATE :] = 0.5
    jumps = np.abs(np.diff(load_audio(encode_wav(samples)))) > 1e-3
    assert np.flatnonzero(jumps).tolist() == [13 * SAMPLE_RATE - 1]


def test_the_agents_reader_repairs_stale_sizes_and_cancelling_channels(tmp_path):
    wav = encode_wav(SOUND)
    stale = wav[:40] + (4000).to_bytes(4, "little") + wav[44:]
    for content in (stale, by_libsndfile("WAV", np.outer(SOUND, [1, -1]))):
        (tmp_path / "a.wav").write_bytes(content)
        np.testing.assert_allclose(WavFile(tmp_path / "a.wav").read(0, 60), SOUND, atol=1e-4)


@pytest.mark.parametrize(
    ("cause", "content"),
    [
        ("truncated", encode_wav(SOUND)[:9000]),
        ("damaged", encode_wav(SOUND, rate=6)),
        ("not finite", by_libsndfile("WAV", np.append(SOUND, np.nan), subtype="FLOAT")),
    ],
    ids=["cut", "rate", "nan"],
)
def test_the_agents_reader_refuses_damage(tmp_path, cause, content):
    (tmp_path / "a.wav").write_bytes(content)
    with pytest.raises(AudioError, match=rf"a\.wav: .*{cause}"):
        WavFile(tmp_path / "a.wav").read(0, 60)
