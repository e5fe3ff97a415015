"""Sound past the stated end: joined recordings, wrong sizes, and bytes that cannot be read."""

import gzip
import io
import struct
import tracemalloc
from functools import cache

import av
import numpy as np
import pytest

from coughsure.features.decoding.audio import load_audio, stream_channels, stream_timed
from coughsure.features.decoding.containers import open_header, stated_duration_s
from coughsure.features.decoding.excerpt import read_excerpt
from coughsure.features.decoding.parts.split import parts_of
from coughsure.features.decoding.wav import WavFile, encode_wav
from coughsure.features.samples import SAMPLE_RATE
from coughsure.features.support.errors import AudioError

FORMATS = {
    "wav": ("wav", "pcm_s16le", {}),
    "rf64": ("wav", "pcm_s16le", {"rf64": "always"}),
    "w64": ("w64", "pcm_s16le", {}),
    "aiff": ("aiff", "pcm_s16be", {}),
    "caf": ("caf", "pcm_s16le", {}),
    "alac caf": ("caf", "alac", {}),
    "au": ("au", "pcm_s16be", {}),
    "flac": ("flac", "flac", {}),
    "m4a": ("ipod", "aac", {}),
    "3gp": ("3gp", "aac", {}),
    "fragmented": ("mp4", "aac", {"movflags": "empty_moov", "frag_duration": "500000"}),
    "webm": ("webm", "libopus", {}),
    "live webm": ("webm", "libopus", {"live": "1"}),
    "mkv": ("matroska", "flac", {"cluster_time_limit": "500"}),
    "ogg": ("ogg", "libopus", {}),
    "ogg flac": ("ogg", "flac", {}),
    "mp3": ("mp3", "libmp3lame", {}),
    "untagged mp3": ("mp3", "libmp3lame", {"id3v2_version": "0", "write_xing": "0"}),
    "adts": ("adts", "aac", {}),
    "wavpack": ("wv", "wavpack", {}),
    "wma": ("asf", "wmav2", {}),
    "avi": ("avi", "pcm_s16le", {}),
    "flv": ("flv", "aac", {}),
    "ts": ("mpegts", "aac", {}),
}
NOISE = np.random.default_rng(1).bytes(20_000)
ID3V1 = b"TAG" + b"title".ljust(125, b"\0")


def id3v2(body):
    return b"ID3\3\0\0" + bytes(len(body) >> shift & 127 for shift in (21, 14, 7, 0)) + body


@cache
def recording(kind, rate=SAMPLE_RATE, layout="mono", length_s=2):
    """Faint noise, with a tone that starts a second before the end."""
    container, codec, options = FORMATS[kind]
    samples = np.random.default_rng(0).normal(0, 1e-3, length_s * SAMPLE_RATE)
    samples[-SAMPLE_RATE:][:3200] += np.sin(np.arange(3200) / 3) / 2
    frame = av.AudioFrame.from_ndarray(samples[None].astype(np.float32), "flt", "mono")
    frame.sample_rate, frame.pts = SAMPLE_RATE, 0
    file = io.BytesIO()
    with av.open(file, "w", container, options) as output:
        track = output.add_stream(codec, rate=rate, layout=layout, bit_rate=32_000)
        output.mux(track.encode(frame) + track.encode(None))
    return file.getvalue()


def timed(content):
    damage = []
    samples = np.concatenate(list(stream_timed(content, damage.append)))
    return samples, [each.cause for each in damage]


def onsets_s(samples):
    loud = np.flatnonzero(np.abs(samples) > 0.15)
    return list(loud[np.diff(loud, prepend=-SAMPLE_RATE) > SAMPLE_RATE / 2] / SAMPLE_RATE)


def assert_reads_as(content, *parts, warnings=()):
    """On every way in."""
    clean = np.concatenate([load_audio(part) for part in parts])
    samples, causes = timed(content)
    assert set(causes) <= set(warnings)
    for each in (samples, load_audio(content)):
        assert len(each) == pytest.approx(len(clean), abs=800 * len(parts))
        assert onsets_s(each) == pytest.approx(onsets_s(clean), abs=0.05 * len(parts))
    assert sum(map(len, stream_channels(content))) == len(samples)
    last_s = onsets_s(samples)[-1]
    excerpt = read_excerpt(io.BytesIO(content), last_s - 0.3, last_s + 0.3, is_intact=True)
    assert onsets_s(excerpt) == pytest.approx([0.3], abs=0.04)


