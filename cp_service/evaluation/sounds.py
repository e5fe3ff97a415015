"""Plots of the sounds themselves, before any classifier."""

from collections.abc import Sequence
from functools import partial
from itertools import cycle, product

import librosa
import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist
from sklearn.manifold import TSNE
from sklearn.preprocessing import scale

from coughsure.cp_service.evaluation.tslearn_models import importing_tslearn
from coughsure.features.describing.frames import FLOOR_DB, HOP, compute_frames, decibels
from coughsure.features.descriptors import Records, describe
from coughsure.features.samples import SAMPLE_RATE, Samples
from coughsure.features.support.errors import CoughsureError

_LONGEST_S = 60


def draw_tsne(records: Records, labels: Sequence[str]) -> Figure:
    if len(records) < 4:
        raise CoughsureError("t-SNE needs at least four clips")
    embedding = TSNE(perplexity=min(30, (len(records) - 1) / 3), random_state=0)
    points = embedding.fit_transform(scale(records["summary"].astype(float)))
    figure = Figure(figsize=(10, 7), layout="constrained")
    axes = figure.subplots()
    names = sorted(set(labels))
    styles = cycle(product("o^sxP", colormaps["tab10"](range(10))))
    for name, (marker, colour) in zip(names, styles, strict=False):
        own = points[np.equal(labels, name)]
        axes.scatter(own[:, 0], own[:, 1], s=14, marker=marker, color=colour)
    axes.set(xticks=[], yticks=[], title=f"t-SNE of the summaries of {len(records)} clips")
    columns = len(names) // 26 + 1
    figure.legend(axes.collections, names, loc="outside right center", ncols=columns, fontsize=8)
    return figure


def draw_clip(samples: Samples, title: str) -> Figure:
    """The waveform, the spectrogram and the paper's 26 values, on one time axis."""
    seconds = len(samples) / SAMPLE_RATE
    if seconds > _LONGEST_S:
        raise CoughsureError(f"{title}: too long to draw: the limit is {_LONGEST_S} s")
    frames = compute_frames(samples)
    figure = Figure(figsize=(8, 8), layout="constrained")
    wave, spectrum, mfcc, chroma, zcr = figure.subplots(
        5, sharex=True, height_ratios=(2, 3, 2, 2, 1.5)
    )
    librosa.display.waveshow(samples, sr=SAMPLE_RATE, ax=wave, axis=None, color="C0")
    wave.set(ylabel="amplitude", title=title)

    # The first MFCC is the level, which would take the whole colour scale.
    coefficients = frames.mfcc[:, :13] - frames.mfcc[:, :13].mean(axis=0)
    reach = np.abs(coefficients[:, 1:]).max()
    pictures = (
        (spectrum, decibels(frames.power), "hz", "magma", (FLOOR_DB, 0), "dB below the peak"),
        (mfcc, coefficients, None, "coolwarm", (-reach, reach), "less its mean"),
        (chroma, frames.chroma, "chroma", "viridis", (0, 1), "of the strongest"),
    )
    show = partial(librosa.display.specshow, sr=SAMPLE_RATE, hop_length=HOP, x_axis="s")
    for axes, values, rows, colours, limits, unit in pictures:
        image = show(values.T, ax=axes, y_axis=rows, cmap=colours, clim=limits)
        figure.colorbar(image, label=unit, pad=0.01, aspect=12)
    mfcc.set(ylabel="MFCC", yticks=(0, 4, 8, 12), yticklabels=(1, 5, 9, 13))
    chroma.tick_params(labelsize=8)
    zcr.plot(librosa.times_like(frames.zcr, sr=SAMPLE_RATE, hop_length=HOP), frames.zcr)
    zcr.set(ylabel="zero crossings\nper sample", xlabel="seconds", xlim=(0, seconds))
    for axes in (wave, spectrum, mfcc, chroma):
        axes.set_xlabel("")
    return figure


def draw_alignment(first: Samples, second: Samples, names: tuple[str, str]) -> Figure:
    """DTW's path between two clips' standard sequences, over the distances between their steps."""
    with importing_tslearn():
        from tslearn.metrics import dtw_path

    across, up = (describe(samples)["sequence"][0] for samples in (first, second))
    path, distance = dtw_path(across, up)
    figure = Figure(figsize=(7, 6), layout="constrained")
    axes = figure.subplots()
    image = axes.imshow(cdist(up, across), "viridis_r", origin="lower", vmin=0)
    figure.colorbar(image, label="distance between steps")
    axes.plot(*np.transpose(path), "o-", color="black", markerfacecolor="white", markersize=5)
    axes.set(
        xlabel=f"step of {names[0]}",
        ylabel=f"step of {names[1]}",
        title=f"The best warping path: DTW distance {distance:.1f}",
    )
    return figure
