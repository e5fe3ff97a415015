"""Words that earlier pages showed."""

from collections.abc import Sequence

from coughsure.cp_service.reports.totals.summary import Period

_SOUNDS = {"cough": "a cough", "sneeze": "a sneeze", "other": "another sound"}


def trend(days: Sequence[Period]) -> str:
    """The last day's range against those before it. The pages use `comparison.trend` instead."""
    *before, last = days
    before = [day for day in before if day.cough_rate is not None]
    if last.cough_rate is None or not before:
        return "Too little to compare"
    hours = sum(day.monitored_hours for day in before)
    low, high = (
        sum(day.cough_rate[end] * day.monitored_hours for day in before if day.cough_rate) / hours
        for end in (0, 1)
    )
    if last.cough_rate[0] > high:
        return "Higher"
    return "Lower" if last.cough_rate[1] < low else "No clear change"


def verdict(prediction_set: Sequence[str]) -> str:
    sounds = [_SOUNDS.get(label, label) for label in prediction_set]
    if not sounds:
        return "Unlike any sound that the model knows"
    return f"Clearly {sounds[0]}" if len(sounds) == 1 else f"Could be {' or '.join(sounds)}"
