"""The sentences that a result and its command both print."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from coughsure.cp_service.model.counting.estimates import Estimate

_P_VALUES_SHOWN = 5


def count_in_words(name: str, coughs: "Estimate | None", bouts: int, confidence: float) -> str:
    if coughs is None:
        return _named(name, "the count of coughs is unknown")
    interval = f"{coughs.low:,} to {coughs.high:,} at {100 * confidence:g}% confidence"
    total = f"{plural(coughs.estimate, 'cough')} ({interval}), {plural(bouts, 'bout')}"
    return _named(name, total)


def answer_in_words(name: str, answer: Mapping[str, Any]) -> str:
    largest = sorted(answer["p_values"].items(), key=lambda item: -item[1])[:_P_VALUES_SHOWN]
    first = (
        f"{' or '.join(answer['prediction_set']) or 'no label fits'} "
        f"at {100 * answer['confidence']:g}% confidence "
        f"(p-values: {', '.join(f'{label} {p_value:.3f}' for label, p_value in largest)})"
    )
    return "\n  note: ".join([_named(name, first), *answer["warnings"]])


def plural(count: float, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _named(name: str, text: str) -> str:
    return f"{name}: {text}" if name else text
