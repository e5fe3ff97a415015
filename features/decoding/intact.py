"""Decodes every recording in a file, and refuses the file if any sound is lost."""

from collections.abc import Generator, Iterator
from typing import IO

import av
from av.container import InputContainer

from coughsure.features.decoding.containers import (
    check_complete,
    decoder_for,
    default_track,
    open_container,
    packets_of,
)
from coughsure.features.decoding.left_out.amr_quiet import QuietDecoder
from coughsure.features.decoding.left_out.opus_quiet import with_quiet
from coughsure.features.decoding.parts.split import parts_of
from coughsure.features.decoding.timeline import UNDECODABLE
from coughsure.features.support.errors import AudioError

_PARTLY = "damaged: part of the audio cannot be decoded"


def intact_frames(file: IO[bytes], max_samples: float) -> Generator[av.AudioFrame, None, None]:
    """The default track of a `bare` file. `max_samples` is over all channels."""
    count = 0
    for part in parts_of(file):
        with open_container(part.file) as container:
            for frame in _decode(part.file, container):
                count += frame.samples * frame.layout.nb_channels
                if count > max_samples:
                    raise AudioError(
                        "too long for its rate and channels: "
                        f"a clip may hold {max_samples:,} samples"
                    )
                yield frame
        if part.extent.has_unread:
            raise AudioError(_PARTLY)


def _decode(file: IO[bytes], container: InputContainer) -> Iterator[av.AudioFrame]:
    stream = default_track(container)
    decoder = QuietDecoder(decoder_for(file, stream))
    decoded_s, undecodable = 0.0, False
    for packet in with_quiet(packets_of(container, stream), container, stream):
        try:
            frames = decoder.decode(packet)
        except av.InvalidDataError:
            undecodable = True
            continue
        for frame in frames:
            # A tag or padding after the last frame is harmless. A hole in the sound is not.
            if undecodable and decoded_s:
                raise AudioError(_PARTLY)
            undecodable = False
            decoded_s += frame.samples / frame.sample_rate
            frame.pts = None
            yield frame
    if undecodable and not decoded_s:
        raise AudioError(UNDECODABLE)
    check_complete(file, container, decoded_s)
