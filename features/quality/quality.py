"""What was wrong with a recording, and so which of its time was monitored."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple, Self

from coughsure.features.decoding.audio import Damage
from coughsure.features.decoding.recording_file import MAX_RECORDING_S
from coughsure.features.support.errors import CoughsureError

_FORMAT_VERSION = 1
_LEAST_TRUE_SHARE = 0.9  # People round a night's length.


class Span(NamedTuple):
    start_s: float
    end_s: float


class Quiet(StrEnum):
    """What the recorder did with the quiet between sounds."""

    KEPT = "kept"
    GATED = "gated"  # It wrote digital silence.
    CUT = "cut"  # It wrote nothing.


@dataclass(frozen=True)
class Quality:
    """Times are seconds from the file's start. `true_length_s` is the user's own word."""

    length_s: float
    damages: tuple[Damage, ...] = ()
    silent: tuple[Span, ...] = ()
    noisy: tuple[Span, ...] = ()
    clipped_s: float = 0.0
    clips_often: bool = False
    quiet: Quiet = Quiet.KEPT
    true_length_s: float | None = None

    def lasting(self, true_length_s: float | None) -> Self:
        """With the time for which a recorder that leaves out its quiet was really listening."""
        if true_length_s is not None:
            check_true_length(true_length_s)
            if true_length_s < _LEAST_TRUE_SHARE * self.length_s:
                raise CoughsureError(
                    f"the true length, {true_length_s:g} s, is less than the file's own, "
                    f"{self.length_s:.0f} s"
                )
        return replace(self, true_length_s=true_length_s)

    @property
    def duration_s(self) -> float:
        return max(self.length_s, self.true_length_s or 0)

    @property
    def has_died(self) -> bool:
        """One silence runs to the end. No gate explains that, so no true length can excuse it."""
        return len(self.silent) == 1 and self.silent[0].end_s == self.length_s

    @property
    def needs_true_length(self) -> bool:
        """Sound that was kept for being loud would give far too high a rate."""
        return self.quiet is not Quiet.KEPT and self.true_length_s is None

    @property
    def has_times(self) -> bool:
        """Whether a sound's place in the file says when it came."""
        if self.true_length_s is None:
            return self.quiet is not Quiet.CUT
        return self.length_s >= _LEAST_TRUE_SHARE * self.true_length_s

    @property
    def monitored(self) -> list[Span]:
        """The time in which a cough is known to have been audible, in order."""
        if self.needs_true_length or (self.true_length_s and not self.has_count):
            return []
        lost = [Span(*damage[:2]) for damage in self.damages] + list(self.noisy)
        if self.has_died:
            lost.append(Span(self.silent[0].start_s, self.duration_s))
        elif self.true_length_s is None:
            lost += self.silent
        spans, start_s = [], 0.0
        for span in [*sorted(lost), Span(self.duration_s, self.duration_s)]:
            if span.start_s > start_s:
                spans.append(Span(start_s, span.start_s))
            start_s = max(start_s, span.end_s)
        return spans

    @property
    def monitored_s(self) -> float:
        return total_s(self.monitored)

    @cached_property
    def has_count(self) -> bool:
        """False if it is all silent, lost or too noisy: the count is then unknown, and not zero."""
        return bool(replace(self, quiet=Quiet.KEPT, true_length_s=None).monitored)

    @property
    def uncounted(self) -> tuple[Span, ...]:
        """Sounds from noisy time would swell the rate of the rest, if there is any rest."""
        return self.noisy if self.has_count else ()

    def counts(self, time_s: float) -> bool:
        """Whether a sound that begins at this time is in the count."""
        before = bisect_right(self.noisy, Span(time_s, self.duration_s))
        return not (before and time_s < self.noisy[before - 1].end_s and self.uncounted)

    def to_json(self) -> dict[str, Any]:
        return {"version": _FORMAT_VERSION, **asdict(self)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        fields = {name: value for name, value in stored.items() if name != "version"}
        fields |= {name: tuple(map(Span._make, stored[name])) for name in ("silent", "noisy")}
        fields["damages"] = tuple(map(Damage._make, stored["damages"]))
        fields["quiet"] = Quiet(stored["quiet"])
        return cls(**fields)


def figures(*qualities: Quality) -> dict[str, float]:
    """The seconds that were silent, clipped, too noisy, or lost to damage."""
    totals = {
        "silent_s": total_s(span for own in qualities for span in own.silent),
        "clipped_s": sum((own.clipped_s for own in qualities), 0.0),
        "noisy_s": total_s(span for own in qualities for span in own.noisy),
        "lost_s": total_s(Span(*damage[:2]) for own in qualities for damage in own.damages),
    }
    return {name: round(time_s, 3) for name, time_s in totals.items()}


def check_true_length(true_length_s: float) -> None:
    if not 0 < true_length_s <= MAX_RECORDING_S:
        raise CoughsureError("the true length must be more than zero, and at most 24 hours")


def total_s(spans: Iterable[Span]) -> float:
    return sum((end_s - start_s for start_s, end_s in spans), 0.0)
