"""How `score` prints its results: as JSON lines, or as a table."""

from collections import Counter
from typing import Any

from coughsure.cp_service.evaluation.count_scores import CountScore

_TITLES = ("true", "counted", "matched", "sensitivity", "precision", "F1", "false an hour")
_WIDTHS = [max(len(title), 6) for title in _TITLES]
_MOST_NAMED = 8


def file_object(file: str, score: CountScore) -> dict[str, Any]:
    return {"file": file, **score.figures()}


def total_object(
    total: CountScore, failed: int, tolerance_s: float, model_id: str
) -> dict[str, Any]:
    return {
        "files": total.recordings,
        "failed": failed,
        **total.figures(),
        "exact_share": total.exact_share,
        "tolerance_s": tolerance_s,
        "model_id": model_id,
    }


def heading() -> str:
    return _line(_TITLES, "recording")


def row(name: str, score: CountScore) -> str:
    counts = (f"{number:,}" for number in (score.true, score.counted, score.matched))
    shares = (_shown(share, ".1%") for share in (score.sensitivity, score.precision))
    cells = *counts, *shares, _shown(score.f1, ".3f"), _shown(score.false_per_hour, ",.1f")
    return _line(cells, name)


def closing_lines(total: CountScore, failed: int, tolerance_s: float) -> list[str]:
    lines = [
        row("total", total),
        "",
        f"The count is exact in {total.exact:,} of {total.recordings:,} "
        f"recording{'s' * (total.recordings != 1)} ({_shown(total.exact_share, '.0%')}), "
        f"with {_duration(total.monitored_s)} of sound.",
        f"A counted cough matches a true one that starts within {tolerance_s:g} s of it.",
    ]
    if failed:
        lines.append(f"The total leaves out {failed:,} that could not be scored.")
    return lines


def other_labels_note(texts: Counter[str]) -> str:
    """So that a cough under another name is not scored as a false one unseen."""
    named = ", ".join(f"{text!r} ({n:,})" for text, n in texts.most_common(_MOST_NAMED))
    more = len(texts) - _MOST_NAMED
    return f"labels not taken for coughs: {named}" + (f" and {more:,} more" if more > 0 else "")


def _line(cells: tuple[str, ...], name: str) -> str:
    """The name comes last, so that no length of it can move a column."""
    printable = name.encode(errors="backslashreplace").decode()
    return "  ".join([*map(str.rjust, cells, _WIDTHS), printable])


def _shown(figure: float | None, form: str) -> str:
    return "-" if figure is None else format(figure, form)


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
