"""Each kind of damage in each format: the sounds keep their times, and the damage is reported."""

import io
from functools import cache

import av
import numpy as np
import pytest
from av.stream import Disposition

from coughsure.features.decoding.audio import load_audio, stream_audio, stream_timed
from coughsure.features.event_finding.events import find_events
from coughsure.features.event_finding.gaps import around_gaps
from coughsure.features.samples import SAMPLE_RATE, Gap
from coughsure.features.support.errors import AudioError

STARTS_S = [1, 8, 10]
LENGTH_S = 12
TIMED = [
    ("mp4", "aac", 44_100),
    ("matroska", "flac", 16_000),
    ("webm", "libopus", 48_000),
    ("mpegts", "mp2", 32_000),
    ("flv", "aac", 44_100),
    ("asf", "wmav2", 44_100),
]
BARE = [("mp3", "libmp3lame", 44_100), ("adts", "aac", 16_000), ("ac3", "ac3", 48_000)]
PACKED = [*TIMED, *BARE, ("ogg", "libopus", 48_000), ("flac", "flac", 16_000)]
PLAIN = [("wav", "pcm_s16le"), ("w64", "pcm_s16le"), ("aiff", "pcm_s16be"), ("au", "pcm_s16be")]
PLAIN += [("caf", "pcm_s16le"), ("avi", "pcm_s16le")]
ALL = [*PACKED, *((*each, 16_000) for each in PLAIN)]


def room(starts_s=STARTS_S):
    """Bursts over noise and a loud hum, which clicks wherever it is cut."""
    rng, time = np.random.default_rng(0), np.arange(LENGTH_S * SAMPLE_RATE) / SAMPLE_RATE
    samples = rng.normal(0, 3e-3, len(time)) + 0.05 * np.sin(2 * np.pi * 50 * time)
    for start_s in starts_s:
        samples[start_s * SAMPLE_RATE :][:4800] += rng.uniform(-1, 1, 4800) * np.linspace(
            0.5, 0, 4800
        )
    return samples.astype(np.float32)


def packets(track, samples):
    frame = av.AudioFrame.from_ndarray(samples[None], "flt", "mono")
    frame.sample_rate, frame.pts = SAMPLE_RATE, 0
    return track.encode(frame) + track.encode(None)


@cache
def recording(container, codec, rate, lost_s=(-9, -9), picture=False):
    file = io.BytesIO()
    with av.open(file, "w", container) as output:
        track = output.add_stream(codec, rate=rate, layout="mono", bit_rate=64_000)
        if picture:
            film = output.add_stream("mpeg4", rate=1, width=32, height=32)
            for _ in range(LENGTH_S):
                output.mux(film.encode(av.VideoFrame(32, 32, "yuv420p")))
            output.mux(film.encode(None))
        for packet in packets(track, room()):
            if not packet.size or not lost_s[0] <= packet.pts * packet.time_base < lost_s[1]:
                output.mux(packet)
    return file.getvalue()


def heard(source):
    damage = []
    events = around_gaps(find_events, stream_timed(source, damage.append))
    return [event.start_s for event in events], damage


def about(times_s):
    """Some formats keep their encoder's delay."""
    return pytest.approx(times_s, abs=0.21)


@pytest.mark.parametrize("spelling", ALL, ids=str)
def test_a_whole_file_is_the_plain_stream_with_no_warning(spelling):
    content, damage = recording(*spelling), []
    timed = np.concatenate(list(stream_timed(content, damage.append)))
    np.testing.assert_array_equal(timed, np.concatenate(list(stream_audio(content))))
    assert damage == []


@pytest.mark.parametrize("spelling", TIMED, ids=str)
def test_a_gap_shifts_nothing(spelling):
    starts_s, (gap,) = heard(recording(*spelling, lost_s=(3, 7.5)))
    assert starts_s == about(STARTS_S)
    assert gap[:2] == about((3, 7.5))


@pytest.mark.parametrize("container", ["mp4", "matroska", "mpegts"])
def test_sound_that_starts_after_the_picture_keeps_its_time(container):
    starts_s, (late,) = heard(recording(container, "aac", 16_000, (-1, 3), picture=True))
    assert starts_s == about(STARTS_S[1:])
    assert late[:2] == about((0, 3))


