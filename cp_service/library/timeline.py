"""A count's timeline, for Matplotlib and for a notebook."""

import base64
import html
import io
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from coughsure.cp_service.model.labels import COUGH

if TYPE_CHECKING:
    from coughsure.cp_service.library.results import Count

SIZE = (8, 2.4)
_MOST_BARS = 100
_STEPS_S = {1: "second", 10: "10 s", 60: "minute", 600: "10 min", 3600: "hour"}
_UNITS_S = {"hours": 3600, "minutes": 60, "seconds": 1}


def draw_timeline(count: "Count", axes: Axes) -> Axes:
    # With its pauses cut out, a recording has no times but the file's.
    has_times = count.quality.has_times
    length_s = max(count.duration_s if has_times else count.quality.length_s, 1)
    step_s = next((step for step in _STEPS_S if length_s <= step * _MOST_BARS), 3600)
    unit = next((name for name, unit_s in _UNITS_S.items() if length_s > 2 * unit_s), "seconds")
    unit_s = _UNITS_S[unit]

    starts_s = [event.start_s for event in count.events if event.counted_as == COUGH]
    heights, edges_s = np.histogram(starts_s, np.arange(0, length_s + step_s, step_s))
    axes.bar(edges_s[:-1] / unit_s, heights, 0.9 * step_s / unit_s, align="edge", color="#14656b")
    monitored = np.concatenate([[0], np.ravel(count.quality.monitored), [length_s]]) / unit_s
    for number, (start, end) in enumerate(
        span for span in monitored.reshape(-1, 2) if span[0] < span[1]
    ):
        label = None if number else "not monitored"
        axes.axvspan(start, end, fill=False, hatch="///", color="0.7", linewidth=0, label=label)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper right")

    axes.set(xlim=(0, length_s / unit_s), ylim=(0, 1.1 * max(heights.max(), 1)))
    axes.set_xlabel(f"{unit} from the start" if has_times else f"{unit} into the file")
    axes.set_ylabel(f"coughs counted\nin each {_STEPS_S[step_s]}")
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def as_html(count: "Count") -> str:
    figure, picture = Figure(figsize=SIZE, layout="constrained"), io.BytesIO()
    draw_timeline(count, figure.subplots())
    figure.savefig(picture, format="png")
    source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    words = html.escape(repr(count).encode(errors="backslashreplace").decode())
    return (
        f'<pre style="white-space: pre-wrap">{words}</pre>'
        f'<img alt="Coughs over time" style="max-width: 100%" src="{source}">'
    )
