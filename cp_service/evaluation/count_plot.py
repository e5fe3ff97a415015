"""The plot of counted against true coughs, with a point for each recording."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from coughsure.cp_service.evaluation.count_scores import CountScore, total_score

_MOST_NUMBERED = 25  # With more coughs than this on an axis, neighbours' numbers would collide.
_LEAST_AREA, _MOST_AREA = 36, 420


def draw_counts(scores: Sequence[CountScore]) -> Figure:
    """Recordings with the same two counts share a point, which grows with their number."""
    points = Counter((score.true, score.counted) for score in scores)
    highest, most = max(1, *map(max, points)), max(points.values())
    limits = -0.06 * highest, 1.06 * highest
    areas = np.interp(list(points.values()), [1, max(most, 8)], [_LEAST_AREA, _MOST_AREA])

    figure = Figure(figsize=(6, 6.4), layout="constrained")
    axes = figure.subplots()
    axes.plot(limits, limits, "k--", linewidth=1, label="an exact count", zorder=1)
    true, counted = np.transpose(list(points))
    dots = axes.scatter(true, counted, areas, "#a9c6e4", edgecolors="C0", zorder=2)
    dots.set_label("recordings")
    if highest <= _MOST_NUMBERED:
        dots.set_sizes(np.where(areas > _LEAST_AREA, np.maximum(areas, 130), areas))
        for point, number in points.items():
            if number > 1:
                axes.text(*point, str(number), ha="center", va="center_baseline", fontsize=8)
    axes.set(xlim=limits, ylim=limits, aspect="equal", axisbelow=True)
    axes.set(xlabel="true coughs in the recording", ylabel="coughs counted")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.grid(alpha=0.3)
    total = total_score(scores)
    axes.set_title(
        f"{total.counted:,} counted against {total.true:,} true, with {total.matched:,} matched\n"
        f"The count is exact in {total.exact:,} of {total.recordings:,} "
        f"recording{'s' * (total.recordings > 1)}"
    )
    figure.legend(loc="outside lower center", ncols=2, markerscale=(60 / areas.mean()) ** 0.5)
    return figure
