"""Audio files to samples, and back."""

__all__ = ["audio", "encode", "excerpt", "recording", "recording_file", "starts", "wav"]
