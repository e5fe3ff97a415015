"""Takes out a steady tone or buzz, such as a machine's whine, which would hide or split coughs."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from coughsure.features.quality.clipping import is_clipped
from coughsure.features.samples import SAMPLE_RATE, Floats, Gap, Samples

_WINDOW = 4096
_TAPER = np.blackman(_WINDOW).astype(np.float32)
_HZ_PER_BIN = SAMPLE_RATE / _WINDOW
_LOBE = 3  # bins on either side of a tone's own, over which the taper spreads it
_BINS = np.arange(round(40 / _HZ_PER_BIN), _WINDOW // 2 - _LOBE)
_FIRST_HEARD = round(150 / _HZ_PER_BIN)  # Lower hum does no harm by itself.
_NEIGHBOURS = 64  # bins
_LOOKS = 3  # A tone is there at a block's start, middle and end.
_LEAST_BLOCK = 2 * SAMPLE_RATE
_LEAST_POWER = 1e-6  # -60 dB
_OVER_NEIGHBOURS, _LEAST_SHARE, _NEGLIGIBLE_SHARE = 100, 0.75, 1e-5
_NEAR_FULL_SCALE = 0.9  # Under it, a tone of 4 kHz only looks clipped, with its four samples.
_NOTCH_HZ = 12
_SETTLING = SAMPLE_RATE // 2


def without_tones(
    blocks: Iterable[Samples], on_tone: Callable[[Samples], object]
) -> Iterator[Samples]:
    """Only a background that is mostly tones is touched. `on_tone` first gets what is taken out."""
    lead = np.empty(0, np.float32)
    before: Floats = np.empty(0)
    for block in blocks:
        found = _tones_hz(block)
        tones = found if len(found) else before  # One that stops is in its last block too.
        if len(tones) and not isinstance(block, Gap) and not _is_overloaded(block):
            notched = _notched(block, lead, tones)
            on_tone(block - notched)
            yield notched
        else:
            yield block
        if len(block) >= _LEAST_BLOCK:
            before = found
        lead = np.concatenate([lead, block[-_SETTLING:]])[-_SETTLING:]


def _is_overloaded(block: Samples) -> bool:
    """Clipping has mixed the tone into all else, and must stay as it is to be warned of."""
    return bool(np.abs(block).max(initial=0) > _NEAR_FULL_SCALE) and is_clipped(block)


def _tones_hz(block: Samples) -> Floats:
    if len(block) < _LEAST_BLOCK:
        return np.empty(0)
    starts = np.linspace(0, len(block) - _WINDOW, _LOOKS, dtype=int)
    looks = np.array([block[start : start + _WINDOW] for start in starts]) * _TAPER
    powers = np.square(np.abs(np.fft.rfft(looks))) * (2 / _WINDOW / np.square(_TAPER).sum())
    lasting = powers.min(axis=0)
    if (total := lasting[_FIRST_HEARD:].sum()) < _LEAST_POWER:
        return np.empty(0)
    usual = np.median(powers, axis=0) + 1e-30
    around = np.median(usual[:-1].reshape(-1, _NEIGHBOURS), axis=1).repeat(_NEIGHBOURS)
    least = np.maximum(_OVER_NEIGHBOURS * around[_BINS], _NEGLIGIBLE_SHARE * total)
    bins = _BINS[lasting[_BINS] > least]
    lobes = bins[:, None] + np.arange(-_LOBE, _LOBE + 1)
    is_top = usual[lobes].argmax(axis=1) == _LOBE
    bins, lobes = bins[is_top], lobes[is_top]
    if lasting[lobes[bins >= _FIRST_HEARD]].sum() < _LEAST_SHARE * usual[_FIRST_HEARD:].sum():
        return np.empty(0)
    below, top, above = (np.log(usual[bins + step]) for step in (-1, 0, 1))
    return (bins + (above - below) / (2 * (2 * top - below - above))) * _HZ_PER_BIN


def _notched(block: Samples, lead: Samples, tones_hz: Floats) -> Samples:
    """The filters settle on `lead`, the sound just before the block."""
    from scipy.signal import iirnotch, sosfilt  # Slow to import, and seldom needed.

    notches = [np.concatenate(iirnotch(hz, hz / _NOTCH_HZ, SAMPLE_RATE)) for hz in tones_hz]
    twice = np.array(notches * 2)  # So that a tone which drifts a little still goes.
    notched = sosfilt(twice, np.concatenate([lead, block]))[len(lead) :].astype(np.float32)
    if len(lead) < _SETTLING <= len(block) // 2:  # At a recording's start, they settle backwards.
        notched[:_SETTLING] = sosfilt(twice, block[: 2 * _SETTLING][::-1])[::-1][:_SETTLING]
    return notched
