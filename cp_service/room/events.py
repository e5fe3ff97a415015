"""From the nodes' recordings to timed, located events, each with one fused record of features."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from coughsure.cp_service.room.alignment import Window
from coughsure.cp_service.room.background import as_one_microphone, suppress_background
from coughsure.cp_service.room.layout import Layout
from coughsure.cp_service.room.locator import Locator
from coughsure.features.descriptors import Records, as_records, describe_within, events_in
from coughsure.features.event_finding.events import LEAD, TAIL, SoundEvent
from coughsure.features.samples import MIN_CLIP_S, SAMPLE_RATE, SILENCE_LEVEL, Samples

FUSED_NODES = 3

_OVERLAP_S = 0.5  # an event at the edge of two windows must not fall between them
_PAST = 2400  # 150 ms, against which the locator tells what is new


@dataclass(frozen=True)
class RoomEvent:
    """`record` is the mean of the features at `nodes`, which heard the event most clearly."""

    start_s: float
    end_s: float
    position: tuple[float, float] | None
    nodes: list[str]
    energy: float
    record: Records


def find_room_events(
    layout: Layout, windows: Iterable[Window], features: str
) -> Iterator[RoomEvent]:
    locator, taken_until_s = Locator(layout), 0.0
    for window in windows:
        if not window.nodes or window.samples.shape[-1] < MIN_CLIP_S * SAMPLE_RATE:
            continue
        clean = suppress_background(window.samples - window.samples.mean(axis=2, keepdims=True))
        taken_until_s = max(taken_until_s, window.start_s - _OVERLAP_S)
        for event in events_in([as_one_microphone(clean)], features):
            start_s, end_s = (
                round(window.first_sample_s + time_s, 3) for time_s in (event.start_s, event.end_s)
            )
            if not taken_until_s <= start_s < window.end_s + _OVERLAP_S:
                continue
            pairs = _cut(clean, event, LEAD)
            if clearest := _clearest(pairs):
                taken_until_s = end_s
                yield RoomEvent(
                    start_s,
                    end_s,
                    locator.locate(window.nodes, _cut(window.samples, event, _PAST)),
                    [layout.nodes[window.nodes[index]].name for index in clearest],
                    _energy(event),
                    _fused(clean[clearest], event, features),
                )


def _energy(event: SoundEvent) -> float:
    return float(np.square(event.samples).sum())


def _cut(samples: Samples, event: SoundEvent, lead: int) -> Samples:
    start, stop = round(event.start_s * SAMPLE_RATE), round(event.end_s * SAMPLE_RATE)
    return samples[..., max(0, start - lead) : stop + TAIL]


def _clearest(pairs: Samples) -> list[int]:
    power = pairs.var(axis=2).max(axis=1)
    return [int(n) for n in np.argsort(-power)[:FUSED_NODES] if power[n] > SILENCE_LEVEL**2]


def _fused(pairs: Samples, event: SoundEvent, features: str) -> Records:
    louder = (pair[_cut(pair, event, LEAD).var(axis=1).argmax()] for pair in pairs)
    records = np.concatenate([describe_within(samples, event, features) for samples in louder])
    fields = records.dtype.names or ()
    return as_records({name: records[name].mean(axis=0, keepdims=True) for name in fields})
