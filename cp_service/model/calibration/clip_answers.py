"""Testing and calibrating a model that answers for a clip by its events."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from coughsure.cp_service.model.calibration.scored import Scored
from coughsure.cp_service.model.event_model import HeldOut, clip_p_values
from coughsure.cp_service.model.labels import OTHER, SNEEZE, label_of
from coughsure.cp_service.model.sets.conformal import Calibration, true_strangeness
from coughsure.datasets.loading.clips import Clip


def one_for_each_clip(events: Scored, members: Mapping[str, Sequence[int]]) -> Scored:
    """The event that calibrates for each clip, from its foremost events, strongest first.

    A clip is `other` only if all its events are, so its strangest counts. A sneeze can make
    several events, of which one is the sneeze itself: its likeliest counts. The promise must hold
    for each cough of a bout and not just the clearest, so a cough's clip gives its strongest.
    """
    labels = [label_of(clip.label, list(members)) for clip in events.clips]
    if not set(labels) <= set(members):
        return events  # calibrating will name the clip
    strange, chosen = true_strangeness(events.class_scores, members, labels), []
    for rows in _rows_by_clip(events.clips).values():
        picks = {OTHER: strange[rows].argmax(), SNEEZE: strange[rows].argmin()}
        chosen.append(rows[picks.get(labels[rows[0]], 0)])
    return Scored([events.clips[row] for row in chosen], events.class_scores[chosen])


def answers_by_events(
    clips: Sequence[Clip], whole: HeldOut, events: Scored, calibration: Calibration
) -> HeldOut:
    """`whole` holds the answers for `clips` as wholes, which stand where a clip has no event."""
    of_events, rows = calibration.p_values(events.class_scores), _rows_by_clip(events.clips)
    p_values = [
        clip_p_values(of_events[rows[clip]], whole.labels) if clip in rows else own
        for clip, own in zip(clips, whole.p_values, strict=True)
    ]
    return HeldOut(
        whole.labels, np.reshape(p_values, whole.p_values.shape), whole.truths, whole.sources
    )


def _rows_by_clip(clips: Sequence[Clip]) -> dict[Clip, list[int]]:
    rows = defaultdict(list)
    for row, clip in enumerate(clips):
        rows[clip].append(row)
    return dict(rows)
