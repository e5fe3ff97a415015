"""Learns a recording's quality as its blocks go by, in four bytes for each 50 ms."""

from array import array
from collections.abc import Iterable, Iterator

import numpy as np

from coughsure.features.decoding.audio import Damage
from coughsure.features.event_finding.gate import FRAME, band_rms
from coughsure.features.quality.clipping import Clipping
from coughsure.features.quality.frames import PER_SECOND, Runs
from coughsure.features.quality.noise import find_noise, is_loud
from coughsure.features.quality.pauses import are_pauses_cut
from coughsure.features.quality.quality import Quality, Quiet, Span
from coughsure.features.quality.silence import find_silences, is_gated
from coughsure.features.samples import SAMPLE_RATE, Gap, Samples
from coughsure.features.support.errors import AudioError

MAX_DAMAGES = 10_000


class Survey:
    """Give it the blocks, the damage, any tones and the coughs, and then ask for `quality`."""

    def __init__(self) -> None:
        self._sample_count = 0
        self._levels_db = array("f")  # NaN where a gap is, which is neither loud nor quiet
        self._clipping = Clipping()
        self._damages: list[Damage] = []
        self._coughs: list[Span] = []
        self._tones: list[Span] = []  # the loud ones

    @property
    def length_s(self) -> float:
        return self._sample_count / SAMPLE_RATE

    def watching(self, blocks: Iterable[Samples]) -> Iterator[Samples]:
        rest: Samples = np.empty(0, np.float32)
        for block in blocks:
            self._sample_count += len(block)
            samples = np.concatenate([rest, np.asarray(block)]) if len(rest) else np.asarray(block)
            whole = len(samples) // FRAME * FRAME
            if isinstance(block, Gap):
                self._levels_db.extend([np.nan] * (whole // FRAME))
            elif whole:
                self._measure(samples[:whole])
            rest = samples[whole:]
            yield block

    def note_damage(self, damage: Damage) -> None:
        self._damages.append(damage)
        if len(self._damages) > MAX_DAMAGES:
            raise AudioError(f"damaged in more than {MAX_DAMAGES:,} places")

    def note_cough(self, start_s: float, end_s: float) -> None:
        self._coughs.append(Span(start_s, end_s))

    def note_tone(self, tone: Samples) -> None:
        """What was taken out of the next block."""
        if is_loud(float(np.var(tone))):
            self._tones.append(Span(self.length_s, self.length_s + len(tone) / SAMPLE_RATE))

    def quality(self) -> Quality:
        levels_db = np.array(self._levels_db, np.float32)
        heard = np.flatnonzero(~np.isnan(levels_db))
        if not len(heard):
            return Quality(self.length_s, tuple(self._damages))
        # The faults are looked for with the gaps closed up, and then put back on the clock.
        levels_db, coughs = levels_db[heard], _in_frames(self._coughs, heard)
        silences, quiet = find_silences(levels_db), Quiet.KEPT
        if is_gated(silences, levels_db):
            quiet = Quiet.GATED
        elif are_pauses_cut(levels_db, coughs):
            quiet = Quiet.CUT
        noise = find_noise(levels_db, coughs, _in_frames(self._tones, heard))
        return Quality(
            self.length_s,
            tuple(self._damages),
            silent=self._on_clock(silences, heard),
            noisy=self._on_clock(noise, heard),
            clipped_s=self._clipping.clipped_s,
            clips_often=self._clipping.is_common,
            quiet=quiet,
        )

    def _measure(self, samples: Samples) -> None:
        power = np.square(band_rms(samples), dtype=float).sum(axis=1)
        self._levels_db.extend((10 * np.log10(power + 1e-16)).tolist())
        self._clipping.add(samples.reshape(-1, FRAME))

    def _on_clock(self, runs: Runs, heard: Runs) -> tuple[Span, ...]:
        starts_s, ends_s = heard[runs[:, 0]] / PER_SECOND, (heard[runs[:, 1] - 1] + 1) / PER_SECOND
        ends_s[ends_s == len(self._levels_db) / PER_SECOND] = self.length_s
        return tuple(map(Span, starts_s.tolist(), ends_s.tolist()))


def _in_frames(spans: list[Span], heard: Runs) -> Runs:
    frames = np.searchsorted(heard, np.reshape(spans, (-1, 2)) * PER_SECOND)
    return frames[frames[:, 0] < frames[:, 1]]
