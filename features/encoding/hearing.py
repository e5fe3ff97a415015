"""The events of a recording of any length, cut where the encoder hears a cough or sneeze begin.

The gate says where there is sound at all, and so spares the encoder the quiet of a night. Its
events stand for all other sounds.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from coughsure.features.encoding.encoder import Encoder
from coughsure.features.encoding.onsets import LEAST_APART, onset_chance
from coughsure.features.encoding.passage import CONTEXT, STEP, Passage, with_silence
from coughsure.features.event_finding.events import LEAD, TAIL, SoundEvent, find_events
from coughsure.features.samples import SAMPLE_RATE, Floats, Samples

_TILE = 375 * STEP  # 12 s
_MARGIN = CONTEXT * STEP
_BESIDE_THE_GATE = 8  # steps in which to look for onsets that the gate missed


def hear_events(encoder: Encoder, blocks: Iterable[Samples]) -> Iterator[tuple[SoundEvent, Floats]]:
    """Each event with its sequence, in order, at most 14 s after it begins."""
    last = -LEAST_APART * STEP
    for offset, tile, owned in _tiles(blocks):
        for start, end, sequence in _events(encoder, tile, owned):
            # Two tiles need not agree on a sound that lies between them.
            if offset + start - last >= LEAST_APART * STEP // 2:
                last, samples = offset + start, tile[max(0, start - LEAD) : end + TAIL].copy()
                yield (
                    SoundEvent(last / SAMPLE_RATE, (offset + end) / SAMPLE_RATE, samples),
                    sequence,
                )


def likeliest_sequence(encoder: Encoder, samples: Samples, near: slice = slice(None)) -> Floats:
    """The sequence of the moment, among the samples `near`, that is most like an onset."""
    first, last, _ = near.indices(len(samples))
    passage = Passage(encoder, with_silence(samples, CONTEXT, CONTEXT))
    steps = np.arange(first // STEP, -(-last // STEP)) + CONTEXT
    return passage.sequences(steps[[onset_chance(passage.chances)[steps].argmax()]])[0]


def sequence_near(encoder: Encoder, samples: Samples, onset: int) -> Floats:
    """For an onset that is known to within a few steps."""
    first = max(0, onset - _MARGIN)
    near = slice(max(0, onset - first - 2 * STEP), onset - first + 3 * STEP)
    return likeliest_sequence(encoder, samples[first : onset + _MARGIN], near)


def _tiles(blocks: Iterable[Samples]) -> Iterator[tuple[int, Samples, range]]:
    """Where each begins, its samples with a margin on either side, and its onsets among those."""
    offset, lead, held = 0, 0, 0
    waiting: list[Samples] = []
    for block in blocks:
        waiting.append(block)
        if (held := held + len(block)) < lead + _TILE + _MARGIN:
            continue
        rest = np.concatenate(waiting, dtype=np.float32)
        while len(rest) >= lead + _TILE + _MARGIN:
            yield offset, rest[: lead + _TILE + _MARGIN], range(lead, lead + _TILE)
            passed = lead + _TILE - _MARGIN
            offset, rest, lead = offset + passed, rest[passed:], _MARGIN
        waiting, held = [rest], len(rest)
    if held > lead:
        yield offset, np.concatenate(waiting, dtype=np.float32), range(lead, held)


def _events(encoder: Encoder, tile: Samples, owned: range) -> Iterator[tuple[int, int, Floats]]:
    sounds = [(event.start_s, event.end_s) for event in find_events([tile])]
    gated = np.rint(np.reshape(sounds, (-1, 2)) * SAMPLE_RATE / STEP).astype(np.intp)
    if not len(gated):
        return
    first = max(gated[0, 0] - _BESIDE_THE_GATE, owned.start // STEP)
    stop = min(gated[-1, 1] + _BESIDE_THE_GATE, -(-owned.stop // STEP))
    if first >= stop:
        return
    origin = first - CONTEXT
    heard = tile[max(0, origin) * STEP : (stop + CONTEXT) * STEP]
    missing = max(0, stop + CONTEXT - len(tile) // STEP)
    passage = Passage(encoder, with_silence(heard, max(0, -origin), missing))

    marked = passage.spans() + origin
    spans = _joined(marked[marked[:, 1] > 0], gated)
    starts = spans[:, 0].clip(0)  # a sound from the first sample on can seem to begin before it
    spans = spans[(first <= starts) & (starts < stop)]
    in_samples = (spans * STEP).clip(0, len(tile)).tolist()
    for (start, end), sequence in zip(
        in_samples, passage.sequences(spans[:, 0] - origin), strict=True
    ):
        yield start, end, sequence


def _joined(marked: np.ndarray, gated: np.ndarray) -> np.ndarray:
    """The encoder's spans near the gate's, and the gate's that begin clear of those."""
    begins, ends = gated[:, :1], gated[:, 1:]
    is_near = (begins - _BESIDE_THE_GATE < marked[:, 0]) & (marked[:, 0] < ends + _BESIDE_THE_GATE)
    marked = marked[is_near.any(axis=0)]
    is_taken = (marked[:, 0] - LEAST_APART < begins) & (begins < marked[:, 1])
    spans = np.vstack([marked, gated[~is_taken.any(axis=1)]])
    spans = spans[spans[:, 0].argsort()]
    spans[:-1, 1] = np.minimum(spans[:-1, 1], spans[1:, 0])
    return spans