@pytest.mark.parametrize("kind", FORMATS)
def test_joined_parts_are_all_heard(kind):
    parts = [recording(kind), recording(kind), recording(kind, 48_000, "stereo"), recording(kind)]
    warnings = ["two recordings are joined"] if kind == "mp3" else []
    assert_reads_as(b"".join(parts), *parts, warnings=warnings)


@pytest.mark.parametrize("layouts", [("mono", "stereo"), ("stereo", "mono")])
def test_bare_frames_may_change_their_channels_alone(layouts):
    parts = [recording("adts", layout=layout) for layout in layouts]
    assert_both_heard(b"".join(parts), *parts)


def test_parts_may_differ_in_format():
    parts = [
        recording(kind) for kind in ("wav", "m4a", "aiff", "webm", "wavpack", "flac", "ogg", "au")
    ]
    assert_reads_as(b"".join(parts), *parts)


def assert_both_heard(content, first, second):
    samples, causes = timed(content)
    clean = np.concatenate([load_audio(first), load_audio(second)])
    assert set(causes) <= {"two recordings are joined"}
    assert len(samples) == pytest.approx(len(clean), abs=1_600)
    assert onsets_s(samples) == pytest.approx(onsets_s(clean), abs=0.1)


@pytest.mark.parametrize("second", ["m4a", "mp3", "untagged mp3", "adts"])
@pytest.mark.parametrize("first", ["wav", "flac", "ogg", "mp3", "adts", "wma", "avi", "flv", "ts"])
def test_any_format_may_follow_another(first, second):
    parts = recording(first), recording(second)
    if FORMATS[first][0] != FORMATS[second][0]:
        assert_both_heard(b"".join(parts), *parts)


@pytest.mark.parametrize("second", ["m4a", "flac", "ogg", "mp3", "untagged mp3", "adts", "ts"])
@pytest.mark.parametrize(("first", "share"), [("wav", 0), ("wav", 0.3), ("aiff", 0.3)])
def test_another_format_after_a_stale_size_is_not_read_as_samples(first, share, second):
    content = with_size(first, share) + recording(second)
    assert_both_heard(content, recording(first, length_s=4), recording(second))


@pytest.mark.parametrize("kind", ["wav", "flac", "mkv"])
def test_a_seek_passes_over_long_parts(kind):
    part = recording(kind, length_s=25)
    excerpt = read_excerpt(io.BytesIO(part * 3), 73.5, 74.5, is_intact=True)
    assert onsets_s(excerpt) == pytest.approx([0.5], abs=0.002)


@pytest.mark.parametrize("kind", ["wav", "au", "flac", "m4a", "webm", "ogg", "mp3", "wavpack"])
def test_tags_and_zeros_are_neither_sound_nor_parts(kind):
    part, cover = recording(kind), id3v2(NOISE + recording("wav")[:999])
    content = part + ID3V1 + cover + part + bytes(100_000)
    assert_reads_as(content, part, part, warnings=["two recordings are joined"] * (kind == "mp3"))


def test_the_header_tells_of_every_part():
    file = io.BytesIO(with_size("m4a", 0) + recording("flac") + with_size("rf64", 0.3))
    with open_header(file) as container:
        assert container.streams.audio
    assert stated_duration_s(file) == pytest.approx(10, abs=0.1)


def test_a_header_among_samples_or_in_a_picture_starts_no_part():
    flac = recording("flac")
    picture = b"\2" + len(flac).to_bytes(3) + flac
    wav = encode_wav(np.frombuffer(recording("wav"), "<i2") / 2**15)
    for content in (wav, flac[:42] + picture + flac[42:]):
        assert len(list(parts_of(io.BytesIO(content)))) == 1


