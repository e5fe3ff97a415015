"""Samples to the bytes of an audio file, as a recorder would save them."""

import io

import av
import numpy as np

from coughsure.features.samples import SAMPLE_RATE, Samples


def encode_audio(
    samples: Samples, *, container: str, codec: str, rate: int, bit_rate: int | None = None
) -> bytes:
    """Resample 16 kHz samples to `rate` and encode them. The names are FFmpeg's.

    `samples` has the shape (samples,) or (samples, channels).
    """
    layout = f"{samples.shape[1] if samples.ndim == 2 else 1}c"
    interleaved = np.ascontiguousarray(samples, np.float32).reshape(1, -1)
    frame = av.AudioFrame.from_ndarray(interleaved, format="flt", layout=layout)
    frame.sample_rate = SAMPLE_RATE
    frame.pts = 0
    file = io.BytesIO()
    with av.open(file, "w", container) as output:
        stream = output.add_stream(codec, rate=rate, layout=layout)
        assert isinstance(stream, av.AudioStream)
        if bit_rate is not None:
            stream.codec_context.bit_rate = bit_rate
        output.mux(stream.encode(frame))
        output.mux(stream.encode(None))
    return file.getvalue()
