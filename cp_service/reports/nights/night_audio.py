"""The sounds of a recorded night that are worth hearing, as small MP3s within a budget."""

import math
import random
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, zip_longest

import numpy as np

from coughsure.cp_service.model.counting.estimates import CountRates
from coughsure.cp_service.model.counting.sounds import is_doubtful
from coughsure.cp_service.model.labels import COUGH
from coughsure.cp_service.model.sets.prediction import significance
from coughsure.cp_service.reports.nights.night import Night, Span
from coughsure.cp_service.reports.nights.night_files import decoded
from coughsure.features.decoding.encode import encode_audio
from coughsure.features.samples import SAMPLE_RATE, Samples

_BIT_RATE = 32_000  # MP3 is the one compact codec that every browser plays.
_BYTES_AROUND = 800  # The MP3's header and padding, and its element in a page.
_LEAD_S, _TAIL_S, _LONGEST_S = 0.2, 0.3, 3.0
_FADE = 80  # 5 ms
_PEAK, _MOST_GAIN = 0.7, 30.0


def with_audio(
    night: Night, rates: CountRates, budget_bytes: int
) -> tuple[Night, dict[int | str, bytes]]:
    """The night of `read_night` with its kept sounds made audible, and their MP3s by id.

    The files are read again, since only the whole night shows which sounds to keep.
    """
    wanted = _most_useful_first(night, rates)
    spans = {}
    for index in wanted:
        span = _span_to_play(night, index)
        budget_bytes -= math.ceil((span.end_s - span.start_s) * _BIT_RATE / 8) + _BYTES_AROUND
        if budget_bytes < 0:
            break
        spans[index] = span
    audio: dict[int | str, bytes] = {}
    for _, at_s, end_s, path in night.parts:
        own = [index for index in sorted(spans) if at_s <= night.sounds[index].start_s < end_s]
        if own and path:
            in_file = [Span(max(spans[i].start_s - at_s, 0), spans[i].end_s - at_s) for i in own]
            with decoded(path, lambda _: None) as blocks:
                audio.update(zip(own, map(_mp3, _excerpts(blocks, in_file)), strict=True))
    sounds = [replace(sound, audible=sound.id in audio) for sound in night.sounds]
    warnings = list(night.warnings)
    if len(audio) < len(wanted):
        warnings.append(
            f"to keep the page small, {len(audio):,} of {len(wanted):,} counted and doubtful "
            "sounds can be played; all are in the count"
        )
    return replace(night, sounds=sounds, warnings=warnings), audio


def _most_useful_first(night: Night, rates: CountRates) -> list[int]:
    """Each kind of sound in turn, by chance within it, so that any first part is a fair sample."""
    least_p = significance(night.confidence)
    kinds = defaultdict(list)
    for index, sound in enumerate(night.sounds):
        is_possible = night.prior is None and sound.p_values.get(COUGH, 0) > least_p
        if sound.counted_as or is_possible or is_doubtful(rates, sound.band):
            kinds[sound.counted_as if sound.band is None else sound.band].append(index)
    chance = random.Random(0)
    for indices in kinds.values():
        chance.shuffle(indices)
    turns = chain.from_iterable(zip_longest(*kinds.values()))
    return [index for index in turns if index is not None]


def _span_to_play(night: Night, index: int) -> Span:
    """With a little around it, but none of its neighbours: the listener judges one sound."""
    sounds, sound = night.sounds, night.sounds[index]
    before_s = sounds[index - 1].end_s if index else 0
    after_s = sounds[index + 1].start_s if index + 1 < len(sounds) else math.inf
    start_s = min(max(sound.start_s - _LEAD_S, before_s), sound.start_s - 0.02)
    end_s = max(min(sound.end_s + _TAIL_S, after_s), sound.end_s)
    return Span(start_s, min(end_s, start_s + _LONGEST_S))


def _excerpts(blocks: Iterable[Samples], spans: Sequence[Span]) -> Iterator[Samples]:
    """In one pass, for spans in order of their starts. Silence stands for time past the end."""
    blocks = iter(blocks)
    held: Samples = np.zeros(0, np.float32)
    held_from = 0
    for span in spans:
        start, end = (round(time_s * SAMPLE_RATE) for time_s in span)
        while held_from + len(held) < end and (block := next(blocks, None)) is not None:
            spent = min(max(start - held_from, 0), len(held))
            held, held_from = np.concatenate([held[spent:], block]), held_from + spent
        excerpt = held[max(start - held_from, 0) : end - held_from]
        yield np.pad(excerpt, (0, max(end - start, 2 * _FADE) - len(excerpt)))


def _mp3(samples: Samples) -> bytes:
    """At one loudness, as a phone across the room records faintly."""
    steps = np.arange(len(samples))
    fade = np.minimum(np.minimum(steps, steps[::-1]) / _FADE, 1)
    gain = _PEAK / max(float(np.abs(samples).max()), _PEAK / _MOST_GAIN)
    levelled = (samples * fade * gain).astype(np.float32)
    return encode_audio(
        levelled, container="mp3", codec="libmp3lame", rate=SAMPLE_RATE, bit_rate=_BIT_RATE
    )
