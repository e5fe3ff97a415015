"""The one way to read a long recording: a voice recorder's file, or a Sensor Logger zip."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from os import PathLike
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, BinaryIO, cast

from coughsure.features.decoding.audio import Damage, stream_timed
from coughsure.features.decoding.recording_file import opened_sound
from coughsure.features.samples import Samples
from coughsure.features.support.errors import AudioError


@contextmanager
def stream_recording(
    source: str | PathLike[str] | IO[bytes], on_damage: Callable[[Damage], object]
) -> Iterator[Iterator[Samples]]:
    """The blocks of `stream_timed`. Raises `AudioError` with the cause, and without the name."""
    with ExitStack() as stack:
        with _as_audio_errors():
            file = _seekable(source, stack)
            sound = stack.enter_context(opened_sound(file))
            if sound is not file:  # To seek backwards in a zip is to unpack it again.
                sound = _copied(sound, stack)
        yield stack.enter_context(closing(stream_timed(cast(BinaryIO, sound), on_damage)))


def _seekable(source: str | PathLike[str] | IO[bytes], stack: ExitStack) -> IO[bytes]:
    is_path = isinstance(source, str | PathLike)
    file = stack.enter_context(Path(cast(str, source)).open("rb")) if is_path else source  # noqa: SIM115
    file = cast(IO[bytes], file)
    return file if file.seekable() and not file.tell() else _copied(file, stack)


def _copied(file: IO[bytes], stack: ExitStack) -> IO[bytes]:
    copy = stack.enter_context(TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(file, copy)
    copy.seek(0)
    return copy


@contextmanager
def _as_audio_errors() -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise AudioError("no such file") from None
    except IsADirectoryError:
        raise AudioError("a directory, not an audio file") from None
    except OSError as error:
        raise AudioError(f"cannot be read: {error.strerror or error}") from error
