"""How often the count's interval holds the truth, on simulated days of left-out people and places.

A day of audio takes minutes to score. So `detect` runs once on real mixtures, for each place and
for each person in it, and days are put together from what it counted there.
"""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from sources import load_split

from coughsure.cp_service.model.counting.estimates import COUNTED_AS, CountRates, estimate_counts
from coughsure.cp_service.model.detection import detect_in_clip
from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.labels import COUGH, MONITOR_LABELS, OTHER, SNEEZE, label_of
from coughsure.cp_service.model.model_file import load_model
from coughsure.datasets.acoustics import active_rms
from coughsure.datasets.clips import Clip
from coughsure.datasets.mixtures import Placed, arrange
from coughsure.features.decoding.audio import load_audio
from coughsure.features.samples import SAMPLE_RATE, Samples

SINGLE_COUGHS = ("patients", "covered", "pocket")  # a file holds one cough, by a known person
LEAST_COUGHS = 3
SNR_DB = 20
MINUTES_IN_A_PLACE, DISTRACTIONS_A_MINUTE = 10, 3
COUGHS_IN_A_PLACE, SECONDS_A_COUGH = 8, 2.5
PLACES_IN_A_DAY, DAYS_A_PERSON = 3, 20
COUGHS_AN_HOUR = (0, 1, 5, 20, 50, 100)
CONFIDENCES = (0.8, 0.9, 0.95)

Table = NDArray[np.int64]  # a row for each minute or cough, with the columns of `COUNTED_AS`


def hear(
    model: EventModel, sounds: Sequence[Samples], place: Samples, duration_s: float, rng: Generator
) -> tuple[list[Placed], list[tuple[float, float, int]]]:
    """Where the sounds were put, and each event's start, end and column."""
    placed = arrange([[("", sound)] for sound in sounds], duration_s, rng)
    level = np.median([active_rms(sound.samples) for sound in placed]) * 10 ** (-SNR_DB / 20)
    mixture = np.resize(np.roll(place, rng.integers(len(place))), int(duration_s * SAMPLE_RATE))
    mixture *= level / place.std()
    for sound in placed:
        mixture[sound.start :][: len(sound.samples)] += sound.samples
    return placed, [
        (event.start_s, event.end_s, COUNTED_AS.index(event.prediction.counted_as))
        for event in detect_in_clip(model, mixture)
    ]


def minutes_in(model: EventModel, place: Samples, others: Sequence[Clip], rng: Generator) -> Table:
    """Minutes with distracting sounds and no cough. Each source of them is as likely."""
    sources = sorted({clip.source for clip in others})
    table = np.zeros((MINUTES_IN_A_PLACE, 3), np.int64)
    for row in table:
        clips = [
            rng.choice([clip for clip in others if clip.source == source])
            for source in rng.choice(sources, DISTRACTIONS_A_MINUTE)
        ]
        sounds = [load_audio(clip.path)[: 5 * SAMPLE_RATE] for clip in clips]
        for *_, column in hear(model, sounds, place, 60, rng)[1]:
            row[column] += 1
    return table


def coughs_in(
    model: EventModel, place: Samples, coughs: Sequence[Samples], rng: Generator
) -> Table:
    """The events that each cough gave: none if it was missed, and several if it was split."""
    chosen = [coughs[i] for i in np.resize(rng.permutation(len(coughs)), COUGHS_IN_A_PLACE)]
    duration_s = sum(len(cough) / SAMPLE_RATE + SECONDS_A_COUGH for cough in chosen)
    placed, events = hear(model, chosen, place, duration_s, rng)
    table = np.zeros((len(placed), 3), np.int64)
    for row, cough in zip(table, placed, strict=True):
        for start_s, end_s, column in events:
            begins_in_time = start_s * SAMPLE_RATE < cough.start + len(cough.samples)
            row[column] += begins_in_time and end_s * SAMPLE_RATE > cough.start
    return table


def day(minutes: Sequence[Table], coughs: Sequence[Table], true: int, rng: Generator) -> Table:
    """One person's counted events, from 24 hours in a few of the places."""
    places = rng.choice(len(minutes), PLACES_IN_A_DAY, replace=False)
    shares = rng.dirichlet(np.ones(PLACES_IN_A_DAY))
    return sum(
        rng.choice(tables[place], size).sum(axis=0)
        for tables, total in ((minutes, 24 * 60), (coughs, true))
        for place, size in zip(places, rng.multinomial(total, shares), strict=True)
    )


def table_row(rates: CountRates, days: Sequence[Table], true: int) -> str:
    estimates = {level: estimate_counts({rates: days}, level) for level in CONFIDENCES}
    covered = [
        f"{np.mean([own.low <= true <= own.high for own in found[COUGH]]):.0%}"
        for found in estimates.values()
    ]
    coughs, sneezes = (np.array(estimates[0.9][label]) for label in (COUGH, SNEEZE))
    estimate, low, high, counted = np.median(coughs, axis=0) / 24
    cells = [
        *(f"{true / 24:g}", *covered, f"{counted:.1f}"),
        f"{estimate:.1f} ({low:.1f} to {high:.1f})",
        *(f"{np.median(sneezes[:, 0]) / 24:.1f}", f"{np.mean(sneezes[:, 1] == 0):.0%}"),
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--model", type=Path)
    args = parser.parse_args()
    model, rng = load_model(args.model), np.random.default_rng(0)
    places, others, people = [], [], defaultdict(list)
    for clip in load_split(args.data).held_out:
        if clip.source == "ambience":
            places.append(load_audio(clip.path))
        elif label_of(clip.label, MONITOR_LABELS) == OTHER:
            others.append(clip)
        elif clip.source in SINGLE_COUGHS and clip.label == COUGH:
            people[clip.source, clip.group].append(load_audio(clip.path))

    minutes = [minutes_in(model, place, others, rng) for place in places]
    coughs = [
        [coughs_in(model, place, own, rng) for place in places]
        for own in people.values()
        if len(own) >= LEAST_COUGHS
    ]
    events_an_hour = 60 * np.sum(minutes) / len(places) / MINUTES_IN_A_PLACE
    print(
        f"Model {model.event_part().model_id}: {len(coughs)} people, {len(places)} places, "
        f"{events_an_hour:.0f} other events an hour, {len(coughs) * DAYS_A_PERSON} days a row.\n"
    )
    titles = [
        *("true coughs an hour", *(f"held at {level:.0%}" for level in CONFIDENCES), "counted"),
        *("estimate (90% interval)", "estimated sneezes", "sneeze interval holds 0"),
    ]
    print(f"| {' | '.join(titles)} |\n" + "|--:" * len(titles) + "|")
    for true in 24 * np.array(COUGHS_AN_HOUR):
        days = [day(minutes, own, true, rng) for own in coughs for _ in range(DAYS_A_PERSON)]
        print(table_row(model.event_part().count_rates, days, true))


if __name__ == "__main__":
    main()
