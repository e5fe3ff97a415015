"""How training without an encoder grows: the real training sounds, repeated with jitter."""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from resource import RUSAGE_SELF, getrusage

import numpy as np
from sklearn.base import clone
from sources import load_split
from threadpoolctl import threadpool_limits

from coughsure.cp_service.model.calibration.examples import Describer
from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.learning.training import fit_classifier
from coughsure.cp_service.model.model_file import former_model
from coughsure.datasets.loading.clips import Clip
from coughsure.features.descriptors import Records

SIZES = (25_000, 200_000)


def measure(model: EventModel, once: Records, clips: list[Clip], size: int) -> str:
    rng, rows = np.random.default_rng(0), np.resize(np.arange(len(once)), size)
    records, jitter = once[rows], 0.5 * once["summary"].std(axis=0)
    for block in np.array_split(records["summary"], 100):
        block += jitter * rng.standard_normal(block.shape, np.float32)
    describer = Describer(model.features, model.labels, of_events=True)
    start = time.process_time()
    with threadpool_limits(1):
        fit_classifier(clone(model.classifier), records, [clips[row] for row in rows], describer)
    peak_gb = getrusage(RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return f"| {size:,} | {time.process_time() - start:.0f} | {peak_gb:.1f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    model = former_model().event_part()
    describer = Describer(model.features, model.labels, of_events=True)
    once, clips = describer.describe(load_split(parser.parse_args().data).training)
    print("| training events | fit, CPU s | peak memory, GB |\n|--:|--:|--:|")
    for size in SIZES:  # each in a process of its own, which has its own peak
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            print(pool.submit(measure, model, once, clips, size).result(), flush=True)


if __name__ == "__main__":
    main()
