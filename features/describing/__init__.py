"""Our own description of a sound: its frames, sequence, summaries and picture."""

__all__ = ["excerpt", "filters", "frames", "sequence", "spectrogram", "summaries"]
