"""The 26 values of Nguyen and Luo's "Cover Your Cough", over the whole clip."""

from coughsure.features.describing.frames import compute_frames
from coughsure.features.samples import Floats, Samples

STEPS = 32


def paper_fields(samples: Samples) -> dict[str, Floats]:
    """Their means over the clip, and for DTW their means over each of 32 equal stretches."""
    values = compute_frames(samples).paper_values()
    # Repeating frames lets a clip of any length, even under 32 frames, divide evenly.
    stretches = values.repeat(STEPS, axis=0).reshape(STEPS, len(values), -1)
    return {"sequence": stretches.mean(axis=1), "summary": values.mean(axis=0)}
