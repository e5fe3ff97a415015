"""Recordings as the encoder trains on them: mel levels, with a mark for each frame."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from coughsure.datasets.examples.augmentation import through_any_codec
from coughsure.datasets.loading.clips import Clip
from coughsure.datasets.scenes import marks as marking
from coughsure.datasets.scenes.marks import Marks, Span
from coughsure.datasets.simulation.acoustics import denoise
from coughsure.features.describing.frames import FRAME_RATE, HOP
from coughsure.features.encoding.encoder import FRAMES_PER_STEP, Encoder, Phase
from coughsure.features.encoding.levels import bels, mel_power, relative_levels, spectra
from coughsure.features.encoding.onsets import find_ends, find_onsets
from coughsure.features.event_finding.events import find_events
from coughsure.features.samples import Floats, Samples

_PIECE = round(5 * FRAME_RATE)
_DEEPEST_BELS = -9
_LONGEST_DELAY = 12  # frames
_SURE_CHANCE, _DOUBTFUL_CHANCE = 0.6, 0.05
_SURE_SHARE, _DOUBTFUL_SHARE = 1e-2, 5e-4  # of the power of the loudest frame
_SAME_SOUND = 14  # frames
_SILENCE = 64  # frames, as a short clip is heard


@dataclass(frozen=True, eq=False)
class Track:
    """`label` is cough, sneeze or other. `guessed` has the gate's sure and doubtful coughs.

    `coded` has the levels again after a real codec, whose marks no imitation on levels leaves.
    Most coughs came by telephone, and the encoder would else learn that those marks mean cough.
    """

    clip: Clip
    label: str
    levels: NDArray[np.float16]  # (frames, bands), in bels under the loudest
    coded: NDArray[np.float16]
    marks: Marks
    guessed: tuple[list[Span], list[Span]] | None = None

    @property
    def power(self) -> Floats:
        return 10 ** self.levels.astype(np.float32)

    @cached_property
    def anchors(self) -> NDArray[np.intp]:
        """Frames worth building a scene around: its onsets, or else where a sound swells."""
        onsets = np.flatnonzero(np.diff(marking.is_onset(self.marks).astype(int), prepend=0) > 0)
        if len(onsets):
            return onsets + 1
        loudness = np.sqrt(self.power[:, 3:].sum(axis=1))
        swell = np.append(loudness[3:], np.zeros(3))[: len(loudness)] - np.append(0, loudness[:-1])
        return np.flatnonzero(swell >= swell.max() - abs(swell.max()) * 0.6)

    def pieces(self) -> list[Self]:
        """Of about 5 s, so that a hard moment in a long recording can be practised alone."""
        count = max(1, len(self.marks) // _PIECE)
        parts = (np.array_split(own, count) for own in (self.levels, self.coded, self.marks))
        return [
            replace(self, levels=levels, coded=coded, marks=marks)
            for levels, coded, marks in zip(*parts, strict=True)
        ]

    def marked_by(self, encoder: Encoder) -> Self:
        """Untimed coughs, marked again by an encoder that has learned from timed ones."""
        if self.guessed is None:
            return self
        levels = relative_levels(np.pad(self.power, ((_SILENCE, _SILENCE), (0, 0))))
        margin = _SILENCE // FRAMES_PER_STEP
        chances = encoder.chances(encoder.frames(levels))[margin:-margin]
        chance = chances[:, Phase.COUGH_ONSET]
        onsets = find_onsets(chance, _DOUBTFUL_CHANCE)
        spans = (np.column_stack([onsets, find_ends(chances, onsets)]) * FRAMES_PER_STEP).tolist()
        loudness = self.power[:, 3:].sum(axis=1)
        shares = {(start, end): loudness[start:end].max() / loudness.max() for start, end in spans}
        heard = [span for span, share in shares.items() if share > _DOUBTFUL_SHARE]
        likely = (span for span in heard if chance[span[0] // FRAMES_PER_STEP] > _SURE_CHANCE)
        sure = [span for span in likely if shares[span] > _SURE_SHARE]
        # What the gate is sure of stays while the encoder half agrees: those are the hard coughs.
        hard = [span for span in self.guessed[0] if not _is_near(span, sure)]
        sure += [span for span in hard if _is_near(span, heard) or not sure]
        doubtful = [(start, start + _SAME_SOUND // 2) for start, _ in (*heard, *hard)]
        return replace(self, marks=marking.untimed_marks(len(self.marks), sure, doubtful))


def make_track(
    clip: Clip, label: str, samples: Samples, timed: dict[str, list[Span]] | None = None
) -> Track:
    """`timed` holds the frames of each cough and sneeze, where someone has marked them."""
    power, guessed = mel_power(spectra(samples)), None
    if timed is not None:
        marks = marking.timed_marks(len(power), timed["cough"], timed["sneeze"])
    elif label == "cough":
        guessed = marking.guess_coughs(list(find_events([samples])), power)
        marks = marking.untimed_marks(len(power), *guessed)
    elif label == "sneeze":
        sure, doubtful = marking.guess_sneezes(list(find_events([samples])), power)
        marks = marking.untimed_marks(len(power), sure, doubtful, of_sneezes=True)
    else:
        marks = marking.nothing_marked(len(power))
    return Track(clip, label, _levels(power), _levels(_coded(samples, power)), marks, guessed)


def _levels(power: Floats) -> NDArray[np.float16]:
    levels = bels(power)
    return (levels - levels.max()).clip(_DEEPEST_BELS).astype(np.float16)


def _coded(samples: Samples, power: Floats) -> Floats:
    """In step with `power`, although some codecs delay the sound."""
    rng = np.random.default_rng(zlib.crc32(samples.tobytes()))
    if rng.random() < 0.3:
        samples = denoise(samples, rng)
    samples = through_any_codec(np.pad(samples, (0, _LONGEST_DELAY * HOP)), rng)
    coded = mel_power(spectra(samples))
    coded = np.pad(coded, ((0, max(0, len(power) + _LONGEST_DELAY - len(coded))), (0, 0)))
    own, its = (np.sqrt(each[:, 3:40].sum(axis=1)) for each in (power, coded))
    delay = int(np.correlate(its[: len(own) + _LONGEST_DELAY], own).argmax())
    return coded[delay : delay + len(power)]


def _is_near(span: Span, others: Sequence[Span]) -> bool:
    return any(abs(span[0] - start) <= _SAME_SOUND for start, _ in others)
