"""Plots of prediction sets: do they keep the promise, and how much do they say?"""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy.stats import binom

from coughsure.cp_service.evaluation.metrics import prediction_sets
from coughsure.cp_service.evaluation.results import Results
from coughsure.cp_service.model.event_model import HeldOut
from coughsure.features.samples import Floats

LEVELS = np.arange(0.5, 100) / 100  # 100 significance levels, evenly spread
_MOST_NAMED = 8
_WORST_NAMED = 3
_ZOOM = 0.2


def error_curves(held_out: HeldOut) -> tuple[Floats, dict[str, Floats]]:
    """The share of sets that miss the truth at each of `LEVELS`: overall, and by true label."""
    is_true = held_out.is_true
    missed = np.column_stack([~prediction_sets(held_out, 1 - level)[is_true] for level in LEVELS])
    by_label = {
        label: missed[own].mean(axis=0)
        for label, own in zip(held_out.labels, is_true.T, strict=True)
        if own.any()
    }
    return missed.mean(axis=0), by_label


def sampling_band(clips: int) -> Floats:
    """Where an exact predictor's error on this many clips falls 95% of the time. (2, levels)"""
    return np.array(binom.interval(0.95, clips, LEVELS)) / clips


def draw_validity(results: Results) -> Figure:
    held_out = results.held_out
    overall, by_label = error_curves(held_out)
    counts = dict(zip(held_out.labels, held_out.is_true.sum(axis=0), strict=True))
    fewest, total = min(counts[label] for label in by_label), len(held_out.truths)
    named = list(by_label)
    if len(named) > _MOST_NAMED:
        named.sort(key=lambda label: -by_label[label][LEVELS < _ZOOM].mean())
        del named[_WORST_NAMED:]

    figure = Figure(figsize=(9, 5.6), layout="constrained")
    whole, zoomed = figure.subplots(1, 2)
    for axes in (whole, zoomed):
        axes.plot([0, 1], [0, 1], "k--", linewidth=1, label="promised at most", zorder=4)
        for clips, shade in ((fewest, "#e3edf7"), (total, "#a9c6e4")):
            band = f"95% sampling band, {clips} clips"
            axes.fill_between(LEVELS, *sampling_band(clips), color=shade, label=band)
        axes.plot(LEVELS, overall, "k", linewidth=2, label=f"all {total} clips", zorder=4)
        for number, label in enumerate(named, start=1):
            name = f"{counts[label]} clips: {label}"
            axes.plot(LEVELS, by_label[label], f"C{number}", label=name, zorder=3)
        if rest := [curve for label, curve in by_label.items() if label not in named]:
            lines = axes.plot(LEVELS, np.transpose(rest), color="0.5", linewidth=0.5, alpha=0.4)
            lines[0].set_label(f"{len(rest)} labels that are missed less")
        _in_percent(axes)
        axes.set_xlabel("significance (1 - confidence)")
    highest = max(2 * _ZOOM, *(curve[LEVELS < _ZOOM].max() for curve in by_label.values()))
    whole.set(xlim=(0, 1), ylim=(0, 1), ylabel="sets that miss the truth", title="every level")
    zoomed.set(xlim=(0, _ZOOM), ylim=(0, highest), title="confidence of 80% and more")
    zoomed.set_xticks(np.linspace(0, _ZOOM, 5))
    figure.legend(*whole.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.suptitle(f"Validity of {results.name}")
    return figure


def draw_set_size(several: Sequence[Results]) -> Figure:
    confidences = np.arange(50, 100) / 100
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    size, single = figure.subplots(1, 2)
    for results in several:
        held_out = results.held_out
        sets = np.array([prediction_sets(held_out, confidence) for confidence in confidences])
        size.plot(confidences, sets.sum(axis=2).mean(axis=1), label=results.name)
        single.plot(confidences, (sets == held_out.is_true).all(axis=2).mean(axis=1))
    labels = max(len(results.held_out.labels) for results in several)
    size.axhline(1, color="k", linestyle=":", linewidth=1)
    size.set(ylabel=f"mean set size, of {labels} labels", ylim=(0, None))
    if labels > _MOST_NAMED:
        size.set_yscale("symlog", linthresh=1, linscale=0.4)
        ticks = [tick for tick in (0, 1, 2, 5, 10, 20, 50) if tick <= labels]
        size.set_yticks(ticks, map(str, ticks))
        size.set_ylim(0, labels)
    single.set(ylabel="sets that hold the truth and nothing else", ylim=(0, 1))
    single.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    for axes in (size, single):
        axes.set(xlabel="confidence", xlim=(0.5, 1))
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def draw_p_values(results: Results) -> Figure:
    held_out = results.held_out
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    panels = {
        "true labels (should be flat, or lean right)": held_out.is_true,
        "false labels (should be near 0)": ~held_out.is_true,
    }
    for axes, (title, mask) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        values = held_out.p_values[mask]
        shares = np.full(len(values), 1 / len(values))
        axes.hist(values, bins=20, range=(0, 1), weights=shares, edgecolor="white")
        axes.axhline(1 / 20, color="k", linestyle="--", linewidth=1)
        axes.set(title=title, xlabel="p-value", ylabel=f"share of {len(values)}", xlim=(0, 1))
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.suptitle(f"P-values of {results.name}")
    return figure


def _in_percent(axes: Axes) -> None:
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1, decimals=0))
