import numpy as np
import pytest

from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.manifest import load_manifest
from coughsure.datasets.loading.records import DatasetError
from coughsure.datasets.simulation.synthetic import write_manifest
from coughsure.datasets.splitting.copies import distinct_across, distinct_clips, find_originals
from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.wav import encode_wav


def encoded(samples, path, codec, rate):
    import av

    with av.open(str(path), "w") as output:
        stream = output.add_stream(codec, rate=rate, layout="mono")
        stream.bit_rate = 48_000
        frame = av.AudioFrame.from_ndarray(samples[None], "flt", "mono")
        frame.sample_rate = 16_000
        for each in (frame, None):
            output.mux(stream.encode(each))
    return path


def test_a_real_cough_is_known_under_any_name_codec_and_gain(data, tmp_path):
    first, second = (clip.path for clip in load_manifest(data / "coughs/manifest.csv")[:2])
    samples = load_audio(first)
    (tmp_path / "link").symlink_to(first)
    (tmp_path / "bytes").write_bytes(first.read_bytes())
    (tmp_path / "soft.wav").write_bytes(encode_wav(samples / 10))
    for name, codec in {
        "a.flac": "flac",
        "a.mp3": "mp3",
        "a.aac": "aac",
        "a.ogg": "libopus",
    }.items():
        encoded(samples * 0.7, tmp_path / name, codec, 48_000)
    assert find_originals([first, second, first, *tmp_path.iterdir()]) == [0, 1, *[0] * 8]


def test_one_persons_coughs_in_one_room_stay_apart(data):
    clips = [
        clip for clip in load_manifest(data / "covered/manifest.csv") if clip.path.name[0] == "6"
    ]
    assert len(clips) > 5
    assert distinct_clips(clips) == (clips, None)


def test_simple_sounds_stay_apart(tmp_path):
    clips = load_manifest(write_manifest(tmp_path, np.random.default_rng(0), count=25))
    assert distinct_clips(clips) == (clips, None)


def test_a_copy_stays_in_the_first_list_and_may_not_change_its_label(tmp_path):
    cough, sneeze, *_ = load_manifest(write_manifest(tmp_path, np.random.default_rng(0), count=1))
    copy = tmp_path / "copy.wav"
    copy.write_bytes(cough.path.read_bytes())
    lists, note = distinct_across([cough], [Clip(copy, "cough", "b", "site"), sneeze])
    assert lists == [[cough], [sneeze]]
    assert "1 of the 3 clips" in note
    with pytest.raises(DatasetError, match=r"cough-0.wav \(cough\) and .*copy.wav \(sneeze\)"):
        distinct_clips([cough, Clip(copy, "sneeze", "b", "site")])
