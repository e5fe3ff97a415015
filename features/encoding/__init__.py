"""The learned description of sound: a small encoder, the onsets that it marks, and sequences."""

__all__ = ["encoder", "hearing", "learned_features", "levels", "onsets", "passage"]
