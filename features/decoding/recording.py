"""The one way to read a long recording: a voice recorder's file, or a Sensor Logger zip."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import timedelta
from os import PathLike
from typing import IO, BinaryIO, cast

from coughsure.features.decoding.audio import Damage, as_audio_errors, stream_timed
from coughsure.features.decoding.blocks import gap_blocks
from coughsure.features.decoding.recording_file import opened_sound, read_header
from coughsure.features.decoding.sensor_logger.logger_pauses import Pauses, find_pauses
from coughsure.features.decoding.sources import copied, rewindable
from coughsure.features.samples import SAMPLE_RATE, Gap, Samples

PAUSED = "the recording was paused"
_UNPLACED = (
    "the audio is {} shorter than the sensors' log, as if paused, and the zip does not show where: "
    "sounds may have come up to that much later than is shown, so record without pausing"
)


@contextmanager
def stream_recording(
    source: str | PathLike[str] | IO[bytes],
    on_damage: Callable[[Damage], object],
    on_length: Callable[[float | None], object] | None = None,
) -> Iterator[Iterator[Samples]]:
    """The blocks of `stream_timed`, with a `Damage` and a `Gap` at each of Sensor Logger's pauses.

    `on_length` first gets the stated length with the pauses, which must be within the limit.
    Raises `AudioError` with the cause, and without the file's name.
    """
    with ExitStack() as stack:
        with as_audio_errors():
            file = stack.enter_context(rewindable(source))
            with opened_sound(file) as own:  # To seek backwards in a zip is to unpack it again.
                sound = file if own is file else stack.enter_context(copied(own))
            pauses = find_pauses(file, sound)
            if on_length:
                sound_s = read_header(sound).duration_s
                on_length(sound_s and sound_s + sum(pause.length_s for pause in pauses.placed))
                sound.seek(0)
        yield stack.enter_context(closing(_paused(cast(BinaryIO, sound), pauses, on_damage)))


def _paused(
    sound: BinaryIO, pauses: Pauses, on_damage: Callable[[Damage], object]
) -> Generator[Samples, None, None]:
    if pauses.unplaced_s:
        on_damage(Damage(0.0, 0.0, _UNPLACED.format(timedelta(seconds=round(pauses.unplaced_s)))))
    due = deque((round(at_s * SAMPLE_RATE), round(s * SAMPLE_RATE)) for at_s, s in pauses.placed)
    read = added = 0

    def moved(damage: Damage) -> None:
        by_s = added / SAMPLE_RATE
        on_damage(damage._replace(start_s=damage.start_s + by_s, end_s=damage.end_s + by_s))

    with closing(stream_timed(sound, moved)) as blocks:
        for block in blocks:
            rest = block
            # A pause within damage waits for its end, so that no two of them overlap.
            while due and due[0][0] < read + len(rest) and not isinstance(rest, Gap):
                at, length = due.popleft()
                if at > read:
                    yield rest[: at - read]
                    rest, read = rest[at - read :], at
                start = read + added
                on_damage(Damage(start / SAMPLE_RATE, (start + length) / SAMPLE_RATE, PAUSED))
                yield from gap_blocks(length)
                added += length
            read += len(rest)
            yield rest
