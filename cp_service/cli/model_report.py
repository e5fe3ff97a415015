"""What `train` and `calibrate` say about the model that they wrote."""

from collections.abc import Container, Iterator
from pathlib import Path

from coughsure.cp_service.cli.options import warn
from coughsure.cp_service.model.calibration.comparison import Comparison, PartChange, Standing
from coughsure.cp_service.model.event_model import ROOM_CALIBRATION, EventModel
from coughsure.cp_service.model.sets.prediction import DEFAULT_CONFIDENCE, significance


def report(model: EventModel, path: Path) -> str:
    lines = [f"Wrote model {model.model_id} to {path}", *_labels(model, "clips")]
    events = model.events
    if events and events is not model:
        lines += [f"with event model {events.model_id}", *_labels(events, "events")]
    if events and (rooms := events.variants.get(ROOM_CALIBRATION)):
        lines += [f"and for room events {rooms.model_id}", *_labels(rooms, "events")]
    return "\n".join(lines)


def report_recalibration(model: EventModel, comparison: Comparison, path: Path) -> None:
    print(f"Wrote model {model.model_id} to {path}\n{format_comparison(comparison)}", flush=True)
    if comparison.copies:
        warn(f"copies count once, so {comparison.copies:,} of the clips are left out")
    for part in comparison.parts:
        warn_of_kept_labels(model, {row.label for row in part.labels if row.clips}, part.unit)
        for row in part.labels:
            if row.clips and not row.renewed:
                warn(
                    f"too few {row.label} clips ({row.clips} of the {row.clips_needed} needed), "
                    f"so {row.label} keeps its old calibration for {part.unit}"
                )


def format_comparison(comparison: Comparison) -> str:
    lines = [line for part in comparison.parts for line in ("", *_part(part))]
    if others := comparison.read_as_other:
        lines += ["", "Read as other: " + ", ".join(f"{k!r} ({n})" for k, n in others.items())]
    if not comparison.changed:
        lines += ["", "No label has enough new clips, so nothing changed."]
    return "\n".join(lines)


def warn_of_kept_labels(model: EventModel, given: Container[str], unit: str) -> None:
    for label in model.labels:
        if label not in given:
            warn(f"there are no {label} {unit}, so {label} keeps its old calibration")


def _part(part: PartChange) -> Iterator[str]:
    yield f"The given {part.unit}, in sets at {part.confidence:.0%} (model {part.model_id})"
    for row in part.labels:
        sounds = "" if part.unit == "clips" else f"{row.sounds} {part.unit} in "
        decision = "renewed" if row.renewed else f"kept, as it needs {row.clips_needed}"
        yield f"  {row.label}: {sounds}{row.clips} clips; {decision}"
        yield f"    before: {_results(row.before)}"
        if row.renewed:
            yield f"      {_strata(row.before)}"
        yield f"    after:  {_results(row.after)}"
        yield f"      {_strata(row.after)}"
    if not part.by_speaker:
        yield "  After is cross-validated by clip, for want of speakers. New ones may fare worse."
    elif any(row.renewed for row in part.labels):
        yield "  After is cross-validated by group."


def _results(standing: Standing) -> str:
    counts = f"counted {standing.clear} clear, {standing.possible} possible"
    if standing.coverage is None:
        return counts
    return f"covered {standing.coverage:.0%}, exactly right {standing.exactly_right:.0%}; {counts}"


def _strata(standing: Standing) -> str:
    sizes = "; ".join(f"{size} ({name})" for name, size in standing.strata) or "nothing"
    return f"calibrated on {sizes}; can be ruled out at up to {standing.max_confidence:.1%}"


def _labels(model: EventModel, unit: str) -> list[str]:
    lines = []
    held_out = model.held_out[model.active]
    in_set = held_out.p_values > significance(DEFAULT_CONFIDENCE)
    for column, (label, floor) in enumerate(model.calibration.p_floors.items()):
        strata = [stratum for stratum in model.calibration.strata if label in stratum.labels]
        sizes = "; ".join(f"{len(s.strangeness)} {unit} ({s.name})" for s in strata) or "nothing"
        own = held_out.is_true[:, column]
        lines += [
            f"  {label}: can be ruled out at up to {1 - floor:.1%} confidence",
            f"    calibrated on {sizes}",
            f"    in the {DEFAULT_CONFIDENCE:.0%} set of {in_set[own, column].sum()} of its "
            f"{own.sum()} held-out {unit}",
        ]
    return lines
