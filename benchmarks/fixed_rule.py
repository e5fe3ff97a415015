"""Measures `FIXED_RATES`: how the fixed counting rule errs with the event model 9fc1bfac4055."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

from sources import load_split

from coughsure.cp_service.model.counting.estimates import Outcome, measure_rates
from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.labels import COUGH, MONITOR_LABELS, OTHER, label_of
from coughsure.cp_service.model.learning.training import split_clips
from coughsure.cp_service.model.model_file import load_model
from coughsure.datasets.examples.extraction import describe_events
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.esc50 import load_esc50
from coughsure.datasets.loading.manifest import load_manifest


def calibration_clips(data: Path) -> list[Clip]:
    """That model's own calibration clips, and those of the sources that it never met."""
    coughs, speech, nonverbal = (
        load_manifest(data / name / "manifest.csv") for name in ("coughs", "speech", "nonverbal")
    )
    own = split_clips(load_esc50(data / "esc50") + coughs + speech, nonverbal).calibration
    met = {clip.source for clip in own}
    return own + [clip for clip in load_split(data).calibration if clip.source not in met]


def outcomes(model: EventModel, clips: Sequence[Clip]) -> Iterator[Outcome]:
    truths = {clip: label_of(clip.label, MONITOR_LABELS) for clip in clips}
    others = {clip.label for clip in clips if truths[clip] == OTHER}
    records, owners = describe_events(clips, model.features, throughout=others)
    for clip, prediction in zip(owners, model.predict_records(records), strict=True):
        yield Outcome(clip.source, clip.group, truths[clip], prediction.counted_as)
    heard = set(owners)
    for clip in clips:
        if truths[clip] != OTHER and clip not in heard:
            yield Outcome(clip.source, clip.group, truths[clip], None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--model", type=Path, required=True, help="a version 1 model file")
    args = parser.parse_args()
    model = load_model(args.model).event_part()
    if model.count_rule:
        parser.error("this model has a rule of its own")
    found = list(outcomes(model, calibration_clips(args.data)))
    print(f"{model.model_id}: {len(found)} sounds, {sum(o.truth == COUGH for o in found)} coughs")
    for name, share in vars(measure_rates(found)).items():
        print(f"{name}=Share({share.mean:.3g}, {share.sd:.3g}),")


if __name__ == "__main__":
    main()
