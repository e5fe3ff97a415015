"""What the encoder learns from: recordings marked frame by frame, varied and mixed into scenes."""

__all__ = ["marks", "tapes", "tracks"]
