"""Opens audio containers safely, and checks that they held all that they promised."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any, cast

import av
from av.container import InputContainer
from av.stream import Disposition

from coughsure.features.decoding.mp4_index import with_mended_index
from coughsure.features.decoding.parts.split import parts_of, with_closing_tags
from coughsure.features.decoding.sizes import (
    check_matroska_size,
    check_stated_size,
    id3_size,
    read_at,
    wav_size_is_wrong,
)
from coughsure.features.support.errors import AudioError

# Only formats that hold their own sound: a playlist could open other files or addresses.
_FORMATS = (
    "aac,ac3,aiff,amr,asf,au,avi,caf,eac3,flac,flv,matroska,mov,mp3,mpeg,mpegts,ogg,w64,wav,wv"
)
# FFmpeg decodes a picture while it opens a video or cover art, and a small one can take gigabytes.
_NO_PICTURES = {"max_pixels": "1"}
# Before version 19, PyAV fails on a tag that is not UTF-8 unless it is told otherwise.
_ANY_TAGS: dict[str, Any] = (
    {"metadata_errors": "ignore"} if int(av.__version__.partition(".")[0]) < 19 else {}
)
# These state a length that is not a guess from the bit rate.
_STATES_LENGTH = {"aiff", "flac", "matroska", "mov", "wv"}
_WAV = re.compile(rb"RIF[FX]....WAVE", re.S)
_ADTS = re.compile(rb"\xff[\xf0\xf1\xf8\xf9]")
_SIGNATURE = re.compile(
    rb"RIF[FX]....(?:WAVE|AVI )|RF64|riff|\.snd|FORM|fLaC|OggS|caff|wvpk|\x1aE\xdf\xa3|....ftyp",
    re.S,
)
# Encoders count their delay and padding into the stated length.
_PADDING_S, _PADDING_SAMPLES = 0.1, 3_072


class _Unnamed:
    """A file from `start` on, without its name, which FFmpeg would take as a hint of the format."""

    def __init__(self, file: IO[bytes], start: int) -> None:
        self.read, self._file, self._start = file.read, file, start

    def tell(self) -> int:
        return self._file.tell() - self._start

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        try:
            self._file.seek(offset + self._start if whence == io.SEEK_SET else offset, whence)
        except (OSError, ValueError, OverflowError):
            return -1  # A damaged header can point anywhere. FFmpeg expects a code, not a raise.
        return self.tell()


def bare(file: IO[bytes]) -> IO[bytes]:
    """A seekable file without its name, or the ID3 tag that a tagger put before its header."""
    start = id3_size(read_at(file, 0, 10))
    return cast(
        IO[bytes], _Unnamed(file, start if _SIGNATURE.match(read_at(file, start, 12)) else 0)
    )


def check_size(file: IO[bytes]) -> None:
    """Refuse a file that is smaller than its header says."""
    if _WAV.match(read_at(file, 0, 12)):
        wav_size_is_wrong(file)
    else:
        check_stated_size(file)


def open_container(file: IO[bytes], *, allow_cut: bool = False) -> InputContainer:
    """Open a `bare` file by its content alone."""
    if not allow_cut:
        check_size(file)
    if not (head := read_at(file, 0, 12)):
        raise AudioError("empty: the file holds no data")
    options = {"format_whitelist": _FORMATS, "protocol_whitelist": "none"}
    known_format = None
    if _WAV.match(head):
        known_format = "wav"
        # FFmpeg would search the samples for a hidden stream, at ten times the cost of decoding.
        options |= {"probesize": "32", "max_probe_packets": "1", "max_size": "16384"}
        with suppress(AudioError):
            if wav_size_is_wrong(file):
                options["ignore_length"] = "1"
    elif _ADTS.match(read_at(file, id3_size(head), 2)):
        options["fflags"] = "+noparse"  # The parser would hide where each frame lies in the file.
    file.seek(0)
    try:
        return av.open(
            file, "r", known_format, options=_NO_PICTURES, container_options=options, **_ANY_TAGS
        )
    except av.FFmpegError as error:
        if _SIGNATURE.match(head) or head.startswith(b"ID3"):
            raise AudioError("truncated or damaged: the file's header is incomplete") from error
        raise AudioError("not audio, or not in a supported format") from error


def open_header(file: IO[bytes]) -> InputContainer:
    """Open the first recording in a `bare` file, with all its tags, and its sizes mended."""
    first = next(parts_of(file))
    if tagged := with_closing_tags(file, first):
        with suppress(AudioError):  # A damaged tag does not spoil the sound.
            return open_container(tagged, allow_cut=True)
    return open_container(with_mended_index(first.file) or first.file, allow_cut=True)


def stated_duration_s(file: IO[bytes]) -> float | None:
    """Of all the recordings in a `bare` file. None unless each one states or implies its own."""
    total = 0
    for part in parts_of(file):
        try:
            with open_container(with_mended_index(part.file) or part.file, allow_cut=True) as each:
                if not each.duration:
                    return None
                total += each.duration
        except AudioError:
            return None
    return total / av.time_base


def format_name(container: InputContainer) -> str:
    return container.format.name.partition(",")[0]


def default_track(container: InputContainer) -> av.AudioStream:
    """The sound track that a player would choose: the default one, or else the first."""
    if not (tracks := container.streams.audio):
        raise AudioError("not audio: the file has no sound track")
    return next((each for each in tracks if each.disposition & Disposition.default), tracks[0])


def packets_of(container: InputContainer, stream: av.AudioStream) -> Iterator[Any]:
    # After the last packet, PyAV fails on any track that appeared midway, as in FLV or MPEG-TS.
    with suppress(IndexError):
        yield from container.demux(stream)


def decoder_for(file: IO[bytes], stream: av.AudioStream) -> av.AudioCodecContext:
    decoder = stream.codec_context
    if decoder is None:
        raise AudioError("unsupported: there is no decoder for the file's codec")
    position = file.tell()
    # FFmpeg reads a big-endian WAV's header, and then takes its samples for little-endian.
    if read_at(file, 0, 4) == b"RIFX" and re.fullmatch(r"pcm_[sf](16|24|32|64)le", decoder.name):
        swapped = cast(av.AudioCodecContext, av.CodecContext.create(f"{decoder.name[:-2]}be", "r"))
        swapped.sample_rate, swapped.layout = decoder.sample_rate, decoder.layout
        decoder = swapped
    elif decoder.name == "opus" and "libopus" in av.codecs_available:
        decoder = _reference_opus(decoder)
    file.seek(position)
    decoder.thread_count = 1  # Starting threads costs more than decoding a clip.
    return decoder


def _reference_opus(own: av.AudioCodecContext) -> av.AudioCodecContext:
    """FFmpeg's own decoder makes no comfort noise for the packets that are empty in quiet."""
    decoder = av.CodecContext.create("libopus", "r")
    decoder.sample_rate, decoder.layout = own.sample_rate, own.layout
    decoder.extradata, decoder.options = own.extradata, {"request_sample_fmt": "flt"}
    return decoder


