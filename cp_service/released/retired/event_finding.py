"""The gate's events around gaps, from before a feature set found its own. It needs NumPy alone."""

from collections.abc import Iterable, Iterator

from coughsure.features.event_finding.events import SoundEvent, find_events
from coughsure.features.event_finding.gaps import around_gaps
from coughsure.features.samples import Samples


def find_events_around_gaps(blocks: Iterable[Samples]) -> Iterator[SoundEvent]:
    return around_gaps(find_events, blocks)
