"""Whether one model counted all that a comparison rests on, and what to say if not."""

from collections.abc import Mapping
from datetime import date

# For each model, the first and the last of the wearer's dates on which it judged a sound.
Terms = Mapping[str, tuple[date, date]]

_RISK = "Another model or calibration can pass for a change in coughing, or hide one."


def model_warning(before: Terms, after: Terms) -> str | None:
    if len({*before, *after}) < 2:
        return None
    return " ".join(filter(None, (_finding(before, after), _handover(before, after), _RISK)))


def _finding(before: Terms, after: Terms) -> str:
    if before and after and before.keys().isdisjoint(after):
        return "Different models counted the two periods."
    if len(before) > 1 and len(after) > 1:
        return "More than one model counted each period."
    return f"More than one model counted the {'earlier' if len(before) > 1 else 'later'} period."


def _handover(before: Terms, after: Terms) -> str | None:
    """When the last model took over, unless another went on working beside it."""
    terms = dict(before)
    for model_id, (first, last) in after.items():
        terms[model_id] = before.get(model_id, (first, last))[0], last
    *others, (since, _) = sorted(terms.values())
    if any(last > since for _, last in others):
        return None
    return f"The latest model's counts here begin on {since.day} {since:%B %Y}."
