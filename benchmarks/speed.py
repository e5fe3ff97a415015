"""Times DTW, one clip and the whole command, each beside its yardstick, on one thread."""

import argparse
import io
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import librosa
import numpy as np
from dtaidistance import dtw_ndim
from threadpoolctl import threadpool_limits
from tslearn.metrics import cdist_dtw

from coughsure.cp_service.model.event_model import EventModel
from coughsure.cp_service.model.model_file import former_model, load_model
from coughsure.cp_service.model.sets.prediction import Prediction
from coughsure.cp_service.model.warping.dtw import CompiledDtwIndex, NumpyDtwIndex
from coughsure.datasets.simulation.synthetic import synthesise
from coughsure.features.decoding.audio import load_audio
from coughsure.features.decoding.wav import encode_wav
from coughsure.features.describing.excerpt import cut_excerpt
from coughsure.features.describing.frames import Frames
from coughsure.features.describing.sequence import dtw_sequence
from coughsure.features.describing.summaries import summarise
from coughsure.features.descriptors import describe

ROUNDS = 5


def race(runners: Mapping[str, Callable[[], object]]) -> dict[str, float]:
    """Median milliseconds. The runners take turns, and each is warmed up before its turn."""
    times: dict[str, list[float]] = {name: [] for name in runners}
    for _ in range(ROUNDS):
        for name, run in runners.items():
            run()
            start = time.perf_counter()
            run()
            times[name].append(1000 * (time.perf_counter() - start))
    return {name: median(own) for name, own in times.items()}


def print_race(title: str, times: Mapping[str, float]) -> None:
    print(f"\n| {title} | ms | times the first |\n|---|--:|--:|")
    for name, own in times.items():
        print(f"| {name} | {own:.1f} | {own / next(iter(times.values())):.2f} |")


def five_seconds() -> bytes:
    """A synthetic cough over noise, so that no part of the clip can be skipped as dead time."""
    rng = np.random.default_rng(0)
    samples, cough = rng.normal(0, 0.002, 80_000).astype(np.float32), synthesise("cough", rng)
    samples[8000:][: len(cough)] += cough
    return encode_wav(samples)


def time_dtw(model: EventModel, wav: bytes) -> None:
    kept = model.classifier.references_["sequence"]
    query = kept.scaled(describe(load_audio(wav))["sequence"])
    compiled, fallback = (k(kept.codes.astype("f4")) for k in (CompiledDtwIndex, NumpyDtwIndex))
    references, wide_query = kept.codes.astype(float), query.astype(float)
    runners = {
        "coughsure": lambda: np.sqrt(compiled.squared_distances(query)),
        "coughsure with no compiler": lambda: np.sqrt(fallback.squared_distances(query)),
        "tslearn `cdist_dtw`": lambda: cdist_dtw(wide_query, references),
        "dtaidistance, in C": lambda: [
            dtw_ndim.distance_fast(wide_query[0], r) for r in references
        ],
    }
    distances = np.array([np.ravel(run()) for run in runners.values()])
    square = np.ones((1500, 1500), np.float32)
    times = race({**runners, "product": lambda: square @ square})
    count, steps, values = references.shape
    share = count * steps**2 * values / len(square) ** 3
    times["its multiplications at the rate of a large matrix product"] = (
        times.pop("product") * share
    )
    print_race(f"DTW to {count:,} references", times)
    print(f"\nLargest relative difference: {np.abs(distances / distances[2] - 1).max():.0e}")


def plain_pipeline(model: EventModel, wav: bytes) -> list[str]:
    """The same model, with librosa's decoder and frames and tslearn's DTW."""
    samples = cut_excerpt(librosa.load(io.BytesIO(wav), sr=16_000)[0])
    power = np.abs(librosa.stft(samples, n_fft=512, hop_length=256)) ** 2
    mel = librosa.feature.melspectrogram(S=power, sr=16_000, n_mels=64)
    mel_db = librosa.power_to_db(mel, ref=np.max, top_db=60)
    frames = Frames(
        power=power.T,
        mel_db=mel_db.T,
        mfcc=librosa.feature.mfcc(S=mel_db).T,
        chroma=librosa.feature.chroma_stft(S=power, sr=16_000, tuning=0).T,
        zcr=librosa.feature.zero_crossing_rate(samples, frame_length=512, hop_length=256)[0],
        level_db=librosa.power_to_db(power.sum(axis=0), ref=np.max, top_db=60),
    )
    svm = model.classifier
    sequences, summaries = svm.references_["sequence"], svm.references_["summary"]
    warped = cdist_dtw(sequences.scaled(dtw_sequence(frames)[None]), sequences.codes.astype(float))
    apart = summaries.distances_from(np.concatenate([*summarise(samples, frames).values()])[None])
    kernel = svm.dtw_weight * np.exp(-svm.dtw_gamma * warped / np.sqrt(sequences.typical))
    kernel += (1 - svm.dtw_weight) * np.exp(-svm.gamma * apart)
    (p_values,) = model.calibration.p_values(kernel @ svm.coefficients_ + svm.intercepts_)
    return Prediction(dict(zip(model.labels, p_values, strict=True)), "").prediction_set(0.9)


def judged_whole(model: EventModel, wav: bytes) -> list[str]:
    return model.predict_records(describe(load_audio(wav)))[0].prediction_set(0.9)


def time_clip(model: EventModel, wav: bytes) -> None:
    runners = {
        "coughsure, judged whole": lambda: judged_whole(model, wav),
        "librosa, tslearn and crepes": lambda: plain_pipeline(model, wav),
    }
    if len({tuple(run()) for run in runners.values()}) > 1:
        sys.exit("the two pipelines gave different sets")
    shipped = load_model()
    runners["the shipped model"] = lambda: shipped.predict(load_audio(wav)).prediction_set(0.9)
    print_race("a 5 s clip, from bytes to set", race(runners))


def time_process(wav: bytes) -> None:
    with TemporaryDirectory() as folder:
        clip, command = Path(folder, "clip.wav"), Path(sys.executable).with_name("coughsure")
        clip.write_bytes(wav)
        env = os.environ | {"HOME": os.devnull}

        def process(*arguments: str | Path) -> Callable[[], object]:
            return lambda: subprocess.run(arguments, check=True, capture_output=True, env=env)

        runners = {
            "`import crepes, sklearn.svm`": process(
                sys.executable, "-c", "import crepes, sklearn.svm"
            ),
            "`coughsure predict`": process(command, "predict", clip),
            "`coughsure --help`": process(command, "--help"),
        }
        print_race("a whole process", race(runners))


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    with threadpool_limits(1):
        time_dtw(former_model(), five_seconds())
        time_clip(former_model(), five_seconds())
    time_process(five_seconds())
