"""From recordings to the varied examples that a classifier learns from."""

__all__ = ["augmentation", "cuts", "extraction"]
