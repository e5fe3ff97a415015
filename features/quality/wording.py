"""A recording's quality in words, the same on the command line, in the API and on the pages."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from coughsure.features.quality.quality import Quality, Quiet, Span, figures, total_s
from coughsure.features.support.clock_time import clock_time

_PLACES_TOLD = 3
_FAULTS = {
    "silent_s": "silent",
    "clipped_s": "clipped",
    "noisy_s": "too noisy",
    "lost_s": "missing",
}
STATE_IT = "state the recording's true length"


def statement(*qualities: Quality) -> str:
    """One plain sentence, which a faultless recording has too."""
    found = [f"{length(s)} {_FAULTS[name]}" for name, s in figures(*qualities).items() if s]
    detail = ", ".join(found) or "nothing silent, clipped or too noisy"
    if not (monitored_s := sum(own.monitored_s for own in qualities)):
        return f"No time is known to have been monitored, with {detail}."
    whole = length(sum(own.duration_s for own in qualities))
    return f"{length(monitored_s)} of {whole} was monitored, with {detail}."


def warnings(quality: Quality) -> list[str]:
    """One line for each cause, however often it occurs."""
    by_cause: dict[str, list[Span]] = defaultdict(list)
    for damage in quality.damages:
        by_cause[damage.cause].append(Span(damage.start_s, damage.end_s))
    lines = [f"{cause}, {_places(spans)}" for cause, spans in by_cause.items()]
    lines += _of_quiet(quality)
    if quality.noisy:
        lines.append(
            f"too noisy to hear a cough, {_places(quality.noisy)}. That time is not monitored: "
            "put the microphone nearer to the wearer, and further from the noise"
        )
    if quality.clips_often:
        lines.append(
            f"loud sounds are clipped, for {length(quality.clipped_s)} in all, so the count may be "
            "outside its interval: lower the recorder's gain, or move it further away"
        )
    return lines


def length(time_s: float) -> str:
    if time_s < 59.5:
        return f"{round(time_s, 1 if time_s < 10 else None):g} s"
    hours, minutes = divmod(round(time_s / 60), 60)
    return " ".join([f"{hours} h"] * bool(hours) + [f"{minutes} min"] * bool(minutes))


def _of_quiet(quality: Quality) -> Iterator[str]:
    if quality.has_died and quality.silent[0].start_s == 0:
        yield "silent throughout, as from a muted microphone: no time was monitored"
    elif quality.has_died:
        yield (
            f"the microphone seems to have died at {clock_time(quality.silent[0].start_s)}, as the "
            "rest is digital silence. That time is not monitored: check that no call or other "
            "app takes the microphone"
        )
    elif quality.needs_true_length and quality.quiet is Quiet.GATED:
        yield (
            "the recorder seems to gate its quiet to digital silence, which a dead microphone "
            f"gives too. For a rate, {STATE_IT}"
        )
    elif quality.silent and quality.true_length_s is None:
        yield (
            f"digital silence, as from a muted microphone, {_places(quality.silent)}. That time is "
            f"not monitored. If the recorder gates its quiet, {STATE_IT}"
        )
    if quality.needs_true_length and quality.quiet is Quiet.CUT:
        yield (
            "the pauses seem to be cut out, as a voice-activated recorder does. "
            f"For a rate, {STATE_IT}"
        )
    elif quality.true_length_s and not quality.has_times:
        yield (
            f"the rate is over the stated length of {length(quality.duration_s)}. As pauses were "
            "cut out, each sound's time is only its place in the file, and bouts run together"
        )


def _places(spans: Sequence[Span]) -> str:
    told = ", ".join(map(_when, spans[:_PLACES_TOLD]))
    if len(spans) <= _PLACES_TOLD:
        return told
    whole = f" ({length(total_s(spans))} in all)" if total_s(spans) else ""
    return f"{told} and {len(spans) - _PLACES_TOLD:,} more{whole}"


def _when(span: Span) -> str:
    start, end = map(clock_time, span)
    return f"at {start}" if start == end else f"from {start} to {end}"
