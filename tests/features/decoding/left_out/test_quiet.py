"""Quiet that an encoder left out is monitored time, and a dropout is not."""

import io
import struct
from functools import cache

import av
import numpy as np
import pytest

from coughsure.features.decoding.audio import load_audio, stream_timed
from coughsure.features.decoding.excerpt import read_excerpt
from coughsure.features.event_finding.events import find_events
from coughsure.features.event_finding.gaps import around_gaps
from coughsure.features.samples import SAMPLE_RATE, Gap

STARTS_S, LENGTH_S = [2, 7], 10


@cache
def opus(
    container,
    *,
    dtx=True,
    keeps_empty=False,
    lost_s=(-9, -9),
    page_s=0.02,
    layout="mono",
    frame_ms=20,
):
    """With `dtx`, as an encoder does it: after ten quiet packets, only every 21st has data."""
    rng = np.random.default_rng(0)
    samples = rng.normal(0, 1e-3, LENGTH_S * SAMPLE_RATE).astype(np.float32)
    for start_s in STARTS_S:
        burst = rng.uniform(-1, 1, 4800) * np.linspace(0.5, 0, 4800)
        samples[start_s * SAMPLE_RATE :][:4800] += burst
    frame = av.AudioFrame.from_ndarray(samples[None], "flt", "mono")
    frame.sample_rate, frame.pts = SAMPLE_RATE, 0
    file = io.BytesIO()
    options = {"page_duration": str(round(page_s * 1e6))} if container == "ogg" else {}
    with av.open(file, "w", container, options) as output:
        effort = {"compression_level": "0", "frame_duration": str(frame_ms)}
        bit_rate = 32_000 if frame_ms == 20 else 12_000  # The speech mode is what counts frames.
        track = output.add_stream("libopus", 48_000, effort, layout=layout, bit_rate=bit_rate)
        packets, quiet = track.encode(frame) + track.encode(None), 0
        for packet in packets:
            at_s = packet.pts * packet.time_base
            quiet = (
                0 if any(-frame_ms / 1000 < at_s - each < 0.3 for each in STARTS_S) else quiet + 1
            )
            if dtx and quiet > 10 and (quiet - 10) % 21 and packet is not packets[-1]:
                if not keeps_empty:
                    continue
                empty = av.Packet(bytes(packet)[:1])
                empty.pts, empty.dts, empty.duration = packet.pts, packet.dts, packet.duration
                empty.time_base, empty.stream = packet.time_base, track
                packet = empty
            if not lost_s[0] <= at_s < lost_s[1]:
                output.mux(packet)
    return file.getvalue()


def heard(source):
    damage = []
    blocks = list(stream_timed(source, damage.append))
    return blocks, [event.start_s for event in around_gaps(find_events, blocks)], damage


