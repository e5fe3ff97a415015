"""Compares the recorder page's Listen with `detect`, on mixtures of real recordings. Needs node."""

import argparse
import json
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from counting import in_bouts, print_heading, print_row, single_coughs
from sources import load_split

from coughsure.cp_service.model.detection import detect_in_clip
from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.labels import COUGH, class_of
from coughsure.cp_service.model.model_file import load_model
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.simulation.mixtures import arrange, render
from coughsure.features.decoding.audio import load_audio
from coughsure.features.samples import SAMPLE_RATE, Samples

MIXTURE_S = 900
COUGH_RECORDINGS, READERS, PLACES = 220, 40, 15


def sent_by_listen(recording: Samples) -> list[Samples]:
    command = ["node", str(Path(__file__).with_name("recorder_select.js"))]
    samples = recording.astype(np.float32).tobytes()
    spans = subprocess.run(command, input=samples, stdout=subprocess.PIPE, check=True).stdout
    return [recording[start:end] for start, end in json.loads(spans)]


def count(model: EventModel, recording: Samples) -> int:
    return sum(event.prediction.counted_as == COUGH for event in detect_in_clip(model, recording))


def recordings(clips: Sequence[Clip], seed: int) -> Iterator[tuple[str, Samples]]:
    rng = np.random.default_rng(seed)
    shuffled = [clips[index] for index in rng.permutation(len(clips))]
    coughing = [clip for clip in shuffled if class_of(clip.label) == COUGH]
    coughs = single_coughs(coughing[:COUGH_RECORDINGS])
    speech, ambience = (
        [load_audio(clip.path) for clip in [c for c in shuffled if c.source == source][:number]]
        for source, number in (("speech", READERS), ("ambience", PLACES))
    )
    talk = [("speech", samples) for samples in speech]
    for name, snr_db, background in (("noise", 30, []), ("ambience", 20, ambience)):
        sounds = arrange(in_bouts(coughs, rng) + [[sound] for sound in talk], MIXTURE_S, rng)
        blocks = render(sounds, MIXTURE_S, snr_db, rng, background)
        yield f"{len(coughs)} coughs and speech, {name} at {snr_db} dB", np.concatenate([*blocks])
    duration_s = 5.5 * len(talk)
    sounds = arrange([[sound] for sound in talk], duration_s, rng)
    yield "speech alone", np.concatenate([*render(sounds, duration_s, 30, rng)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--seed", type=int, default=2, help="the selection was tuned on 0 and 1")
    args = parser.parse_args()
    model = load_model()
    print_heading("recording", "minutes", "`detect`", "Listen", "audio sent")
    for name, recording in recordings(load_split(args.data).training, args.seed):
        sent = sent_by_listen(recording)
        print_row(
            name,
            f"{len(recording) / SAMPLE_RATE / 60:.0f}",
            str(count(model, recording)),
            str(sum(count(model, stretch) for stretch in sent)),
            f"{sum(map(len, sent)) / len(recording):.0%}",
        )


if __name__ == "__main__":
    main()