def check_complete(file: IO[bytes], container: InputContainer, decoded_s: float) -> None:
    """Refuse a file that held clearly less sound than its header promised."""
    stream, name = default_track(container), format_name(container)
    if name not in _STATES_LENGTH and not (name == "mp3" and _mp3_counts_its_frames(file)):
        return
    if stream.duration and stream.time_base:
        stated_s = float(stream.duration * stream.time_base)
    elif container.duration and len(container.streams) == 1:
        stated_s = (container.duration - max(container.start_time or 0, 0)) / av.time_base
    else:
        if name == "matroska":  # A video states only the length of its longest track.
            check_matroska_size(file)
        return
    rate = max(stream.codec_context.sample_rate, 1)
    if stated_s - decoded_s > max(_PADDING_S, _PADDING_SAMPLES / rate):
        raise AudioError(f"truncated: the file holds {decoded_s:.1f} s of its {stated_s:.1f} s")


def _mp3_counts_its_frames(file: IO[bytes]) -> bool:
    start = id3_size(read_at(file, 0, 10))
    head = read_at(file, start, 60)
    if not (tag := re.search(b"Xing|Info|VBRI", head[:40])):
        return False
    fields = head[tag.end() :]
    if tag[0] == b"VBRI":
        return True
    # FFmpeg guesses the length if there is no count, or if the file has outgrown its stated size.
    flags, frames, size = (int.from_bytes(fields[at : at + 4]) for at in (0, 4, 8))
    has_outgrown = flags & 2 and 0 < size * 17 / 16 < file.seek(0, io.SEEK_END) - start
    return bool(flags & 1 and frames and not has_outgrown)