@pytest.mark.parametrize("fill", ["zeros", "noise"])
@pytest.mark.parametrize("spelling", PACKED, ids=str)
def test_bad_sectors_lose_only_their_own_sound(spelling, fill):
    content = bytearray(recording(*spelling))
    start = len(content) // 4
    content[start : start + 4096] = (
        np.random.default_rng(0).bytes(4096 * (fill == "noise")).ljust(4096, b"\0")
    )
    starts_s, damage = heard(bytes(content))
    assert starts_s == about(STARTS_S)
    assert damage
    assert all(1.5 < each.start_s <= each.end_s < 7.5 for each in damage)


@pytest.mark.parametrize("spelling", BARE, ids=str)
def test_joined_files_are_heard_to_the_end(spelling):
    cover = b"ID3\3\0\0\0\2\0\0" + np.random.default_rng(0).bytes(2 << 14)
    starts_s, damage = heard(recording(*spelling) + cover + recording(*spelling))
    assert starts_s == about(STARTS_S + [LENGTH_S + 0.1 + start_s for start_s in STARTS_S])
    assert [each.start_s for each in damage] == about([LENGTH_S])


@pytest.mark.parametrize("missing", [100, 1000])
@pytest.mark.parametrize("spelling", ALL, ids=str)
def test_a_file_without_its_last_bytes_keeps_its_sounds(spelling, missing):
    assert heard(recording(*spelling)[:-missing])[0] == about(STARTS_S)


@pytest.mark.parametrize("spelling", [*ALL[1:], ("wv", "wavpack", 16_000)], ids=str)
def test_a_cut_is_reported_where_the_format_shows_it(spelling):
    content = recording(*spelling)
    starts_s, damage = heard(content[: len(content) // 2])
    assert starts_s == about(STARTS_S[:1])
    assert all(4 <= each.start_s < 7 for each in damage)
    assert damage or spelling[0] in ("mpegts", "flv", "adts", "ac3")


def test_an_mp4_cut_anywhere_in_its_index_is_heard_or_refused():
    content = recording("mp4", "aac", 16_000)
    for end in range(content.rindex(b"stsc"), len(content), 97):
        starts_s, damage = heard(content[:end])
        assert starts_s == about(STARTS_S)
        assert [each.cause for each in damage] == ["the file is cut short"]
    for end in range(content.rindex(b"moov") - 50, content.rindex(b"stsd"), 97):
        with pytest.raises(AudioError):
            heard(content[:end])


def test_samples_that_are_not_numbers_are_a_hole():
    content = bytearray(recording("wav", "pcm_f32le", 16_000))
    content[len(content) // 2 : len(content) // 2 + 512] = b"\xff" * 512
    starts_s, (hole,) = heard(bytes(content))
    assert starts_s == about(STARTS_S)
    assert hole.start_s <= 6 <= hole.end_s


@pytest.mark.parametrize("container", ["mp4", "matroska"])
def test_every_reader_takes_the_default_track(container):
    file = io.BytesIO()
    with av.open(file, "w", container) as output:
        tracks = [output.add_stream("aac", rate=SAMPLE_RATE, layout="mono") for _ in range(2)]
        tracks[1].disposition = Disposition.default.value
        output.mux(packets(tracks[0], room([])) + packets(tracks[1], room()))
    content = file.getvalue()
    assert heard(content) == (about(STARTS_S), [])
    assert load_audio(content).max() > 0.3
    assert max(block.max() for block in stream_audio(content)) > 0.3


def with_gaps(samples, spans_s):
    edges = [round(time_s * SAMPLE_RATE) for span in spans_s for time_s in span]
    parts = np.split(samples, edges)
    return [np.zeros_like(part).view(Gap) if n % 2 else part for n, part in enumerate(parts)]


def test_the_edges_of_a_gap_make_and_hide_no_event():
    rng, samples = np.random.default_rng(0), room()
    for _ in range(100):
        edges_s = np.sort(rng.uniform(1.35, 7.95, 2 * rng.integers(1, 6))).reshape(-1, 2)
        events = around_gaps(find_events, with_gaps(samples, edges_s))
        assert [event.start_s for event in events] == STARTS_S


def test_a_sound_with_a_short_gap_in_it_counts_once():
    events = around_gaps(find_events, with_gaps(room(), [(8.11, 8.14)]))
    assert [event.start_s for event in events] == STARTS_S
