import io
import os
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pytest

from coughsure.features.decoding.encode import encode_audio
from coughsure.features.decoding.excerpt import read_recording_excerpt
from coughsure.features.decoding.recording import PAUSED, stream_recording
from coughsure.features.decoding.wav import encode_wav
from coughsure.features.samples import Gap
from coughsure.features.support.errors import AudioError

SOUND = np.random.default_rng(0).normal(0, 1e-3, 20 * 16_000).astype(np.float32)
SOUND[15 * 16_000 :][:1600] += 0.5 * np.sin(np.arange(1600))
FILES = {
    "Microphone.wav": encode_wav(SOUND),
    "Microphone.mp4": encode_audio(SOUND, container="mp4", codec="aac", rate=16_000),
}


def export(spans, sensor="Microphone", sound="Microphone.wav"):
    """20 s of sound with a beep at 15 s, and a sensor that logged during `spans`."""
    tenths = [tenth for start, end in spans for tenth in range(start * 10, end * 10)]
    rows = "".join(f"{1772406600 * 10**9 + own * 10**8},{own / 10},-50\n" for own in tenths)
    with ZipFile(file := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
        archive.writestr(sound, FILES[sound])
        archive.writestr(f"{sensor}.csv", f"time,seconds_elapsed,dBFS\n{rows}")
    file.seek(0)
    return file


def beep_s(samples):
    return np.argmax(samples > 0.2) / 16_000


def read(source):
    damages, lengths_s = [], []
    with stream_recording(source, damages.append, lengths_s.append) as stream:
        blocks = list(stream)
    assert lengths_s == [pytest.approx(sum(map(len, blocks)) / 16_000, abs=0.1)]
    gaps_s = sum(len(block) for block in blocks if isinstance(block, Gap)) / 16_000
    assert gaps_s == pytest.approx(sum(own.end_s - own.start_s for own in damages))
    return round(beep_s(np.concatenate(blocks)), 1), damages


@pytest.mark.parametrize(("sensor", "sound"), [("Microphone", "mp4"), ("Accelerometer", "wav")])
@pytest.mark.parametrize(
    ("spans", "pauses", "true_s"),
    [
        ([(0, 20)], [], 15),
        ([(0, 5), (65, 70), (100, 110)], [(5, 65), (70, 100)], 105),
        ([(30, 50)], [(0, 30)], 45),
        ([(0, 5), (12, 20)], [], 15),
        ([(0, 2), (6, 10), (70, 80)], [(10, 70)], 75),
    ],
    ids=["unbroken", "two pauses", "begun paused", "only the log stalls", "a stall and a pause"],
)
def test_sounds_keep_their_true_times(spans, pauses, true_s, sensor, sound):
    file = export(spans, sensor, f"Microphone.{sound}")
    heard_s, damages = read(file)
    assert heard_s == pytest.approx(true_s, abs=0.11)
    told = [(round(own.start_s), round(own.end_s), own.cause) for own in damages]
    assert told == [(*pause, PAUSED) for pause in pauses]
    for before_s in (1, 8):  # The longer one begins within a pause.
        excerpt = read_recording_excerpt(file, true_s - before_s, true_s + 1, is_intact=True)
        assert beep_s(excerpt) == pytest.approx(before_s, abs=0.11)


def test_pauses_that_the_log_does_not_show_are_told():
    heard_s, (damage,) = read(export([(0, 80)]))
    assert (heard_s, damage.end_s) == (15, 0)
    assert "0:01:00 shorter" in damage.cause


def test_a_recording_that_was_scored_as_unbroken_is_played_so():
    file = export([(0, 10), (70, 80)])
    for scored_s, at_s in ((20, 15), (80, 75)):
        excerpt = read_recording_excerpt(
            file, at_s - 1, at_s + 1, is_intact=True, scored_s=scored_s
        )
        assert beep_s(excerpt) == pytest.approx(1, abs=0.01)


def test_a_pipe_is_read_and_an_error_names_no_file(tmp_path):
    reader, writer = os.pipe()
    os.write(writer, encode_wav(SOUND[int(14.5 * 16_000) :][:16_000]))
    os.close(writer)
    with os.fdopen(reader, "rb") as pipe:
        assert read(pipe) == (0.5, [])
    with pytest.raises(AudioError, match=r"^no such file$"):
        read(tmp_path / "night.wav")
