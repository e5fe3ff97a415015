from io import BytesIO

import numpy as np
import pytest
from PIL import Image

from coughsure.features.describing.spectrogram import thumbnail, to_png
from coughsure.features.support.errors import CoughsureError


def test_a_low_tone_then_a_high_one_rises_to_the_right():
    time = np.arange(8000) / 16000
    sound = np.concatenate([np.sin(2 * np.pi * hz * time) for hz in (250, 4500)])
    picture = np.array(Image.open(BytesIO(to_png(thumbnail(sound)))).convert("L"))
    assert picture[:, 0].argmin() > len(picture) / 2 > picture[:, -1].argmin()


@pytest.mark.parametrize(("length", "steps"), [(1, 1), (3999, 1), (16000, 8), (160000, 16)])
def test_a_step_is_never_under_an_eighth_of_a_second(length, steps):
    assert len(thumbnail(np.zeros(length, np.float32))) == 1 + 12 * steps


@pytest.mark.parametrize("stored", [b"", b"\x02" + bytes(12), b"\x01\x00", b"\x01" + b"\xff" * 12])
def test_a_damaged_thumbnail_is_refused(stored):
    with pytest.raises(CoughsureError, match="damaged"):
        to_png(stored)
