"""Plots of the sounds themselves, before any classifier."""

from collections.abc import Sequence
from itertools import cycle, product

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from sklearn.manifold import TSNE
from sklearn.preprocessing import scale

from coughsure.features.describing.frames import FLOOR_DB, compute_frames, decibels
from coughsure.features.descriptors import Records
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
    wave.plot(np.arange(len(samples)) / SAMPLE_RATE, samples, linewidth=0.5)
    wave.set(ylabel="amplitude", title=title)

    # The first MFCC is the level, which would take the whole colour scale.
    coefficients = frames.mfcc[:, :13] - frames.mfcc[:, :13].mean(axis=0)
    reach = np.abs(coefficients[:, 1:]).max()
    pictures = (
        (spectrum, decibels(frames.power), "kHz", (0, SAMPLE_RATE / 2000), "magma", (FLOOR_DB, 0)),
        (mfcc, coefficients, "MFCC", (0.5, 13.5), "coolwarm", (-reach, reach)),
        (chroma, frames.chroma, "chroma", (-0.5, 11.5), "viridis", (0, 1)),
    )
    units = ("dB below the peak", "less its mean", "of the strongest")
    for (axes, values, name, rows, colours, limits), unit in zip(pictures, units, strict=True):
        image = axes.imshow(
            values.T, colours, origin="lower", aspect="auto", extent=(0, seconds, *rows)
        )
        image.set_clim(limits)
        axes.set_ylabel(name)
        figure.colorbar(image, label=unit, pad=0.01, aspect=12)
    mfcc.set_yticks((1, 5, 9, 13))
    chroma.set_yticks((0, 2, 4, 5, 7, 9, 11), "CDEFGAB", fontsize=8)
    zcr.plot(np.linspace(0, seconds, len(frames.zcr)), frames.zcr)
    zcr.set(ylabel="zero crossings\nper sample", xlabel="seconds", xlim=(0, seconds))
    return figure
