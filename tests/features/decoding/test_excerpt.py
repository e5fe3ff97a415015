from io import BytesIO

import numpy as np
import pytest

from coughsure.features.decoding.audio import stream_from
from coughsure.features.decoding.encode import encode_audio
from coughsure.features.decoding.excerpt import cut, read_excerpt

FORMATS = [
    ("wav", "pcm_s16le"),
    ("flac", "flac"),
    ("mp3", "libmp3lame"),
    ("mp4", "aac"),
    ("adts", "aac"),
    ("ogg", "libopus"),
    ("webm", "libopus"),
]


@pytest.mark.parametrize(("container", "codec"), FORMATS)
def test_seeking_finds_the_sound_where_decoding_from_the_start_does(container, codec):
    samples = np.zeros(12 * 16_000, np.float32)
    samples[9 * 16_000 :][:1600] = np.sin(np.arange(1600) / 3) / 2
    file = encode_audio(samples, container=container, codec=codec, rate=48_000)
    sought, decoded = (
        np.argmax(read_excerpt(BytesIO(file), 8, 10, is_intact=is_intact) > 0.2) / 16_000
        for is_intact in (True, False)
    )
    assert decoded == pytest.approx(1, abs=0.05)
    assert sought == pytest.approx(decoded, abs=0.015)
    if container != "adts":  # Bare AAC has no times to seek by.
        assert next(stream_from(file, 7))[0] > 1


def test_time_outside_the_recording_is_silence():
    excerpt = cut([np.ones(8000, np.float32)] * 2, -1, 2)
    assert excerpt.reshape(3, -1).mean(axis=1).tolist() == [0, 1, 0]
