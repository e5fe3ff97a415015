import io
import struct
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import av
import numpy as np
import pytest

from coughsure.cp_service.reports.nights.night_files import own_offer
from coughsure.features.decoding.recording_file import read_offer
from coughsure.features.decoding.starts.written_times import read_time
from coughsure.features.decoding.wav import encode_wav

TOKYO = ZoneInfo("Asia/Tokyo")
START = datetime(2026, 3, 1, 23, 10, tzinfo=TOKYO)
SAVED = datetime(2026, 3, 5, tzinfo=UTC)
CODECS = {"mp3": "libmp3lame", "wav": "pcm_s16le", "flac": "flac", "ogg": "libopus", "mp4": "aac"}
WAV = encode_wav(np.zeros(16_000, np.float32))


def tagged(kind, **tags):
    with av.open(file := io.BytesIO(), "w", kind) as container:
        container.metadata.update(tags)
        stream = container.add_stream(CODECS[kind], 16_000, layout="mono")
        frame = av.AudioFrame.from_ndarray(np.zeros((1, 16_000), np.float32), "flt", "mono")
        frame.sample_rate = 16_000
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return file.getvalue()


def offer(content, name="", saved_at=None):
    return read_offer(io.BytesIO(content), TOKYO, saved_at, name)[0]


@pytest.mark.parametrize(
    "name",
    [
        "Recording_20260301_231000.opus",
        "REC20260301231000.wav",
        "202603012310.wav",
        "2026-03-01 23.10.00.m4a",
        "2026-03-01T23-10-00.wav",
        "2026_03_01_23_10_00_1.mp3",
        "2026-03-01 23h10m00s.ogg",
        "2026年03月01日 23时10分00秒.m4a",
        "260301_2310.mp3",
        "260301_2310_01.mp3",
        "Voice 001_260301_231000.m4a",
        "20260301_231000-0100.wav",
        "Audio 2026-03-01 at 11.10.00\u202fPM.m4a",
        "Mar 1, 2026 at 11.10 p.m..m4a",
        "1 March 2026 23-10.m4a",
        "Sun Mar  1 23:10:00 2026",
        "GMT20260301-141000_Recording.m4a",
        "2026-03-01T15-10-00+0100.wav",
        "20260301T141000Z.flac",
        "20260301_231000-20260302_070000.wav",
        "2026_0301_231000_001.MP3",
        "20260301_231000123456.wav",
        "WhatsApp Audio 2026-03-01 à 23.10.00.opus",
        "1. März 2026, 23.10.m4a",
        "1 de marzo de 2026 23.10.m4a",
        "2026-03-01 下午11.10.00.m4a",
        "2026년 3월 1일 오후 11시 10분.m4a",
        "2026-03-01_Sunday_23-10-00.wav",
        "Rec 23-10-00 2026-03-01.m4a",
        "2026-03-01T09_10_00-05_00.wav",
        "2026-03-01T19_40_00+05_30.wav",
        "2026-03-01 15.10 UTC+1.wav",
        "UTC 2026-03-01 14:10:00",
        "Maria 1 2026-03-01 23-10.wav",
        "bed_13_2_2026-03-01_23-10-00.wav",
        "2026-03-01T23_10_00-07_00_00.wav",
    ],
)
def test_a_name_gives_its_time(name):
    assert offer(WAV, name, SAVED) == (START, True, ())


@pytest.mark.parametrize(
    "name",
    [
        "2026",
        "2026-03-01.wav",
        "20260301.wav",
        "20260301_001.wav",
        "AUD-20260301-WA0001.opus",
        "2026-03-01_2026-03-02.wav",
        "20260301-20260302.wav",
        "01-03-2026 23.10.00.wav",
        "01032026_231000.wav",
        "01.03.26 23.10.wav",
        "010326_2310.wav",
        "260301_0001.mp3",
        "20990301_231000.wav",
        "20000101_000512.wav",
        "2026-13-01 23.10.00.wav",
        "call 0123456789.wav",
        "20260301_160000Hz.wav",
        "2026-03-01 room 1204.wav",
        "2026-03-01 09.10.00 EST.wav",
    ],
)
def test_a_date_alone_or_an_ambiguous_one_is_not_firm(name):
    assert not offer(WAV, name).is_firm