def assert_all_monitored(blocks, length_s):
    samples = np.concatenate(blocks)
    assert not any(isinstance(block, Gap) for block in blocks)
    assert len(samples) / SAMPLE_RATE == pytest.approx(length_s, abs=0.06)
    assert samples[: len(samples) // 1600 * 1600].reshape(-1, 1600).std(axis=1).min() > 2e-5


@pytest.mark.parametrize(
    ("container", "options"),
    [
        ("webm", {}),
        ("webm", {"layout": "stereo"}),
        ("webm", {"frame_ms": 10}),
        ("webm", {"frame_ms": 60}),
        ("mp4", {}),
        ("ogg", {}),
        ("ogg", {"page_s": 1}),
        ("ogg", {"keeps_empty": True, "page_s": 1}),
        ("webm", {"keeps_empty": True}),
    ],
    ids=str,
)
def test_left_out_opus_packets_are_quiet(container, options):
    content = opus(container, **options)
    blocks, starts_s, damage = heard(content)
    assert (starts_s, damage) == (pytest.approx(STARTS_S, abs=0.1), [])
    assert_all_monitored(blocks, LENGTH_S)
    np.testing.assert_array_equal(load_audio(content), np.concatenate(blocks))
    excerpt = read_excerpt(io.BytesIO(content), 6, 8, is_intact=True)
    assert np.argmax(excerpt > 0.1) / SAMPLE_RATE == pytest.approx(starts_s[1] - 6, abs=0.06)


def as_caf(content, rate):
    """As Apple's recorders write it, with the microphone's rate. FFmpeg no longer can."""
    with av.open(io.BytesIO(content)) as container:
        packets = [bytes(packet) for packet in container.demux() if packet.size]
    frames = rate // 50
    sizes = (
        bytes([128 + len(own) // 128] * (len(own) > 127) + [len(own) % 128]) for own in packets
    )
    chunks = {
        b"desc": struct.pack(">d4s5I", rate, b"opus", 0, 0, frames, 1, 0),
        b"pakt": struct.pack(">2q2i", len(packets), len(packets) * frames, 0, 0) + b"".join(sizes),
        b"data": bytes(4) + b"".join(packets),
    }
    return b"caff\0\1\0\0" + b"".join(
        name + len(body).to_bytes(8) + body for name, body in chunks.items()
    )


@pytest.mark.parametrize("rate", [16_000, 48_000])
@pytest.mark.parametrize("dtx", [False, True])
def test_opus_in_caf_is_all_monitored(rate, dtx):
    content = as_caf(opus("webm", dtx=dtx, keeps_empty=True), rate)
    blocks, starts_s, damage = heard(content)
    assert (starts_s, damage) == (pytest.approx(STARTS_S, abs=0.1), [])
    assert_all_monitored(blocks, LENGTH_S)
    excerpt = read_excerpt(io.BytesIO(content), 6, 8, is_intact=True)
    assert np.argmax(excerpt > 0.1) / SAMPLE_RATE == pytest.approx(starts_s[1] - 6, abs=0.06)


@pytest.mark.parametrize("container", ["webm", "mp4", "ogg"])
@pytest.mark.parametrize(("dtx", "lost_s"), [(True, (3, 6)), (False, (4, 4.25))])
def test_a_dropout_is_still_a_gap(container, dtx, lost_s):
    _, starts_s, (gap,) = heard(opus(container, dtx=dtx, lost_s=lost_s))
    assert starts_s == pytest.approx(STARTS_S, abs=0.1)
    assert gap[:2] == pytest.approx(lost_s, abs=0.45)


@pytest.mark.parametrize(
    ("magic", "speech", "description"),
    [(b"#!AMR\n", b"\x3c" + bytes(31), b"\x44"), (b"#!AMR-WB\n", b"\4" + bytes(17), b"\x4c")],
    ids=["narrow", "wide"],
)
def test_amr_frames_without_data_are_quiet(magic, speech, description):
    pause = (description + bytes(5) + b"\x7c" * 7) * 25
    content = magic + (speech * 50 + pause) * 2
    blocks, _, damage = heard(content)
    assert damage == []
    assert_all_monitored(blocks, 10)
    assert len(load_audio(content)) == 10 * SAMPLE_RATE

    file = io.BytesIO()
    with av.open(io.BytesIO(content + speech * 50)) as source, av.open(file, "w", "3gp") as output:
        track = output.add_stream_from_template(source.streams[0], opaque=True)
        for packet in source.demux():
            if packet.size > 1:  # A container with times need not keep the frames without data.
                packet.stream = track
                output.mux(packet)
    blocks, _, damage = heard(file.getvalue())
    assert damage == []
    assert_all_monitored(blocks, 11)


def test_a_real_recording_with_dtx(data):
    blocks, starts_s, damage = heard(data / "recorders" / "opus-dtx.webm")
    assert_all_monitored(blocks, 30)
    assert damage == []
    assert starts_s == pytest.approx(heard(data / "mishaps" / "intact.m4a")[1], abs=0.15)
