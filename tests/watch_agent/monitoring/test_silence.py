import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coughsure.watch_agent.monitoring.silence import is_silent

from .aac import aac

NOISE = np.random.default_rng(0).normal(size=32_000)
MUTED = aac(0 * NOISE)


@pytest.mark.parametrize("bit_rate", [24_000, 64_000])
@pytest.mark.parametrize(
    ("samples", "expected"),
    [(0 * NOISE, True), (NOISE * 4 / 2**15, False), (np.pad(NOISE[:800] / 9, 16_000), False)],
    ids=["muted", "the quietest room", "one sound between gated silences"],
)
def test_only_zeros_are_silent(samples, expected, bit_rate):
    assert is_silent(aac(samples, bit_rate)) == expected


def test_frames_that_are_padded_to_a_constant_rate_are_silent_too():
    def box(name, content):
        return struct.pack(">I4s", 8 + len(content), name) + content

    frames = (bytes.fromhex("01402280a37ff885") + b"\x2d" * 504) * 50
    index = box(b"stsz", struct.pack(">III", 0, 512, 50))
    for name in (b"stbl", b"minf", b"mdia", b"trak", b"moov"):
        index = box(name, index)
    assert is_silent(struct.pack(">I4sQ", 1, b"mdat", 16 + len(frames)) + frames + index)


@given(st.integers(0, len(MUTED)), st.binary(max_size=8))
def test_a_damaged_file_is_answered_and_a_cut_one_left_to_the_service(at, damage):
    assert is_silent(MUTED[:at] + damage + MUTED[at + len(damage) :]) in (True, False)
    assert not is_silent(MUTED[: min(at, MUTED.index(b"stsz"))])
