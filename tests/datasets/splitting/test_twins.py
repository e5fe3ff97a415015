from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.manifest import load_manifest
from coughsure.datasets.simulation.acoustics import through_codec
from coughsure.datasets.splitting.twins import without_twins
from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.wav import encode_wav


def test_a_recording_is_known_again_when_cut_and_saved_otherwise(data, tmp_path):
    clips = load_manifest(data / "speech/manifest.csv")[:12]
    copy = Clip(tmp_path / "copy.wav", "speech", "?", "elsewhere")
    by_telephone = through_codec(load_audio(clips[0].path), "mp3", "libmp3lame", 8000, 24_000)
    copy.path.write_bytes(encode_wav(0.3 * by_telephone[1234:]))
    assert without_twins([copy, *clips[6:]], clips[:6]) == clips[6:]
