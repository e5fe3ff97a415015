"""A recording chain that training no longer uses."""

from coughsure.datasets.simulation.acoustics import through_codec
from coughsure.features.samples import Samples


def as_telephone_mp3(samples: Samples) -> Samples:
    return through_codec(samples, "mp3", "libmp3lame", 8000, 24_000)