@pytest.mark.parametrize("text", ["13-03-2026 00.10", "03-13-2026 12.10 AM"])
def test_a_day_past_the_twelfth_shows_the_order(text):
    assert read_time(text, UTC) == (datetime(2026, 3, 13, 0, 10, tzinfo=UTC), None)


@pytest.mark.parametrize("kind", CODECS)
def test_a_date_tag_counts_only_with_a_time_of_day(kind):
    for date in ("2026-03-01T23:10:00", "2026-03-01 23:10", "2026-03-01T14:10:00Z"):
        assert offer(tagged(kind, date=date), saved_at=SAVED) == (START, True, ())
    for date in ("2026", "2026-03-01", "2026-03-01T00:00:00Z"):
        assert not offer(tagged(kind, date=date)).is_firm


@pytest.mark.parametrize("kind", ["mp3", "flac", "wav"])
def test_id3_may_hold_the_time_in_three_frames(kind):
    frames = {b"TYER": b"2026", b"TDAT": b"0103", b"TIME": b"2310"}
    body = b"".join(key + struct.pack(">IHB", 5, 0, 0) + text for key, text in frames.items())
    assert offer(b"ID3\3\0\0\0\0\0" + bytes([len(body)]) + body + tagged(kind)).started_at == START


@pytest.mark.parametrize("mark", "-_:. /")
def test_a_broadcast_wav_may_use_any_separator(mark):
    body = (bytes(320) + "2026-03-0123-10-00".replace("-", mark).encode()).ljust(602, b"\0")
    wav = tagged("wav", date="2026")
    chunks = wav[12:36] + b"bext" + struct.pack("<I", len(body)) + body + wav[36:]
    assert offer(b"RIFF" + struct.pack("<I", len(chunks) + 4) + b"WAVE" + chunks) == (
        START,
        True,
        (),
    )


@pytest.mark.parametrize("name", ["1772374200.wav", "recording_1772374200123.m4a"])
def test_a_count_since_1970_is_offered_but_not_firm(name):
    assert offer(WAV, name, SAVED)[:2] == (START, False)


@pytest.mark.parametrize("is_stale", [False, True])
def test_tags_may_follow_a_wavs_sound(is_stale):
    date = b"2026-03-01T23:10:00\0"
    frame = b"TDRC" + struct.pack(">IHB", len(date) + 1, 0, 0) + date + bytes(1)
    wav = WAV[:40] + bytes(4) + b"\1" * 32_000 if is_stale else WAV
    for name, body in (
        (b"LIST", b"INFOICRD" + struct.pack("<I", len(date)) + date),
        (b"id3 ", b"ID3\4\0\0\0\0\0" + bytes([len(frame)]) + frame),
    ):
        assert offer(wav + name + struct.pack("<I", len(body)) + body) == (START, True, ())


@pytest.mark.parametrize(
    "tags",
    [
        {"RECORDING_DATE": "2026-03-01 23:10:00"},
        {"comment": "Recorded at 14:10:00 01/03/2026 (UTC) by AudioMoth 24"},
        {"comment": "Recorded at 19:40:00 01/03/2026 (UTC+5:30) by AudioMoth 24"},
    ],
)
def test_other_tags_date_a_recording_too(tags):
    assert offer(tagged("flac", **tags)) == (START, True, ())


def test_sources_that_disagree_are_told_without_the_name():
    for file, name in (
        (tagged("mp3", date="2026-03-01T23:10"), "Ann 20260227_090000.mp3"),
        (tagged("mp4", creation_time="2026-03-05T10:00:00Z"), "Ann 20260301_231000.m4a"),
        (tagged("mp4", creation_time="2026-03-01T14:10:00Z"), "Ann 20260305_100000.m4a"),
    ):
        started_at, _, (doubt,) = offer(file, name)
        assert started_at == START
        assert "2026-03-01 23:10, but" in doubt
        assert "Ann" not in doubt


def test_the_time_of_saving_is_called_a_guess():
    started_at, is_firm, (doubt,) = offer(WAV, "night.wav", SAVED)
    assert (started_at, is_firm) == (SAVED - timedelta(seconds=1), False)
    assert "last saved" in doubt


@pytest.mark.parametrize("name", ["date-in-id3.mp3", "Recording_20260301_231000.opus"])
def test_a_report_takes_the_examples_as_local_time(data, name):
    offer = own_offer(data / "recorders" / name)
    assert offer.firm_start == START.replace(tzinfo=None).astimezone()
    assert not offer.doubts