def with_size(kind, share):
    content = bytearray(recording(kind, length_s=4))
    marker, offset, form, mask = {
        "wav": (b"data", 4, "<I", 2**32),
        "rf64": (b"ds64", 16, "<Q", 2**64),
        "w64": (b"data", 16, "<Q", 2**64),
        "aiff": (b"SSND", 4, ">I", 2**32),
        "caf": (b"data", 4, ">Q", 2**64),
        "alac caf": (b"data", 4, ">Q", 2**64),
        "au": (b".snd", 8, ">I", 2**32),
        "flac": (b"fLaC", 22, ">I", 2**32),
        "mp3": (b"Info", 8, ">I", 2**32),
        "m4a": (b"mdat", -4, ">I", 2**32),
        "mkv": (b"\x18S\x80g", 4, ">Q", 2**56),
        "webm": (b"\x44\x89\x88", 3, ">d", 2**56),
        "wavpack": (b"wvpk", 12, "<I", 2**32),
    }[kind]
    at = content.index(marker) + offset
    (size,) = struct.unpack_from(form, content, at)
    struct.pack_into(form, content, at, size // mask * mask + int(size % mask * share) // 2 * 2)
    return bytes(content)


@pytest.mark.parametrize("share", [0, 0.3])
@pytest.mark.parametrize(
    "kind",
    [*list(FORMATS)[:9], "mp3", "mkv", "webm", "wavpack"],
)
def test_a_zero_or_stale_size_loses_nothing(kind, share):
    clean, stale = recording(kind, length_s=4), with_size(kind, share)
    assert_reads_as(stale, clean)
    assert_reads_as(
        stale * 2, clean, clean, warnings=["two recordings are joined"] * (kind == "mp3")
    )


def test_chunks_and_reserved_zeros_after_a_stale_size_are_not_sound():
    clean = load_audio(recording("wav", length_s=4))
    for tail in (b"LIST\4\0\0\0INFO", bytes(1_000_000), b"\xff" * 100_000):
        np.testing.assert_array_equal(load_audio(with_size("wav", 0.3) + tail), clean)


@pytest.mark.parametrize("kind", ["wav", "aiff", "flac", "m4a", "mkv", "ogg", "wavpack"])
def test_a_part_that_is_cut_short_is_reported_and_the_next_is_heard(kind):
    part = recording(kind)
    samples, causes = timed(part[: len(part) // 3] + part)
    assert causes
    assert onsets_s(samples)[-1] == pytest.approx(len(samples) / SAMPLE_RATE - 1, abs=0.1)


@pytest.mark.parametrize(
    "kind", ["flac", "m4a", "fragmented", "webm", "live webm", "ogg", "mp3", "adts", "wavpack"]
)
def test_bytes_after_the_end_that_cannot_be_read_are_reported(kind):
    samples, causes = timed(recording(kind) + NOISE)
    assert causes
    assert onsets_s(samples)[0] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("kind", ["wav", "alac caf", "au"])
def test_erased_flash_memory_after_the_end_is_not_sound(kind):
    assert_reads_as(recording(kind) + b"\xff" * 100_000, recording(kind))


def test_sound_that_a_stale_index_leaves_out_is_reported():
    content = bytearray(recording("m4a", length_s=4))
    struct.pack_into(">I", content, content.index(b"stsz") + 12, 20)
    assert "more sound follows that cannot be read" in timed(bytes(content))[1]
    with pytest.raises(AudioError):
        load_audio(bytes(content))


def test_amr_parts_are_all_heard():
    narrow, wide = (
        b"#!AMR\n" + (b"\x3c" + NOISE[:31]) * 50,
        b"#!AMR-WB\n" + (b"\4" + NOISE[:17]) * 50,
    )
    samples, causes = timed(narrow * 2 + wide)
    assert (len(samples), causes) == (3 * SAMPLE_RATE, [])


def test_the_agent_reads_every_part_at_the_first_ones_rate(tmp_path):
    parts = [with_size("wav", 0), recording("wav", 48_000, "stereo"), recording("wav", 8_000)]
    (tmp_path / "a.wav").write_bytes(b"".join(parts) + with_size("rf64", 0.3) + bytes(100_000))
    wav = WavFile(tmp_path / "a.wav")
    whole = wav.read(0, 60)
    assert len(whole) == 12 * SAMPLE_RATE
    assert onsets_s(whole) == pytest.approx([3, 5, 7, 11], abs=0.002)
    np.testing.assert_allclose(wav.read(4.5, 2), whole[72_000:104_000], atol=1e-6)


def test_the_search_takes_little_memory(tmp_path):
    with (tmp_path / "a.wav").open("w+b") as file:
        file.write(with_size("wav", 0.3))
        file.truncate(50_000_000)
        tracemalloc.start()
        (part,) = parts_of(file)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert part.extent.end == len(with_size("wav", 0.3))
    assert peak < 3e6


def test_real_recorders_files_are_heard_whole(data):
    for pattern in ("joined-*", "rf64-*", "zeros-after-*"):
        for path in (data / "recorders").glob(pattern):
            content = path.read_bytes()
            samples, causes = timed(gzip.decompress(content) if path.suffix == ".gz" else content)
            assert (len(samples) / SAMPLE_RATE, causes) == (pytest.approx(30, abs=0.2), [])
