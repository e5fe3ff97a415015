"""Features for many clips: on every core, with a progress bar and an optional cache."""

import functools
import hashlib
import inspect
import io
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator

from coughsure.datasets.examples import augmentation, event_augmentation
from coughsure.datasets.examples import cuts as cutting
from coughsure.datasets.examples.cuts import (
    Cut,
    EventCut,
    foremost_events,
    main_events,
    some_events,
    whole,
)
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.loading.parallel import for_each_clip
from coughsure.datasets.simulation import acoustics, foils, voiced_sneezes
from coughsure.features.decoding.audio import load_audio
from coughsure.features.descriptors import (
    DEFAULT_FEATURES,
    Records,
    describe,
    describe_recording,
    probe_sound,
)
from coughsure.features.encoding import hearing, onsets
from coughsure.features.encoding.learned_features import LearnedFeatures
from coughsure.features.event_finding import events as event_finder
from coughsure.features.event_finding import gate
from coughsure.features.samples import SAMPLE_RATE, Samples
from coughsure.features.support.errors import AudioError
from coughsure.features.support.files import write_atomically

Variation = Callable[[Samples, Generator], Samples]

_PROBE_SEEDS = 16


def describe_clips(
    clips: Sequence[Clip],
    features: str = DEFAULT_FEATURES,
    *,
    cache: Path | None = None,
    vary: Variation | None = None,
    seed: int = 0,
) -> Records:
    """One record for each clip, in order. Raises `AudioError` that names the first bad file.

    `vary` first changes each clip, by random numbers that depend only on the file and `seed`.
    """
    return _Job.of(features, cache, vary, seed).run(clips, [whole] * len(clips))[0]


def describe_events(
    clips: Sequence[Clip],
    features: str,
    *,
    cache: Path | None = None,
    vary: Variation | None = None,
    seed: int = 0,
    throughout: Container[str] = (),
) -> tuple[Records, list[Clip]]:
    """A record for each of the clips' main events, and for each record its clip.

    A label belongs to a file, and a faint event in a file of coughs may be a breath. For the
    labels in `throughout`, faint events count too.
    """
    cuts = [some_events if clip.label in throughout else main_events for clip in clips]
    return describe_cuts(clips, cuts, features, cache=cache, vary=vary, seed=seed)


def describe_cuts(
    clips: Sequence[Clip],
    cuts: Sequence[Cut],
    features: str,
    *,
    cache: Path | None = None,
    vary: Variation | None = None,
    seed: int = 0,
) -> tuple[Records, list[Clip]]:
    """A record for each sound that a clip's cut takes from it, and for each record its clip."""
    return _Job.of(features, cache, vary, seed).run(clips, cuts)


def _fingerprint(cut: Cut) -> bytes:
    return (
        b""
        if cut is whole
        else _cutting_code() + (getattr(cut, "__name__", "") or repr(cut)).encode()
    )


@functools.cache
def _cutting_code() -> bytes:
    """No probe would show every change of the gate or the variations, so their code stands in."""
    variations = acoustics, augmentation, event_augmentation, foils, voiced_sneezes
    modules = gate, event_finder, hearing, onsets, cutting, *variations
    return hashlib.sha256("".join(map(inspect.getsource, modules)).encode()).digest()


@dataclass(frozen=True)
class _Job:
    features: str
    cache: Path | None
    vary: Variation | None
    seed: int
    probe: Records
    salt: bytes

    @classmethod
    def of(cls, features: str, cache: Path | None, vary: Variation | None, seed: int) -> "_Job":
        probe = describe(probe_sound(), features)
        # With the probes in the key, features from other code or another library are never reused.
        salt = hashlib.sha256(probe.tobytes())
        if vary and cache:
            for number in range(_PROBE_SEEDS):
                salt.update(vary(probe_sound(), np.random.default_rng([seed, number])).tobytes())
            salt.update(str(seed).encode())
        return cls(features, cache, vary, seed, probe, salt.digest())

    def run(self, clips: Sequence[Clip], cuts: Sequence[Cut]) -> tuple[Records, list[Clip]]:
        jobs = [(clip.path, cut) for clip, cut in zip(clips, cuts, strict=True)]
        done = for_each_clip(self._describe, jobs, "features")
        owners = [clip for clip, batch in zip(clips, done, strict=True) for _ in batch]
        return np.concatenate([self.probe[:0], *done]), owners

    def _describe(self, path: Path, cut: Cut) -> Records:
        content = path.read_bytes()
        key = hashlib.sha256(self.salt + content + _fingerprint(cut))
        entry = self.cache and self.cache / f"{key.hexdigest()}.npy"
        if entry:
            try:
                return np.load(entry, allow_pickle=False)
            except (OSError, ValueError, EOFError):
                pass  # missing or damaged: compute it again
        try:
            samples = load_audio(content)
            if self.vary:
                rng = np.random.default_rng([self.seed, *hashlib.sha256(content).digest()])
                samples = self.vary(samples, rng)
            parts = self._records(samples, cut)
        except AudioError as error:
            raise AudioError(f"{path}: {error}") from None
        records = np.concatenate([self.probe[:0], *parts])
        if entry:
            saved = io.BytesIO()
            np.save(saved, records, allow_pickle=False)
            entry.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_atomically(entry, saved.getvalue())
        return records

    def _records(self, samples: Samples, cut: Cut) -> list[Records]:
        if not (isinstance(cut, EventCut) and isinstance(self.features, LearnedFeatures)):
            return [describe(part, self.features) for part in cut(samples)]
        # An encoder finds its own events, and hears each in its context.
        events = list(describe_recording([samples], self.features))
        if not events and cut == foremost_events:
            return [describe(samples, self.features)]
        return [events[index].record for index in cut.choose(events, len(samples) / SAMPLE_RATE)]
