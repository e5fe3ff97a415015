from io import BytesIO

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from coughsure.features.decoding.wav import WavFile, decode_plain_wav, encode_wav
from coughsure.features.support.errors import AudioError

NOISE = np.random.default_rng(0).uniform(-0.9, 0.9, (8000, 2))


@pytest.fixture(scope="module")
def noise_wav(tmp_path_factory):
    path = tmp_path_factory.mktemp("wav") / "noise.wav"
    path.write_bytes(encode_wav(NOISE[:, 0], 8000))
    return path


@given(first=st.integers(0, 9000), count=st.integers(0, 9000))
def test_a_window_is_the_same_slice_of_what_was_encoded(noise_wav, first, count):
    window = WavFile(noise_wav).read(first / 8000, count / 8000)
    np.testing.assert_allclose(window, NOISE[first : first + count, 0], atol=2**-16)


def test_a_plain_file_decodes_as_in_libsndfile():
    wav = encode_wav(NOISE[:, 0])
    expected, _ = soundfile.read(BytesIO(wav), dtype="float32")
    np.testing.assert_array_equal(decode_plain_wav(wav), expected, strict=True)


def test_a_file_that_differs_in_its_header_or_length_is_not_plain():
    wav = encode_wav(NOISE[:, 0])
    altered = [wav[:at] + bytes([wav[at] ^ 1]) + wav[at + 1 :] for at in range(44)]
    for other in (*altered, wav[:-2], wav + bytes(2), wav[:20], encode_wav(np.zeros(0))):
        assert decode_plain_wav(other) is None


def test_loud_samples_clip_rather_than_wrap(tmp_path):
    (tmp_path / "a.wav").write_bytes(encode_wav(np.array([1.0, 3.0, -3.0])))
    samples, rate = soundfile.read(tmp_path / "a.wav", dtype="int16")
    assert (samples.tolist(), rate) == ([32767, 32767, -32768], 16000)


@pytest.mark.parametrize("container", ["WAV", "WAVEX"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_every_encoding_reads_as_libsndfile_reads_it(tmp_path, container, subtype):
    path = tmp_path / "a.wav"
    soundfile.write(path, NOISE, 8000, subtype, format=container)
    expected = soundfile.read(path)[0][2000:6000].mean(axis=1)
    np.testing.assert_allclose(WavFile(path).read(0.25, 0.5), expected, atol=1e-6)


@pytest.mark.parametrize("size", [b"\0" * 4, b"\xff" * 4])
def test_a_size_that_was_never_filled_in_means_the_whole_file(tmp_path, noise_wav, size):
    wav = noise_wav.read_bytes()
    (tmp_path / "a.wav").write_bytes(wav[:40] + size + wav[44:])
    assert len(WavFile(tmp_path / "a.wav").read(0, 5)) == 8000


def test_unreadable_files_name_the_cause(tmp_path, noise_wav):
    (tmp_path / "text.wav").write_text("hello")
    (tmp_path / "cut.wav").write_bytes(noise_wav.read_bytes()[:30])
    soundfile.write(tmp_path / "ulaw.wav", NOISE, 8000, "ULAW")
    for name, cause in [("text", "not a WAV"), ("cut", "damaged"), ("ulaw", "uncompressed")]:
        with pytest.raises(AudioError, match=cause):
            WavFile(tmp_path / f"{name}.wav")
